"""Points that have left the image, and that the tracker holds at its edge."""

import numpy as np

from stnrsfm.numerics import Array

BAND = 0.003  # of the image's side: a heat map's last cell
LEAST_COUNT, PILE_UP = 5, 3  # the band holds so many observations, and so many times what the next one holds


def at_the_edge(tracks: Array, image_size: Array | None) -> Array:
    """Which observations (F, P) of tracks (F, 2, P) pile up on an edge that none goes beyond.

    Without the image's size, an edge is a whole or half number that they share exactly.
    """
    wrong = np.zeros(tracks.shape[::2], dtype=bool)
    for axis, values in enumerate(tracks.swapaxes(0, 1)):
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        band = BAND * (high - low if image_size is None else image_size[axis])
        for side, edge in enumerate((low, high)):
            known = image_size is not None and bool(abs(edge - side * image_size[axis]) <= 2 * band)
            if not known and 2 * edge % 1:
                continue
            inside = np.abs(values - edge)
            # A landmark may really lie there. And a level camera that circles a point keeps it at one height.
            slides = np.fmax.reduce(tracks[:, 1 - axis]) - np.fmin.reduce(tracks[:, 1 - axis]) > 4 * band
            for width in (0, band)[: 1 + known]:
                held, beside = (inside <= width) & slides, (inside > width) & (inside <= width + band)
                comes_and_goes = (held.any(axis=0) & (inside > 4 * band).any(axis=0)).any()
                if held.sum() >= max(LEAST_COUNT, PILE_UP * beside.sum()) and (known or comes_and_goes):
                    wrong |= held
                    break
    return wrong
