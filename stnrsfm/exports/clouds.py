"""A PLY point cloud for each frame."""

import re
from pathlib import Path

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.atomic import put_in_place
from stnrsfm.pictures.palette import point_colours
from stnrsfm.pictures.subject import Output

_HEADER = (
    "ply\nformat binary_little_endian 1.0\nelement vertex {}\n"
    + "".join(f"property float {axis}\n" for axis in "xyz")
    + "".join(f"property uchar {channel}\n" for channel in ("red", "green", "blue"))
    + "end_header\n"
)


def write_clouds(folder: Path, output: Output) -> None:
    """Binary files, coloured from the video or else by body."""
    colours = point_colours(output.result, output.scene)
    folder.mkdir()
    for frame, (shape, present) in enumerate(zip(output.positions, output.result.in_view(), strict=True)):
        vertices = np.empty(present.sum(), [("position", "<f4", 3), ("colour", "u1", 3)])
        vertices["position"], vertices["colour"] = shape.T[present], colours[present]
        (folder / f"frame_{frame:05}.ply").write_bytes(_HEADER.format(len(vertices)).encode() + vertices.tobytes())


def merge_clouds(new: Path, folder: Path) -> None:
    """Move the frames into a folder that exists. Of its other files, only an earlier export's frames are removed."""
    names = {path.name for path in new.iterdir()}
    if foreign := sorted(name for name in names if (folder / name).exists() and not _is_exported(folder / name)):
        raise InputError(f"{folder / foreign[0]} is not from an earlier export; move it away, or write elsewhere")
    for name in names:
        put_in_place(new / name, folder / name)
    for path in folder.iterdir():
        if path.name not in names and _is_exported(path):
            path.unlink()


def _is_exported(path: Path) -> bool:
    if not re.fullmatch(r"frame_[0-9]{5,}\.ply", path.name) or not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(_HEADER.format("[0-9]+").encode(), file.read(2 * len(_HEADER))))
