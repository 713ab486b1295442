"""The report's figures of stored results. Each returns None when none of its runs is there."""

import textwrap
from collections.abc import Sequence
from itertools import chain

import numpy as np
from matplotlib.figure import Figure

from stnrsfm.harness.studies.records import Record
from stnrsfm.harness.studies.study import Drawing
from stnrsfm.numerics.geometry import evenly
from stnrsfm.pictures.affinity import affinity_figure
from stnrsfm.pictures.plots import FIGURE_WIDTH, plain
from stnrsfm.pictures.still import extent, panel
from stnrsfm.pictures.views import view_of
from stnrsfm.report.terms import titled_results

# Degrees round the scene and above it.
VIEWS = {
    "front": (0.0, 0.0),
    "turned 50°": (50.0, 15.0),
    "side": (90.0, 0.0),
    "left": (-60.0, 0.0),
    "right": (60.0, 0.0),
    "above": (0.0, 80.0),
    "below": (0.0, -70.0),
}
ROW_PIXELS, PANEL_SHAPE = 1320, 0.8  # a panel's height over its width
ROW_LETTERS = 132  # that fit into the titles of a row


def reconstructions(grids: Sequence[Sequence[Record]], drawing: Drawing) -> Figure | None:
    """A panel for each run, frame and view, over the ground truth. One frame is the middle one."""
    views, frames, across = drawing.views, drawing.frames, drawing.across
    panels, keys = [], {"Colours: the bodies found.": None}
    size = ROW_PIXELS // across, round(PANEL_SHAPE * ROW_PIXELS / across)
    for title, record, result, scene in titled_results(chain(*grids)):
        view = view_of(result, scene)
        chosen = evenly(len(result.shape), 2 * frames + 1)[1::2]
        limits = extent(view, chosen, [VIEWS[name] for name in views])
        metrics = ["e3d", *["e_ms"] * (len(view.body_names) > 1)]
        scores = ", ".join(f"{name} {record.metrics[name]:.3f}" for name in metrics if name in record.metrics)
        for frame in chosen:
            for name in views:
                parts = [f"frame {scene.number_of_each_frame()[frame]}"] * (frames > 1) + [name] * (len(views) > 1)
                image = panel(view, frame, VIEWS[name], limits, size)
                panels.append((title, scores, ", ".join(parts), image))
        keys["Grey rings: ground truth." if view.truth is not None else "There is no ground truth."] = None
        keys |= dict.fromkeys(["Pale bars: ±2 σ of depth."] * (result.depth_uncertainty is not None))
    if not panels:
        return None
    down, one_run = -(-len(panels) // across), len({title for title, *_ in panels}) == 1
    height = 1.5 * FIGURE_WIDTH / across * PANEL_SHAPE + 0.45
    figure = Figure(figsize=(1.5 * FIGURE_WIDTH, 0.4 + down * height), layout="constrained")
    for place, (title, scores, where, image) in enumerate(panels):
        axes = figure.add_subplot(down, across, place + 1, xticks=[], yticks=[])
        axes.imshow(np.asarray(image))
        axes.spines[:].set_color("#DDDDDD")
        lines = [textwrap.fill(title, ROW_LETTERS // across), "; ".join(filter(None, (where, scores)))]
        axes.set_title(plain("\n".join(filter(None, [where] if one_run else lines))), fontsize=8.5)
    if one_run:
        figure.suptitle(plain(": ".join(filter(None, panels[0][:2]))), fontsize=10)
    figure.supxlabel(" ".join(keys), fontsize=9)
    return figure


def affinities(grids: Sequence[Sequence[Record]], drawing: Drawing) -> Figure | None:
    """The affinity matrices of each run."""
    results = titled_results(chain(*grids))
    return affinity_figure([(title, result, scene) for title, _, result, scene in results], drawing.of)
