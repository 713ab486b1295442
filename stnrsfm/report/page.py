"""index.html: everything in one file that works offline."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader
from plotly.offline import get_plotlyjs

from stnrsfm.numerics.geometry import evenly
from stnrsfm.output.style import TRUTH_COLOUR, colour
from stnrsfm.output.views import view_of
from stnrsfm.report.comparison import column_label
from stnrsfm.report.records import Lookup, Point
from stnrsfm.report.table import Table

PLAYED_FRAMES, PLAYED_POINTS = 100, 600


def player_scenes(points: Sequence[Point], lookup: Lookup) -> list[dict[str, Any]]:
    """The runs that the reader can turn and scrub, thinned and rounded to keep the page small."""
    scenes = []
    for point in points:
        record = lookup(point)
        if (loaded := record.load()) is None:
            continue
        view = view_of(*loaded)
        frames, kept = evenly(len(view.shape), PLAYED_FRAMES), evenly(len(view.labels), PLAYED_POINTS)
        shapes = {"shape": view.shape, "truth": view.truth}
        thinned = {name: shape[frames][:, :, kept] for name, shape in shapes.items() if shape is not None}
        score = f", e3d {record.metrics['e3d']:.3f}" if "e3d" in record.metrics else ""
        scenes.append(
            {
                "title": f"{column_label(point['method'])} on {loaded[1].title}{score}",
                "frames": frames.tolist(),
                "colours": [colour(label) for label in view.labels[kept]],
                "links": view.links.tolist(),
                "reach": np.nanmax(np.abs(np.concatenate(list(thinned.values()))), axis=(0, 2)).tolist(),
                **{name: np.where(np.isnan(shape), None, shape.round(3)).tolist() for name, shape in thinned.items()},  # type: ignore[call-overload]
            }
        )
    return scenes


def render_page(tables: Sequence[Table], figures: Mapping[str, Path], scenes: list[dict[str, Any]]) -> str:
    """The page. `figures` maps captions to PNG files. The first table is shown above the player."""
    environment = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True)
    return environment.get_template("page.html").render(
        tables=tables,
        figures={caption: base64.b64encode(path.read_bytes()).decode() for caption, path in figures.items()},
        scenes=scenes,
        truth_colour=TRUTH_COLOUR,
        plotly=get_plotlyjs() if scenes else "",
    )
