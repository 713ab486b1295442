"""Learning a body model from 3D poses.

The poses are brought to one size and heading, their gaps are filled, their mirror images are added, and a mixture of
Gaussians is fitted to them.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from stnrsfm.body_model import BodyModel
from stnrsfm.errors import InputError
from stnrsfm.models.names import other_side
from stnrsfm.models.scales import ROUNDS, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import places_about_z
from stnrsfm.numerics.geometry import centred, centred_on_known, evenly, known_median, known_rms_radius, turns_about_z
from stnrsfm.numerics.linear import plus_identity
from stnrsfm.numerics.trees import steadiest_tree
from stnrsfm.scene import LEAST_POINTS

MOST_POSES = 3000  # keeps learning to a few seconds
FRAMES_PER_GAUSSIAN = 400  # enough to learn a covariance
MOST_GAUSSIANS = 64  # bounds the time that using a model takes
LEAST_KNOWN_SHARE = 0.05  # a point that is known in a smaller share of the frames is left out
MODES = 24  # the poses are clustered in so many principal components; more would only slow that
POOLED_FRAMES = 50  # the pooled covariance counts as so many frames of each Gaussian, so a rare pose is not too narrow


def fitted_model(
    takes: Sequence[Array], names: Sequence[str], name: str, source: str, most_frames: int = MOST_POSES
) -> BodyModel:
    """Fit a Gaussian mixture to the poses of takes (F, 3, P), each with Z up, NaN where unknown, and its own unit."""
    share = min(1, most_frames / sum(map(len, takes)))
    takes = [take[evenly(len(take), int(np.ceil(share * len(take))))] for take in takes]
    kept = np.flatnonzero(np.mean(~np.isnan(np.concatenate(takes)).any(axis=1), axis=0) >= LEAST_KNOWN_SHARE)
    shapes = _of_one_size([centred_on_known(take[:, :, kept]) for take in takes])
    shapes = shapes[np.sum(~np.isnan(shapes[:, 0]), axis=1) >= max(LEAST_POINTS, len(kept) / 4)]
    if not len(shapes):
        raise InputError(f"no frame has {LEAST_POINTS} points, and a quarter of them all, in 3D; a model needs that")
    names = [names[point] for point in kept.tolist()]
    if (opposite := other_side(names)) is not None:
        shapes = np.concatenate([shapes, shapes[:, :, opposite] * [[1], [-1], [1]]])
    shapes, spread = _completed(shapes)
    weights, means, covariances = _mixture(shapes.reshape(len(shapes), -1))
    return BodyModel(
        point_names=tuple(names),
        weights=weights,
        means=means.reshape(len(means), 3, -1).astype(np.float32),
        covariances=plus_identity(covariances + spread, TRACKER_ERROR**2).astype(np.float32),
        name=name,
        source=source,
    )


def _of_one_size(takes: list[Array]) -> Array:
    """Join the takes, each scaled by its bone lengths, which no pose changes, and scale the whole to unit radius."""
    logs = np.log(steadiest_tree(takes)[1])
    usual = known_median(logs - known_median(logs, axis=1)[:, None], axis=0)
    sizes = np.exp(known_median(logs - usual, axis=1))
    shapes = np.concatenate([take / size for take, size in zip(takes, sizes, strict=True)])
    if not (shapes**2 > 0).any():
        raise InputError(f"the 3D points coincide or are unknown; a model needs {LEAST_POINTS} points that lie apart")
    return shapes / known_rms_radius(shapes)


def _completed(shapes: Array) -> tuple[Array, Array]:
    """Turn the shapes to one heading, and fill their gaps by EM under one Gaussian.

    Return them, and the mean posterior covariance of what was filled in.
    """
    frames, _, points = shapes.shape
    known: Array = np.asarray(~np.isnan(shapes).any(axis=1, keepdims=True))
    mean, headings, shifts = places_about_z(shapes, known)
    shapes = turns_about_z(-headings) @ (np.where(known, shapes, 0) - shifts)
    hidden = np.tile(~known[:, 0], 3)
    rows = np.where(known, shapes, mean).reshape(frames, -1)
    spread = np.zeros((3 * points,) * 2)
    gaps = [(row, np.flatnonzero(unknown)) for row, unknown in zip(rows, hidden, strict=True) if unknown.any()]
    for _ in range(ROUNDS if gaps else 0):
        centre = rows.mean(axis=0)
        precision = np.linalg.inv(plus_identity(np.cov(rows.T, bias=True) + spread, TRACKER_ERROR**2))
        spread = np.zeros_like(spread)
        for row, unknown in gaps:
            covariance = np.linalg.inv(precision[unknown[:, None], unknown])
            row[unknown] -= covariance @ (precision[unknown] @ (row - centre))
            spread[unknown[:, None], unknown] += covariance / frames
    return centred(rows.reshape(shapes.shape)), spread


def _mixture(rows: Array) -> tuple[Array, Array, Array]:
    """Fit Gaussians to the rows (N, D), and return their weights (K,), means (K, D) and covariances (K, D, D)."""
    from sklearn.exceptions import ConvergenceWarning  # scikit-learn takes a second to import
    from sklearn.mixture import GaussianMixture

    count = min(len(rows) // FRAMES_PER_GAUSSIAN, MOST_GAUSSIANS)
    shares = np.ones((len(rows), 1))
    if count > 1:
        modes = rows @ np.linalg.eigh(np.cov(rows.T))[1][:, -MODES:]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            mixture = GaussianMixture(count, reg_covar=TRACKER_ERROR**2, max_iter=20, random_state=0)
            shares = mixture.fit(modes).predict_proba(modes)
        shares = shares[:, shares.sum(axis=0) >= 1]
    counts = shares.sum(axis=0)
    means = shares.T @ rows / counts[:, None]
    scatters = np.array([(rows - mean).T * share @ (rows - mean) for mean, share in zip(means, shares.T, strict=True)])
    pooled = scatters.sum(axis=0) / counts.sum()
    return counts / counts.sum(), means, (scatters + POOLED_FRAMES * pooled) / (counts + POOLED_FRAMES)[:, None, None]
