"""index.html: everything in one file that works offline."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from stnrsfm.output.player import player_data, templates
from stnrsfm.output.subject import Output
from stnrsfm.report.comparison import column_label
from stnrsfm.report.records import Lookup, Point
from stnrsfm.report.table import Table

BYTES_PER_SCENE = 800_000


def player_scenes(points: Sequence[Point], lookup: Lookup) -> list[dict[str, Any]]:
    """The runs that the reader can turn and scrub, thinned to keep the page small."""
    scenes = []
    for point in points:
        record = lookup(point)
        if (loaded := record.load()) is not None:
            score = f", e3d {record.metrics['e3d']:.3f}" if "e3d" in record.metrics else ""
            title = f"{column_label(point['method'])} on {loaded[1].title}{score}"
            scenes.append(player_data(Output(*loaded, title), BYTES_PER_SCENE))
    return scenes


def render_page(tables: Sequence[Table], figures: Mapping[str, Path], scenes: list[dict[str, Any]]) -> str:
    """The page. `figures` maps captions to PNG files. The first table is shown above the player."""
    encoded = {caption: base64.b64encode(path.read_bytes()).decode() for caption, path in figures.items()}
    page = templates(Path(__file__).parent).get_template("page.html")
    return page.render(tables=tables, figures=encoded, scenes=scenes)
