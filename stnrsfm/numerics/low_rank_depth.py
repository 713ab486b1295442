"""Depth that minimises the nuclear norm of S♯ while reprojecting exactly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import lift, row_space, viewing_directions


class LowRankShape(NamedTuple):
    shape: Array
    singular_values: Array
    converged: bool


def low_rank_shape(
    tracks: Array,
    rotations: Array,
    max_iterations: int = 200,
    tolerance: float = 1e-5,
    on_iteration: Callable[[int], None] | None = None,
) -> LowRankShape:
    """Minimise ‖S♯‖_* subject to W = RS by iteratively reweighted least squares (Mohan and Fazel, 2012).

    Each step minimises tr(S♯MS♯ᵀ) with M = (S♯ᵀS♯ + εI)^(−1/2), and ε shrinks geometrically. Only depth is
    free, so all points share the one F×F system M ∘ NNᵀ, where N holds the viewing directions. The minimiser
    lies in the row space of W, so dense tracks are solved in that basis.
    """
    basis = row_space(tracks)
    flat = lift(tracks @ basis.T, rotations)
    frames = len(flat)
    directions = viewing_directions(rotations)
    overlap = directions @ directions.T
    shape, smoothing, converged = flat, 1.0, False
    for iteration in range(max_iterations):
        weight = _inverse_root(shape.reshape(frames, -1), smoothing)
        pull = np.einsum("fa,fap->fp", directions, (weight @ flat.reshape(frames, -1)).reshape(flat.shape))
        weight *= overlap
        depth = -cho_solve(cho_factor(weight, overwrite_a=True, check_finite=False), pull, check_finite=False)
        previous, shape = shape, flat + directions[:, :, None] * depth[:, None, :]
        smoothing = max(0.4 * smoothing, 1e-11)
        if on_iteration:
            on_iteration(iteration)
        if smoothing < 1e-10 and np.linalg.norm(shape - previous) <= tolerance * np.linalg.norm(shape):
            converged = True
            break
    return LowRankShape(shape @ basis, np.linalg.svdvals(shape.reshape(frames, -1)), converged)


def _inverse_root(rows: Array, smoothing: float) -> Array:
    """(XXᵀ + εI)^(−1/2), with ε relative to the largest eigenvalue, through the smaller Gram matrix."""
    if rows.shape[0] <= rows.shape[1]:
        energy, vectors = np.linalg.eigh(rows @ rows.T)
        vectors *= (np.maximum(energy, 0) + smoothing * energy[-1]) ** -0.25
        return vectors @ vectors.T
    energy, vectors = np.linalg.eigh(rows.T @ rows)
    floor = np.sqrt(smoothing * energy[-1])
    root = np.sqrt(np.maximum(energy, 0) + floor**2)
    # 1/floor − 1/root = energy / (floor·root·(floor + root)), which avoids dividing by a tiny energy.
    scaled = rows @ (vectors / np.sqrt(floor * root * (floor + root)))
    weight = -(scaled @ scaled.T)
    weight[np.diag_indices_from(weight)] += 1 / floor
    return weight
