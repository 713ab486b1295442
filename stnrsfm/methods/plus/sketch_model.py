"""The quick model behind the start: Gaussians on an aligned shape, and on its change from frame to frame."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.chain import ChainPosterior, solve_chain
from stnrsfm.numerics.gaussian_depth import (
    axis_blocks,
    axis_weights,
    from_axis_blocks,
    precision_outside,
    similarity_directions,
)
from stnrsfm.numerics.geometry import full_rotations, nearest_rotation
from stnrsfm.numerics.linear import plus_identity


class SketchModel:
    """EM for (1 − w)·log det Σ₀ + w·log det Σ₁, with Σ₀ the covariance of aligned shapes and Σ₁ of their steps.

    Shapes are (F, 3, r) in camera coordinates and in a basis of the tracks' row space. Only depth changes.
    """

    def __init__(self, world_shapes: Array, rotations: Array, temporal_weight: float) -> None:
        self.shapes = full_rotations(rotations) @ world_shapes
        self.mean = world_shapes.mean(axis=0)
        self.temporal_weight = temporal_weight
        frames, _, size = self.shapes.shape
        self.unit = np.sum(self.shapes[:, :2] ** 2) / (frames * size)
        # The posterior covariance of an aligned shape, and of a step, averaged over the frames.
        self.spread = np.zeros((3 * size, 3 * size))
        self.step_spread = np.zeros((3 * size, 3 * size))
        self.cost = np.inf  # twice the negative log evidence of a frame, up to a constant

    def iterate(self, ridge: float) -> None:
        """One round of EM, with this ridge on both covariances."""
        self._refit(ridge)
        self._accept(solve_chain(self._diagonal, self._upper, self._pull))

    def _refit(self, ridge: float) -> None:
        """The M step: align the shapes, learn both covariances, and form the depth system that they imply."""
        turns = nearest_rotation(self.mean @ self.shapes.mT)
        aligned = turns @ self.shapes
        frames, _, size = aligned.shape
        self.mean = aligned.mean(axis=0)
        extent = np.sum(self.mean**2)
        self.scales = extent / np.maximum(np.einsum("fap,ap->f", aligned, self.mean), 1e-3 * extent)[:, None]
        deviations = (self.scales[..., None] * aligned - self.mean).reshape(frames, -1)
        steps = np.diff(deviations, axis=0)

        floor = ridge**2 * self.unit
        pace = (np.sum(steps**2) + 1e-12 * extent) / (np.sum(deviations**2) + 1e-12 * extent)
        covariance = plus_identity(deviations.T @ deviations / frames + self.spread, floor)
        step_covariance = plus_identity(steps.T @ steps / (frames - 1) + self.step_spread, floor * pace)
        free, weight = similarity_directions(self.mean), self.temporal_weight
        precision = (1 - weight) * precision_outside(covariance, free)
        step_precision = weight * precision_outside(step_covariance, free)
        self._volume = (1 - weight) * np.linalg.slogdet(covariance)[1] + weight * np.linalg.slogdet(step_covariance)[1]

        directions = turns[:, :, 2]
        flat = (self.scales[..., None] * (turns[:, :, :2] @ self.shapes[:, :2])).reshape(frames, -1)
        step_slope = np.pad(np.diff(flat, axis=0) @ step_precision, ((1, 1), (0, 0)))
        slope = flat @ precision - np.diff(step_slope, axis=0)
        self._pull = -np.einsum("fa,fap->fp", directions, slope.reshape(aligned.shape))
        self._own, self._next = axis_weights(directions, directions), axis_weights(directions[:-1], directions[1:])
        self._neighbours = np.r_[1, np.full(frames - 2, 2), 1][:, None]
        step_blocks = axis_blocks(step_precision)
        diagonal = self._own @ axis_blocks(precision) + self._neighbours * self._own @ step_blocks
        # A flat body seen face on leaves a direction of depth free, which the small ridge settles.
        self._diagonal = plus_identity(diagonal.reshape(frames, size, size), 1e-4 / self.unit)
        self._upper = -(self._next @ step_blocks).reshape(frames - 1, size, size)

    def _accept(self, posterior: ChainPosterior) -> None:
        """Adopt the posterior of the scaled depth."""
        frames = len(self.shapes)
        covariance = posterior.covariance.reshape(frames, -1)
        lagged = from_axis_blocks(self._next.T @ posterior.lagged.reshape(frames - 1, -1))
        self.spread = from_axis_blocks(self._own.T @ covariance) / frames
        ends = from_axis_blocks((self._neighbours * self._own).T @ covariance)
        self.step_spread = (ends - lagged - lagged.T) / (frames - 1)
        self.cost = self._volume + posterior.log_determinant / frames
        self.shapes[:, 2] = posterior.mean / self.scales
