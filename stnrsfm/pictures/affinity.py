"""The affinity matrices of runs."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.pictures.plots import plain
from stnrsfm.scene import Reconstruction, Scene

MOST_DRAWN_CELLS = 800
TITLE_LETTERS = 48  # that fit above one matrix
ITEMS = {"point": "spatial_affinity", "frame": "temporal_affinity"}


def affinity_figure(
    runs: Sequence[tuple[str, Reconstruction, Scene]], items: Sequence[str] = tuple(ITEMS)
) -> Figure | None:
    """Draw the affinities of these items for each titled result that has any. Return None if none has."""
    kinds = [[item for item in items if getattr(result, ITEMS[item]) is not None] for _, result, _ in runs]
    drawn = [(run, present) for run, present in zip(runs, kinds, strict=True) if present]
    if not drawn:
        return None
    # Several runs stand side by side, with their matrices one above the other.
    most = max(map(len, kinds))
    down, across = (1, most) if len(drawn) == 1 else (most, 1)
    figure = Figure(figsize=(3.9 * across * len(drawn), 0.3 + 3.3 * down), layout="constrained")
    parts = figure.subfigures(1, len(drawn), squeeze=False)[0]
    for part, ((title, result, scene), present) in zip(parts, drawn, strict=True):
        for axes, item in zip(part.subplots(down, across, squeeze=False).flat, present, strict=False):
            _matrix(axes, getattr(result, ITEMS[item]), item, scene.labels if item == "point" else None)
        part.suptitle(plain(fill(title, TITLE_LETTERS * across)), fontsize=10)
    return figure


def _matrix(axes: Axes, matrix: Array, item: str, bodies: Array | None) -> None:
    size = len(matrix)
    drawn = evenly(len(matrix), MOST_DRAWN_CELLS)
    matrix = matrix[np.ix_(drawn, drawn)]
    top = float(np.quantile(matrix, 0.97)) or float(matrix.max()) or 1.0
    image = axes.imshow(matrix, cmap="cividis", vmin=0, vmax=top, extent=(0, size, size, 0))
    edges: Array = np.empty(0)
    if bodies is not None and np.all(np.diff(bodies) >= 0):  # the bodies' points are not mixed
        edges = np.flatnonzero(np.diff(bodies)) + 1
    for lines in (axes.hlines, axes.vlines):
        lines(edges, 0, size, "white", linewidth=0.6)
    label = f"{item}; lines part the true bodies" if len(edges) else item
    axes.set(xlabel=label, ylabel=item, title=f"affinity of {item}s")
    axes.figure.colorbar(image, ax=axes, shrink=0.8, extend="max")
