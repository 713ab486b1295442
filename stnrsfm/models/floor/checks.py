"""Checks of a fitted floor: whether the bodies stand on it, whether the camera has moved, and the error to expect."""

from typing import NamedTuple

import numpy as np

from stnrsfm.models.floor.fit import BodyFit, FloorFit
from stnrsfm.models.floor.upright import Linearised, lowest
from stnrsfm.models.scales import CLEAR_EVIDENCE, INFLATION, KNOWN_TILT, POINT_SPREAD, ROUNDS
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import steadiness
from stnrsfm.numerics.geometry import centred, pair_distances, small_turns
from stnrsfm.numerics.linear import plus_identity
from stnrsfm.numerics.trees import steadiest_tree

# The limits on a body's change of size (a share), its tilt (radians) and its height above the floor (radii).
# They are wide, because rats rear and dogs gallop.
MOST_STRAYING = np.array([0.08, 0.35, 0.21])
INFORMATIVE = 0.9  # a floor is useless, and may not be real, if it leaves more than this share of zero depth's error


def stands(fit: BodyFit) -> bool:
    """Tell whether standing on the floor explains this body's tracks."""
    misfit = np.median(fit.frames.misfits / fit.frames.coordinates)
    return bool(misfit < INFLATION and (straying(fit) < MOST_STRAYING).all())


def straying(fit: BodyFit) -> Array:
    """Measure how far a body usually is from standing on the floor: in its size, in its tilt and in its height.

    A learned Gaussian would explain any of these as the body's own motion, so they are measured on the shapes.
    """
    frames = fit.frames
    mean = centred(fit.body.mean)
    points = fit.body.mean.shape[1]
    turns = small_turns(mean).reshape(3, -1)
    shifts = np.kron(np.eye(3), np.ones(points))
    similarity = np.r_[[mean.ravel()], turns, shifts]
    loose = fit.body._replace(covariance=fit.body.covariance + POINT_SPREAD**2 * similarity.T @ similarity)
    shapes = Linearised(loose, frames.camera, fit.footage.rays, fit.places, fit.slack, inform=False).shapes()
    changes = (shapes - fit.body.mean).reshape(len(shapes), -1)
    weights = np.ones(3 * points)
    for _ in range(ROUNDS):  # the stiff parts of a body tell how the whole is tilted
        weighted = similarity * weights
        amounts = changes @ np.linalg.solve(plus_identity(weighted @ similarity.T, 1e-9), weighted).T
        spread = np.mean((changes - amounts @ similarity).reshape(shapes.shape) ** 2, axis=(0, 1))
        weights = np.tile(frames.seen.mean(axis=0) * steadiness(spread), 3)
    bones = np.log(pair_distances(shapes)[:, *steadiest_tree([shapes])[0].T] + 1e-9)
    amounts = np.c_[np.median(bones - np.median(bones, axis=0), axis=1), amounts[:, 1:3], lowest(shapes[:, 2])]
    size, roll, pitch, height = (amounts - np.median(amounts, axis=0)).T
    return np.quantile(np.abs([size, np.hypot(roll, pitch), height]), 0.68, axis=1)


def is_another_camera(same: FloorFit, free: FloorFit) -> bool:
    """Tell whether the camera has moved, from a fit that keeps its known tilt and one that finds the tilt freely."""
    apart = free.camera.up @ same.camera.up < np.cos(3 * KNOWN_TILT)
    return bool(apart and free.effective_frames * (free.score - same.score) > CLEAR_EVIDENCE)


class DepthErrors(NamedTuple):
    """The errors that are expected of a body on a floor, relative to its size."""

    expected: float  # of the result, by its posterior
    flat: float  # the same for zero depth
    spread: Array  # (P,) the standard deviation of each point


def depth_errors(floor: FloorFit, fit: BodyFit) -> DepthErrors:
    """Estimate a body's errors from the uncertainty of each frame's shape, of the mean shape and of the camera."""
    frames, points = fit.frames, fit.body.mean.shape[1]
    sight = frames.sight.T @ frames.sight / len(frames.sight)
    following = fit.responses[:, :-1]
    of_frame, of_mean = (
        centred(centred(covariance.reshape(3, points, 3, points)).transpose(2, 3, 0, 1))
        for covariance in (frames.shape_covariance(), fit.mean_covariance + following @ floor.covariance @ following.T)
    )
    # A frame's image leaves little but its depth open. Student's t finds the scale that the Gaussian should have had.
    variance = np.einsum("apap->p", of_frame) / frames.weights.mean() + np.einsum("ab,apbp->p", sight, of_mean)
    shapes = centred(frames.shapes())
    shown = frames.seen.mean(axis=0)
    size = np.mean(np.sum(shapes**2, axis=1), axis=0)
    depth = np.mean((frames.sight[:, None] @ shapes) ** 2, axis=(0, 1))
    expected, flat = np.sqrt(np.array([variance, variance + depth]) @ shown / (size @ shown))
    return DepthErrors(float(expected), float(flat), np.sqrt(variance))


def is_informative(floor: FloorFit, fit: BodyFit) -> bool:
    """Tell whether the floor's depth is expected to be clearly better than zero depth."""
    errors = depth_errors(floor, fit)
    return errors.expected <= INFORMATIVE * errors.flat
