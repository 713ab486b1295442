"""The pictures of one run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.output.style import TRUTH_COLOUR, colour, plain
from stnrsfm.output.views import View, turned
from stnrsfm.scene import Reconstruction

VIEWPOINTS = {"front": (0.0, 0.0), "turned 50°": (50.0, 15.0)}
MOST_DRAWN_POINTS, MOST_BARS = 4000, 150
MOST_DRAWN_CELLS = 800


def draw_frame(axes: Axes, view: View, frame: int, viewpoint: tuple[float, float]) -> None:
    """One frame of the reconstruction, coloured by body, over the ground truth."""
    drawn = evenly(len(view.labels), MOST_DRAWN_POINTS)
    size = float(np.clip(900 / len(drawn), 0.5, 9))
    colours = np.array([colour(label) for label in view.labels])
    if view.truth is not None:
        truth = turned(view.truth[frame], *viewpoint)[:2, drawn]
        axes.scatter(
            truth[0], truth[1], s=2.8 * size, facecolors="none", edgecolors=TRUTH_COLOUR, linewidths=min(0.7, size / 4)
        )
    points = turned(view.shape[frame], *viewpoint)[:2]
    if view.doubt is not None:
        barred = evenly(len(view.labels), MOST_BARS)
        reach = 2 * turned(view.doubt[frame], *viewpoint)[:2]
        bars = np.array([points - reach, points + reach]).transpose(2, 0, 1)[barred]
        axes.add_collection(LineCollection(list(bars), colors=colours[barred], linewidths=2.5, alpha=0.2))
    axes.add_collection(LineCollection(list(points.T[view.links]), colors=colours[view.links[:, 0]], linewidths=1))
    axes.scatter(points[0, drawn], points[1, drawn], s=size, c=colours[drawn], linewidths=0)
    axes.set(aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def extent(view: View, frames: Array, viewpoints: list[tuple[float, float]]) -> Array:
    """(2, 2) limits of x and y that hold those frames from those viewpoints."""
    shapes = [shape[frames] for shape in (view.shape, view.truth) if shape is not None]
    if view.doubt is not None:
        shapes += [shapes[0] + side * view.doubt[frames] for side in (-2, 2)]
    points = np.concatenate([turned(shape, *point)[:, :2] for shape in shapes for point in viewpoints])
    low, high = np.nanmin(points, axis=(0, 2)), np.nanmax(points, axis=(0, 2))
    margin = 0.04 * (high - low).max()
    return np.stack([low - margin, high + margin], axis=1)


def reconstruction_figure(view: View, title: str) -> Figure:
    """Four frames from two viewpoints."""
    peopled = np.flatnonzero(~np.isnan(view.shape).all(axis=(1, 2)))
    frames = peopled[evenly(len(peopled), 9)[1::2]]
    limits = extent(view, frames, list(VIEWPOINTS.values()))
    width, height = np.diff(limits).ravel()
    figure = Figure(figsize=(10, 1.1 + 4.8 * float(np.clip(height / width, 0.4, 1.2))), layout="constrained")
    grid = figure.subplots(len(VIEWPOINTS), len(frames), squeeze=False)
    for row, (name, viewpoint) in zip(grid, VIEWPOINTS.items(), strict=True):
        for axes, frame in zip(row, frames, strict=True):
            draw_frame(axes, view, frame, viewpoint)
            axes.set(xlim=limits[0], ylim=limits[1])
        row[0].set_ylabel(name)
    for axes, frame in zip(grid[0], frames, strict=True):
        axes.set_title(f"frame {frame}", fontsize=9)
    keys = [
        Line2D([], [], marker="o", linestyle="", color=colour(label), label=f"body {label}")
        for label in np.unique(view.labels)[:8]
    ]
    if view.truth is not None:
        keys.append(Line2D([], [], marker="o", linestyle="", mfc="none", color=TRUTH_COLOUR, label="ground truth"))
    if view.doubt is not None:
        keys.append(Line2D([], [], linewidth=2.5, alpha=0.3, color="black", label="±2 σ of depth"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(plain(f"{title}\n{view.verdict}".strip()), wrap=True)
    return figure


def affinity_figure(result: Reconstruction, title: str) -> Figure | None:
    """The affinity matrices that the method has, or None."""
    named = {"point": result.spatial_affinity, "frame": result.temporal_affinity}
    matrices = {item: matrix for item, matrix in named.items() if matrix is not None}
    if not matrices:
        return None
    figure = Figure(figsize=(3.9 * len(matrices), 3.6), layout="constrained")
    for axes, (item, matrix) in zip(figure.subplots(1, len(matrices), squeeze=False)[0], matrices.items(), strict=True):
        size, drawn = len(matrix), evenly(len(matrix), MOST_DRAWN_CELLS)
        matrix = matrix[np.ix_(drawn, drawn)]
        top = float(np.quantile(matrix, 0.97)) or float(matrix.max()) or 1.0
        image = axes.imshow(matrix, cmap="cividis", vmin=0, vmax=top, extent=(0, size, size, 0))
        axes.set(xlabel=item, ylabel=item, title=f"affinity of {item}s")
        figure.colorbar(image, ax=axes, shrink=0.8, extend="max")
    figure.suptitle(plain(title), fontsize=10, wrap=True)
    return figure
