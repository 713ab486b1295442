"""What the image alone says about motion, with no model of depth."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, centred_on_known, evenly

USUAL_DEPTH = 0.4  # the RMS depth of a body, over its radius
STILL = 0.02  # how far a landmark may stray, over the scene's radius


def apparent_turn(tracks: Array) -> float:
    """The RMS turn, in degrees, that would move the steadier points of complete tracks (F, 2, P) as they are seen to.

    Shifts, zooms and turns within the image show no other side, and are taken out. Deformation adds to the figure, so
    it is an upper estimate for a body of usual depth.
    """
    sample = centred(tracks[evenly(len(tracks), 300)][:, :, evenly(tracks.shape[2], 300)])
    images = sample[:, 0] + 1j * sample[:, 1]
    radius = np.sqrt(np.mean(np.abs(images) ** 2)) + 1e-300
    images, weights = images / radius, np.ones(images.shape[1])
    mean = images[len(images) // 2]
    for _ in range(10):
        weights /= weights.sum()
        images, mean = images - (images @ weights)[:, None], mean - mean @ weights
        fits = (images * weights) @ mean.conj() / (np.abs(mean) ** 2 @ weights + 1e-12)
        mean = fits.conj() @ images / (np.sum(np.abs(fits) ** 2) + 1e-12)
        misses = np.mean(np.abs(images - np.outer(fits, mean)) ** 2, axis=0)
        weights = 1 / (misses + np.median(misses) / 10 + 1e-12)
    return float(np.degrees(np.arcsin(min(np.sqrt(np.quantile(misses, 1 / 3)) / USUAL_DEPTH, 1))))


def still_points(tracks: Array) -> Array:
    """Which points (P,) of the tracks (F, 2, P), NaN where unseen, stay in one place in the image."""
    frames = evenly(len(tracks), 300)
    sample = tracks[frames] / (np.nanmax(np.abs(tracks)) or 1.0)
    shown = np.flatnonzero(np.sum(~np.isnan(sample[:, 0]), axis=0) >= len(frames) / 4)
    still, sample = np.zeros(tracks.shape[2], dtype=bool), sample[:, :, shown]
    if len(shown):
        known = np.sum(~np.isnan(sample[:, 0]), axis=0)
        middle = np.take_along_axis(np.sort(sample, axis=0), (known // 2)[None, None], axis=0)
        near = np.linalg.norm(sample - middle, axis=1) < STILL * np.sqrt(2 * np.nanmean(centred_on_known(sample) ** 2))
        still[shown] = near.sum(axis=0) >= 0.9 * known
    return still
