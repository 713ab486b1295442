"""Points that have left the image, and that the tracker holds at its edge."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import evenly, known_median

BAND = 0.003  # of the image's side: a heat map's last cell
LEAST_COUNT, PILE_UP = 5, 3  # the band holds so many observations, and so many times what the next one holds
GRAZING = 0.3  # of the distance to the neighbours, which is little more than a detector's noise
SAMPLED, EDGE_NEIGHBOURS = 64, 3


def at_the_edge(tracks: Array, image_size: Array | None) -> Array:
    """Mark the observations (F, P) of tracks (F, 2, P) that pile up on an edge that none goes beyond.

    Without the image's size, an edge is a whole or half number that they share exactly.
    """
    wrong = np.zeros(tracks.shape[::2], dtype=bool)
    for axis, values in enumerate(tracks.swapaxes(0, 1)):
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        band = BAND * (high - low if image_size is None else image_size[axis])
        for side, edge in enumerate((low, high)):
            known = image_size is not None and bool(abs(edge - side * image_size[axis]) <= 2 * band)
            is_whole_or_half = 2 * edge % 1 == 0
            if not known and not is_whole_or_half:
                continue
            inside = np.abs(values - edge)
            # A landmark may really lie there. And a level camera that circles a point keeps it at one height.
            slides = np.fmax.reduce(tracks[:, 1 - axis]) - np.fmin.reduce(tracks[:, 1 - axis]) > 4 * band
            for width in (0, band) if known else (0,):
                held = (inside <= width) & slides
                beside = (inside > width) & (inside <= width + band)
                comes_and_goes = (held.any(axis=0) & (inside > 4 * band).any(axis=0)).any()
                if held.sum() >= max(LEAST_COUNT, PILE_UP * beside.sum()) and (known or comes_and_goes):
                    if width == 0 or not _only_graze(tracks, held, axis):
                        wrong |= held
                    break
    return wrong


def _only_graze(tracks: Array, held: Array, axis: int) -> bool:
    """Tell whether points in a heat map's last cell are right, because their neighbours predict them there too."""
    points, small = np.flatnonzero(held.any(axis=0)), []
    sample = tracks[evenly(len(tracks), SAMPLED)]
    for point in points[evenly(len(points), SAMPLED)]:
        apart = known_median(np.linalg.norm(sample - sample[:, :, point, None], axis=1), axis=0, otherwise=np.inf)
        apart[points] = np.inf
        near, out = np.argsort(apart)[:EDGE_NEIGHBOURS], held[:, point]
        offsets = tracks[:, axis, point, None] - tracks[:, axis, near]
        usual = bridged(offsets[:, None], known := ~out[:, None] & ~np.isnan(offsets))[out, 0]
        miss = known_median(np.where(known.any(axis=0), usual - offsets[out], np.nan), axis=1, otherwise=np.inf)
        small.append((np.abs(miss) < GRAZING * apart[near].mean()) & np.isfinite(apart[near]).all())
    return bool(np.mean(np.concatenate(small)) > 0.75)
