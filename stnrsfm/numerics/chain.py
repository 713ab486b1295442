"""Gaussian chains: block banded precision matrices, in time linear in their length."""

from dataclasses import dataclass

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.blas import multiply
from stnrsfm.numerics.compiled import compiled, step
from stnrsfm.numerics.small import sweep, workspace

STENCILS = ([1, 4, 1], [-2, -2, 0], [1, 0, 0])  # how a second difference joins a frame to itself and the next two


@dataclass(frozen=True)
class Smoothness:
    """The cost ½ Σ w·aᵀΛa on the second differences a of K points, each of which moves along a changing direction."""

    weights: Array  # (F − 2,) w
    precision: Array  # (K, K) Λ
    directions: Array  # (F, D, K)


@dataclass
class Chain:
    """The Gaussian with density ∝ exp(pullᵀz − ½zᵀHz).

    H is its precision, which has a block for each frame and perhaps a `Smoothness` that joins neighbouring frames. The
    `pull` is its information vector: the right-hand side of the normal equations Hz = pull.
    """

    blocks: Array  # (F, K, K)
    pull: Array  # (F, K), or (F, N, K) for N Gaussians with one H
    smoothness: Smoothness | None = None

    def add_equations(self, unknowns: Array, slopes: Array, targets: Array, weights: Array) -> None:
        """Add ½·weight·(slopes·z[unknowns] − target)² for each frame and each of the equations' `unknowns` (B, n)."""
        values = (np.ascontiguousarray(value) for value in (slopes, targets, weights))
        _add_equations(self.blocks, self.pull, np.ascontiguousarray(unknowns, dtype=np.intp), *values)

    def solve(self, count: int | None = None) -> tuple[Array, Array]:
        """Return the posterior mean, and the covariance of each frame's unknowns.

        With a `count`, only the first so many unknowns of each frame are solved for, and the others are held at zero.
        """
        frames, size = len(self.blocks), count or self.blocks.shape[1]
        covariance = np.array(self.blocks[:, :size, :size], order="C")
        mean = np.array(self.pull[..., :size], order="C")
        ties = np.zeros((3, frames))
        precision = np.zeros((size, size))
        directions = np.zeros((frames, 0, size))
        if smooth := self.smoothness:
            ties = np.array([np.convolve(smooth.weights, stencil) for stencil in STENCILS])
            precision = smooth.precision[:size, :size].copy()
            directions = smooth.directions[:, :, :size].copy()
        rows = mean.reshape(frames, -1, size)
        gains = np.empty((frames, 2, size, size))
        if not _eliminate(covariance, rows, gains, ties, precision, directions):
            raise np.linalg.LinAlgError("the chain is not positive definite")
        _substitute(covariance, rows, gains)
        whole = np.zeros_like(self.pull)
        whole[..., :size] = mean
        return whole, covariance


def undifferenced(values: Array) -> Array:
    """Apply the transpose of the second difference along the first axis, which turns F − 2 rows into F."""
    return np.diff(np.pad(values, [(2, 2)] + [(0, 0)] * (values.ndim - 1)), 2, axis=0)


@compiled
def _add_equations(blocks: Array, pull: Array, unknowns: Array, slopes: Array, targets: Array, weights: Array) -> None:
    for frame in range(len(blocks)):
        for equation in range(len(unknowns)):
            for one in range(unknowns.shape[1]):
                row = unknowns[equation, one]
                scale = weights[frame, equation] * slopes[frame, equation, one]
                pull[frame, row] += scale * targets[frame, equation]
                for other in range(unknowns.shape[1]):
                    blocks[frame, row, unknowns[equation, other]] += scale * slopes[frame, equation, other]


@step
def _add_tie(line: Array, start: int, tie: float, precision: Array, one: Array, other: Array) -> None:
    """Add, from column `start`, what smoothness puts between two frames with the directions `one` and `other`."""
    size, first = len(line), np.uintp(start)
    for axis in range(len(one)):
        for row in range(size):
            scale = tie * one[axis, row]
            if scale != 0:
                for column in range(size):
                    line[row, first + np.uintp(column)] += scale * precision[row, column] * other[axis, column]


@compiled
def _eliminate(blocks: Array, pulls: Array, gains: Array, ties: Array, precision: Array, directions: Array) -> bool:
    """Run block elimination in place: each block D becomes its inverse, and each pull is multiplied by that.

    `gains` get UᵀD⁻¹ for the two blocks U to the right of D. Return False if the chain is not positive definite.
    """
    frames, count, size = pulls.shape
    line, work = np.zeros((size, 3 * size + count)), workspace(size, 3 * size + count)  # D, both U and the pulls
    # UᵀD⁻¹U is formed from these. Through D⁻¹ itself, rounding would swamp what is known of a point in a long gap.
    near = work[0][:, size : 2 * size]
    far = work[0][:, 2 * size : 3 * size]
    pull = work[0][:, 3 * size :]
    for frame in range(frames):
        for row in range(size):
            for column in range(size):
                line[row, column] = blocks[frame, row, column]
            for index in range(count):
                line[row, 3 * size + index] = pulls[frame, index, row]
        for lag in range(min(3, frames - frame)):
            _add_tie(line, lag * size, ties[lag, frame], precision, directions[frame], directions[frame + lag])
        if np.isnan(sweep(line, work)):
            return False
        for row in range(size):
            for column in range(size):
                blocks[frame, row, column] = line[row, column]
            for index in range(count):
                pulls[frame, index, row] = -line[row, 3 * size + index]
        for lag in range(2):
            for column in range(size):
                source = np.uintp((lag + 1) * size + column)
                for row in range(size):
                    gains[frame, lag, column, row] = -line[row, source]
        line.fill(0.0)
        for lag in range(1, min(3, frames - frame)):
            band = near if lag == 1 else far
            multiply(blocks[frame + lag], band.T, band, -1.0, 1.0)
            multiply(pulls[frame + lag], pull.T, band, -1.0, 1.0)
        multiply(line[:, size : 2 * size], near.T, far, -1.0, 0.0)
    return True


@compiled
def _substitute(blocks: Array, pulls: Array, gains: Array) -> None:
    """Turn the blocks into covariances and the pulls into means, by Takahashi's recursion after `_eliminate`."""
    frames, size, _ = blocks.shape
    # The negated covariances of the next two frames with this one, and of the second of those with the first.
    near = np.zeros((size, size))
    far = np.zeros((size, size))
    between = np.zeros((size, size))
    for frame in range(frames - 2, -1, -1):
        first, second, block = gains[frame, 0], gains[frame, 1], blocks[frame]
        multiply(near, blocks[frame + 1], first, 1.0, 0.0)
        multiply(pulls[frame], pulls[frame + 1], first, -1.0, 1.0)
        if frame + 2 < frames:
            multiply(near, between.T, second, -1.0, 1.0)
            multiply(far, blocks[frame + 2], second, 1.0, 0.0)
            multiply(far, between, first, -1.0, 1.0)
            multiply(block, second.T, far, 1.0, 1.0)
            multiply(pulls[frame], pulls[frame + 2], second, -1.0, 1.0)
        multiply(block, first.T, near, 1.0, 1.0)
        for row in range(size):  # rounding would otherwise grow from frame to frame
            for column in range(row):
                block[row, column] = block[column, row] = (block[row, column] + block[column, row]) / 2
        near, between = between, near
