"""The report's figures of reconstructions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from stnrsfm.output.pictures import VIEWPOINTS, extent, panel
from stnrsfm.output.views import view_of
from stnrsfm.report.affinity import affinity_figure
from stnrsfm.report.charts import WIDTH
from stnrsfm.report.comparison import column_label
from stnrsfm.report.records import Lookup, Point
from stnrsfm.report.style import plain

PANEL = (440, 250)  # pixels


def reconstructions(points: Sequence[Point], lookup: Lookup) -> Figure | None:
    """The middle frame of each run from two viewpoints, a row for each run."""
    runs = [(point, record, loaded) for point in points if (loaded := (record := lookup(point)).load())]
    if not runs:
        return None
    figure = Figure(figsize=(WIDTH, 0.4 + 1.9 * len(runs)), layout="constrained")
    with_truth = False
    for row, (point, record, (result, scene)) in zip(
        figure.subfigures(len(runs), squeeze=False)[:, 0], runs, strict=True
    ):
        view, frame = view_of(result, scene), len(result.shape) // 2
        limits = extent(view, np.array([frame]), list(VIEWPOINTS.values()))
        for axes, (name, viewpoint) in zip(row.subplots(1, 2), VIEWPOINTS.items(), strict=True):
            axes.imshow(panel(view, frame, viewpoint, limits, PANEL))
            axes.set(xticks=[], yticks=[], ylabel=name)
            axes.spines[:].set_visible(False)
        scores = [
            f"{name} {record.metrics[name]:.3f}"
            for name in ("e3d", "e_ms")
            if "e3d" in record.metrics and name in record.metrics
        ]
        title = ", ".join([f"{column_label(point['method'])} on {scene.title}", *scores])
        row.suptitle(plain(title), fontsize=10)
        with_truth |= view.truth is not None
    key = "Colours: the bodies found. Grey rings: ground truth." if with_truth else "There is no ground truth."
    if any(result.depth_uncertainty is not None for _, _, (result, _) in runs):
        key += " Pale bars: ±2 σ of depth."
    figure.supxlabel(key, fontsize=9)
    return figure


def affinities(point: Point, lookup: Lookup) -> Figure | None:
    """Both affinity matrices of one run."""
    loaded = lookup(point).load()
    return loaded and affinity_figure(loaded[0], f"{point['method']} on {loaded[1].title}")
