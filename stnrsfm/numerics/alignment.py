"""Procrustes analysis: one shape onto another, and many onto their mean."""

from collections.abc import Sequence

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, nearest_orthonormal, nearest_rotation, turns_about_z

LEAST_KNOWN = 6  # a frame needs so many known points for a rotation and a scale to mean anything
PROCRUSTES_ROUNDS = 8


def centred_where_known(estimate: Array, truth: Array) -> tuple[Array, Array]:
    """Centre both shapes (F, 3, P) on the points that `truth` knows, and set the other points to zero."""
    known = ~np.isnan(truth).any(axis=1, keepdims=True)
    if known.all():
        return centred(estimate), centred(truth)
    count = np.maximum(known.sum(axis=2, keepdims=True), 1)

    def centre(points: Array) -> Array:
        points = np.where(known, points, 0)
        return known * (points - points.sum(axis=2, keepdims=True) / count)

    return centre(estimate), centre(truth)


def alignments(estimate: Array, truth: Array, each_frame: bool = True) -> Array:
    """Return the orthogonal matrices that bring the centred estimate nearest to the centred truth."""
    estimate, truth = centred_where_known(estimate, truth)
    correlation = truth @ estimate.mT
    return nearest_orthonormal(correlation if each_frame else correlation.sum(axis=0))


def frame_errors(estimate: Array, truth: Array, each_frame: bool = True) -> Array:
    """Return ‖S_est − S_true‖ / ‖S_true‖ after alignment, for each frame in which the truth has any extent."""
    turn = alignments(estimate, truth, each_frame)
    estimate, truth = centred_where_known(estimate, truth)
    size = np.linalg.norm(truth, axis=(1, 2))
    return np.linalg.norm(turn @ estimate - truth, axis=(1, 2))[size > 0] / size[size > 0]


def scaled_alignments(estimate: Array, truth: Array, may_mirror: bool = True) -> tuple[Array, Array, bool]:
    """Align each frame of the estimate with the truth by a rotation and a scale.

    With `may_mirror`, the whole sequence may be mirrored once.

    Returns:
        The scaled rotations (F, 3, 3), the errors (F,), and whether the sequence was mirrored. The error is NaN in
        frames with too few known points.
    """
    return better_alignments(alignments_with_each_mirror(estimate, truth), may_mirror)


def better_alignments(options: Sequence[tuple[Array, Array]], may_mirror: bool = True) -> tuple[Array, Array, bool]:
    """Choose between what `alignments_with_each_mirror` gave, and tell whether that is the mirror image."""
    plain_error, mirrored_error = (np.nansum(errors) for _, errors in options)
    mirrored = may_mirror and bool(mirrored_error < (1 - 1e-6) * plain_error)  # a flat shape ties
    return *options[mirrored], mirrored


def alignments_with_each_mirror(estimate: Array, truth: Array) -> list[tuple[Array, Array]]:
    """Return each frame's best rotation and scale (F, 3, 3) and its error (F,): first as it is, and then mirrored."""
    counted = np.sum(~np.isnan(truth).any(axis=1), axis=1) >= LEAST_KNOWN
    estimate, truth = centred_where_known(estimate, truth)
    estimate_unit = np.abs(estimate).max() or 1.0  # keeps the squares in range
    estimate = estimate / estimate_unit
    size = np.linalg.norm(truth, axis=(1, 2))
    counted &= size > 0
    correlation = truth @ estimate.mT
    energy = np.einsum("fap,fap->f", estimate, estimate) + 1e-300
    options = []
    for mirror in (np.eye(3), np.diag([1.0, 1.0, -1.0])):
        turns = nearest_rotation(correlation @ mirror) @ mirror
        scales = np.sum(correlation * turns, axis=(1, 2)) / energy
        maps = scales[:, None, None] * turns
        errors = np.linalg.norm(maps @ estimate - truth, axis=(1, 2)) / np.where(counted, size, np.nan)
        options.append((maps / estimate_unit, errors))
    return options


def procrustes_turns(shapes: Array) -> Array:
    """Return the rotations (F, 3, 3) that bring centred shapes (F, 3, P) nearest to their common mean."""
    mean = shapes[0]
    for _ in range(PROCRUSTES_ROUNDS):
        turns = nearest_rotation(mean @ shapes.mT)
        mean = np.tensordot(turns, shapes, axes=([0, 2], [0, 1])) / len(shapes)
    return turns


def places_about_z(shapes: Array, known: Array) -> tuple[Array, Array, Array]:
    """Fit one mean shape to shapes (F, 3, P), allowing each frame a rotation about Z and a shift.

    Only the points that are marked in `known` (F, 1, P) count.

    Returns:
        The mean shape (3, P), and the angles (F,) and shifts (F, 3, 1) that bring it onto each frame.
    """
    shapes = np.where(known, shapes, 0)
    counts = np.maximum(known.sum(axis=0), 1)
    mean = shapes[np.argmax(known.sum(axis=2))]
    steady = known[np.argmax(known.sum(axis=2))] + 1e-9
    for _ in range(PROCRUSTES_ROUNDS):
        weights = known * steady / np.sum(known * steady, axis=2, keepdims=True)
        products = ((shapes - shapes @ weights.mT) * weights)[:, :2] @ mean[:2].T
        headings = np.arctan2(products[:, 1, 0] - products[:, 0, 1], products[:, 0, 0] + products[:, 1, 1])
        turns = turns_about_z(headings)
        shifts = (shapes - turns @ mean) @ weights.mT
        aligned = turns.mT @ (shapes - shifts)
        mean = np.sum(aligned * known, axis=0) / counts
        steady = steadiness(np.sum(known * (aligned - mean) ** 2, axis=(0, 1)) / counts[0])
    return mean, headings, shifts


def steadiness(variances: Array) -> Array:
    """Weight points (P,) for an alignment by how little they stray in it, so that a body's stiff parts lead."""
    weights = 1 / (variances + 0.3 * variances.mean() + 1e-12)
    return weights / weights.sum()
