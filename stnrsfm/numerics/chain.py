"""Gaussian chains: block banded precision matrices, in time linear in their length."""

from dataclasses import dataclass

import numpy as np

from stnrsfm.numerics import Array


@dataclass
class SecondOrderSystem:
    """The Gaussian with density ∝ exp(pullᵀz − ½zᵀHz), where H joins each frame to the next two."""

    bands: list[Array]  # (F, K, K), (F − 1, K, K) and (F − 2, K, K): the diagonal blocks, and the two above them
    pull: Array  # (F, K), or (F, N, K) for N Gaussians with one H

    @classmethod
    def of_independent_frames(cls, precision: Array, pull: Array) -> "SecondOrderSystem":
        return cls([precision, np.zeros_like(precision[1:]), np.zeros_like(precision[2:])], pull)

    def add(self, precision: Array, pull: Array) -> None:
        """Multiply by a Gaussian on each frame alone."""
        self.bands[0] += precision
        self.pull += pull

    def leading(self, count: int) -> "SecondOrderSystem":
        """Given that all but the first `count` unknowns of each frame are zero."""
        return SecondOrderSystem([band[:, :count, :count] for band in self.bands], self.pull[..., :count])

    def solve(self) -> tuple[Array, Array]:
        """The mean and each frame's covariance (F, K, K): block elimination, then Takahashi's recursion."""
        from stnrsfm.numerics.compiled import eliminate, substitute

        frames, size, _ = self.bands[0].shape
        pull = self.pull.reshape(frames, -1, size).mT
        blocks, rows = np.zeros((frames + 2, size, size)), np.zeros((frames + 2, size, 2 * size + pull.shape[2]))
        blocks[:frames], rows[:frames, :, 2 * size :] = self.bands[0], pull
        for lag, band in enumerate(self.bands[1:]):
            rows[: len(band), :, lag * size : (lag + 1) * size] = band
        if not eliminate(blocks, rows):
            raise np.linalg.LinAlgError("the chain is not positive definite")
        substitute(blocks, rows)
        return rows[:frames, :, 2 * size :].mT.reshape(self.pull.shape).copy(), blocks[:frames]


def acceleration_system(weights: Array, precision: Array, directions: Array | None = None) -> SecondOrderSystem:
    """For the cost ½ Σ w·aᵀΛa on second differences a, with weights (F − 2,) and Λ (K, K). The pull is zero.

    With `directions` (F, 3, K), each unknown moves a point in 3D along a direction that changes from frame to frame.
    """
    bands = []
    for lag, stencil in enumerate(([1, 4, 1], [-2, -2], [1])):
        overlap = 1 if directions is None else directions[: len(directions) - lag].mT @ directions[lag:]
        bands.append(np.convolve(weights, stencil)[:, None, None] * precision * overlap)
    return SecondOrderSystem(bands, np.zeros(bands[0].shape[:2]))


def undifferenced(values: Array) -> Array:
    """The transpose of the second difference along the first axis: from F − 2 frames to F."""
    return np.diff(np.pad(values, [(2, 2)] + [(0, 0)] * (values.ndim - 1)), 2, axis=0)
