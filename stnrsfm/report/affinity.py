"""The affinity matrices of one run."""

import numpy as np
from matplotlib.figure import Figure

from stnrsfm.numerics.geometry import evenly
from stnrsfm.report.style import plain
from stnrsfm.scene import Reconstruction

MOST_DRAWN_CELLS = 800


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
