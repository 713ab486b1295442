"""DLTdv's flat table of points, with the columns pt1_cam1_X, pt1_cam1_Y and so on."""

import re

from stnrsfm.errors import InputError
from stnrsfm.formats.records import TrackFile
from stnrsfm.formats.tracks.source import Source
from stnrsfm.formats.tracks.wide_table import point_columns, read_wide

_HEADING = re.compile(r".+_cam_?[0-9]+_[XY]", re.IGNORECASE)


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and all(len(cell) < 200 and _HEADING.fullmatch(cell) for cell in cells[:2])


def claims(source: Source) -> bool:
    is_project = source.suffix == ".mat" and any(name.startswith("udExport.") for name in source.container.sizes)
    return (is_project and source.settings.variable is None) or source.has_header(_is_header)


def read(source: Source) -> TrackFile:
    if source.suffix == ".mat":
        raise InputError(
            "it is a DLTdv project; export its points from DLTdv in the flat CSV format, and read the file that ends "
            "in xypts.csv"
        )
    table = source.table(_is_header)
    cameras: dict[str, dict[str, tuple[int, int, int | None]]] = {}
    for name, columns in point_columns(table).items():
        if match := re.fullmatch(r"(.+)_cam_?([0-9]+)", name, re.IGNORECASE):
            cameras.setdefault(match[2], {})[match[1]] = columns
    camera = list(cameras)[source.view("cameras", list(cameras))]
    return read_wide(f"camera {camera} of DLTdv's table", table, cameras[camera], source.settings)
