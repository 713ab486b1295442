"""Depth that makes S♯ as near to a low rank as it can be while reprojecting exactly."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.blas import divide, factorise, lower_gram, multiply
from stnrsfm.numerics.compiled import compiled, step
from stnrsfm.numerics.geometry import lift, row_space, viewing_directions
from stnrsfm.numerics.linear import plus_identity
from stnrsfm.numerics.small import largest_eigenvalue, mirror_lower, sweep, workspace

LEAST_SMOOTHING = 1e-11
MIXED_STEPS = 3
INDEFINITE = "the reweighted system is not positive definite"


class LowRankShape(NamedTuple):
    """A shape of low rank, and whether the iteration that found it converged."""

    shape: Array
    converged: bool


def low_rank_shape(
    tracks: Array,
    rotations: Array,
    max_iterations: int = 200,
    tolerance: float = 1e-5,
    on_iteration: Callable[[int], None] | None = None,
    accelerated: bool = True,
) -> LowRankShape:
    """Minimise ‖S♯‖_* subject to W = RS by iteratively reweighted least squares (Mohan and Fazel, 2012).

    Each step minimises tr(S♯MS♯ᵀ) with M = (S♯ᵀS♯ + εI)^(−1/2), and ε shrinks geometrically. Only depth is
    free, so all points share the one F×F system M ∘ NNᵀ, where N holds the viewing directions. The minimiser
    lies in the row space of W, so dense tracks are solved in that basis. If it is `accelerated`, the steps are
    mixed once ε has settled.
    """
    basis = row_space(tracks)
    flat = np.ascontiguousarray(lift(tracks @ basis.T, rotations))
    directions = _directions(rotations)
    frames = len(flat)
    start, shape, smoothing, converged = flat, flat, 1.0, False
    mixing = AndersonMixing()
    for iteration in range(max_iterations):
        shape = np.empty_like(start)
        if not _reweighted(shape, flat, directions, _weight(start.reshape(frames, -1), smoothing)):
            raise np.linalg.LinAlgError(INDEFINITE)
        smoothing = max(0.4 * smoothing, LEAST_SMOOTHING)
        if on_iteration:
            on_iteration(iteration)
        if smoothing < 1e-10 and np.linalg.norm(shape - start) <= tolerance * np.linalg.norm(shape):
            converged = True
            break
        start = mixing.next_start(start, shape) if accelerated and smoothing == LEAST_SMOOTHING else shape
    return LowRankShape(shape @ basis, converged)


class AndersonMixing:
    """Speeds up a fixed-point iteration: the next start is the mean of the last results whose steps cancel best.

    See Walker and Ni (2011). The weights sum to one, so a start meets any linear constraint that the results meet.
    """

    def __init__(self) -> None:
        self._steps: deque[Array] = deque(maxlen=MIXED_STEPS)
        self._results: deque[Array] = deque(maxlen=MIXED_STEPS)

    def next_start(self, start: Array, result: Array) -> Array:
        """Note that the iteration led from `start` to `result`, and return where to start next."""
        self._steps.append((result - start).ravel())
        self._results.append(result)
        gram = np.array([[one @ other for one in self._steps] for other in self._steps])
        weights = np.linalg.solve(plus_identity(gram, 1e-8 * np.trace(gram) + 1e-300), np.ones(len(gram)))
        return np.tensordot(weights / weights.sum(), self._results, axes=1)


def low_rank_bytes(frames: int, points: int) -> int:
    """Estimate the peak memory of `low_rank_shape`."""
    return 48 * frames**2 + 150 * frames * points + 72 * MIXED_STEPS * frames * min(points, 2 * frames)


def log_det_shape(tracks: Array, rotations: Array, iterations: int = 40, last_smoothing: float = 1e-9) -> Array:
    """Find the shape that minimises log det(S♯ᵀS♯ + εI), by the iteration of `low_rank_shape`.

    Unlike the nuclear norm, this objective is not convex, but it does not flatten the shape.
    """
    flat = np.ascontiguousarray(lift(tracks, rotations))
    shape = flat.copy()
    if not _log_det_steps(shape, flat, _directions(rotations), np.geomspace(1, last_smoothing, iterations)):
        raise np.linalg.LinAlgError(INDEFINITE)
    return shape


def _directions(rotations: Array) -> Array:
    return np.ascontiguousarray(viewing_directions(rotations).T)


@compiled
def _log_det_steps(shape: Array, flat: Array, directions: Array, smoothings: Array) -> bool:
    """Take one reweighted step for each of the `smoothings`, in place. Return False if a factorisation fails."""
    frames, _, size = shape.shape
    weight = np.empty((frames, frames))
    leading = np.empty(min(frames, 3 * size))
    for index in range(len(leading)):
        leading[index] = 2 + np.cos(index**2)
    for smoothing in smoothings:
        weighted = _fill_inverse_weight(weight, shape.reshape(frames, -1), smoothing, leading)
        if not (weighted and _fill_shape(shape, flat, directions, weight)):
            return False
    return True


@step
def _fill_shape(shape: Array, flat: Array, directions: Array, weight: Array) -> bool:
    """Write the shape that minimises tr(S♯MS♯ᵀ) and differs from `flat` only along `directions` (3, F).

    M is `weight`, which is overwritten. Return False if the system is not positive definite.
    """
    frames, _, size = shape.shape
    weighted = np.empty((frames, 3 * size))
    depth = np.empty((frames, size))
    multiply(weighted, weight, flat.reshape(frames, -1), 1.0, 0.0)
    for frame in range(frames):
        x, y, z = directions[0, frame], directions[1, frame], directions[2, frame]
        for column in range(size):
            pull = x * weighted[frame, column] + y * weighted[frame, size + column]
            depth[frame, column] = -pull - z * weighted[frame, 2 * size + column]
        for other in range(frames):
            weight[frame, other] *= x * directions[0, other] + y * directions[1, other] + z * directions[2, other]
    if not factorise(weight):
        return False
    divide(depth, weight, False)
    divide(depth, weight, True)
    for frame in range(frames):
        for axis in range(3):
            for column in range(size):
                shape[frame, axis, column] = flat[frame, axis, column] + directions[axis, frame] * depth[frame, column]
    return True


_reweighted = compiled(_fill_shape)


@step
def _fill_inverse_weight(weight: Array, rows: Array, smoothing: float, leading: Array) -> bool:
    """Write a multiple of (XXᵀ + εI)⁻¹, computed through the smaller Gram matrix of X = `rows`.

    Return False if that matrix is not positive definite.
    """
    wide = len(leading) == len(rows)
    gram = weight if wide else np.empty((len(leading), len(leading)))
    if wide:
        lower_gram(gram, rows.T)
    else:
        lower_gram(gram, rows)
    mirror_lower(gram)
    ridge = smoothing * largest_eigenvalue(gram, leading)
    for index in range(len(gram)):
        gram[index, index] += ridge
    if wide:
        return not np.isnan(sweep(weight, workspace(len(weight), len(weight))))
    # Woodbury, through the factor: an explicit inverse would lose the small weights of the strong directions.
    whitened = rows.T.copy()
    if not factorise(gram):
        return False
    divide(whitened, gram, False)
    multiply(weight, whitened.T, whitened, -1.0, 0.0)
    for index in range(len(weight)):
        weight[index, index] += 1
    return True


def _weight(rows: Array, smoothing: float) -> Array:
    """Return (XXᵀ + εI)^(−1/2), computed through the smaller Gram matrix. ε is relative to its largest eigenvalue."""
    if rows.shape[0] <= rows.shape[1]:
        energy, vectors = np.linalg.eigh(rows @ rows.T)
        vectors *= (np.maximum(energy, 0) + smoothing * energy[-1]) ** -0.25
        return vectors @ vectors.T
    energy, vectors = np.linalg.eigh(rows.T @ rows)
    ridge = smoothing * energy[-1]
    energy = np.maximum(energy, 1e-12 * ridge)
    drop = -np.expm1(-np.log1p(energy / ridge) / 2)  # 1 − (1 + energy/ε)^(−1/2), accurate for a tiny energy
    scaled = rows @ (vectors * np.sqrt(drop / energy))
    return plus_identity(-(scaled @ scaled.T), 1) / np.sqrt(ridge)
