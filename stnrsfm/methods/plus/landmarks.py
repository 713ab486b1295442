"""Still points beside the bodies, such as the corners of an arena."""

import numpy as np

from stnrsfm.checks import LEAST_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, known_median, rms_radius

STILL = 0.02  # how much the offset between two still points may change, over its length


def landmarks(tracks: Array, farthest: Array) -> Array:
    """Which points (P,) keep their offsets from each other in the image, and stay near no point that moves.

    A planted foot is still too, but it stays within a limb's length of a knee. `tracks` (F, 2, P) are NaN where
    unseen, and `farthest` (P, P) is how far apart each pair gets.
    """
    sample = tracks[evenly(len(tracks), 30)].astype(np.float32)
    offsets = sample[..., None] - sample[:, :, None]
    usual = known_median(offsets, axis=0)
    lengths, strays = np.linalg.norm(usual, axis=0), np.linalg.norm(offsets - usual, axis=1)
    shown = np.sum(~np.isnan(strays), axis=0)
    constant = (np.sum(strays < STILL * lengths, axis=0) >= 0.9 * shown) & (shown >= len(sample) / 3)
    anchor = np.argmax(np.sum(lengths, axis=1, where=constant))
    still = constant[anchor] | (np.arange(len(lengths)) == anchor)
    if still.sum() < 2 or np.sum(~still) < LEAST_POINTS:
        return np.zeros_like(still)
    # Of the points that move, nearly all have two others within this reach.
    reach = np.quantile(np.sort(farthest[np.ix_(~still, ~still)], axis=1)[:, 2], 0.9, method="lower")
    while (attached := still & (farthest[:, ~still] < 1.5 * reach).any(axis=1)).any():
        still &= ~attached
    return still


def is_scenery(tracks: Array) -> bool:
    """Whether the image (F, 2, P) of a group of points never changes."""
    shapes = centred(tracks)
    return rms_radius(shapes - shapes.mean(axis=0)) <= STILL * rms_radius(shapes)
