"""The quick model behind the start: a Gaussian on the aligned shape, with the frames independent."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.gaussian_depth import (
    axis_blocks,
    axis_weights,
    from_axis_blocks,
    precision_outside,
    similarity_directions,
)
from stnrsfm.numerics.geometry import full_rotations, nearest_rotation
from stnrsfm.numerics.linear import inverse_cholesky, plus_identity


class SketchModel:
    """EM for log det Σ, with Σ the covariance of the aligned shapes.

    Shapes are (F, 3, r) in camera coordinates and in a basis of the tracks' row space. Only depth changes.
    """

    def __init__(self, world_shapes: Array, rotations: Array) -> None:
        self.shapes = full_rotations(rotations) @ world_shapes
        self.mean = world_shapes.mean(axis=0)
        frames, _, size = self.shapes.shape
        self.unit = np.sum(self.shapes[:, :2] ** 2) / (frames * size)
        self.spread = np.zeros((3 * size, 3 * size))  # the posterior covariance of an aligned shape, averaged
        self.cost = np.inf  # twice the negative log evidence of a frame, up to a constant

    def iterate(self, ridge: float) -> None:
        """Align the shapes, learn their covariance with this ridge, and adopt the posterior of the depth."""
        turns = nearest_rotation(self.mean @ self.shapes.mT)
        aligned = turns @ self.shapes
        frames, _, size = aligned.shape
        self.mean = aligned.mean(axis=0)
        extent = np.sum(self.mean**2)
        scales = extent / np.maximum(np.einsum("fap,ap->f", aligned, self.mean), 1e-3 * extent)[:, None]
        deviations = (scales[..., None] * aligned - self.mean).reshape(frames, -1)
        covariance = plus_identity(deviations.T @ deviations / frames + self.spread, ridge**2 * self.unit)
        precision = precision_outside(covariance, similarity_directions(self.mean))

        directions = turns[:, :, 2]
        flat = (scales[..., None] * (turns[:, :, :2] @ self.shapes[:, :2])).reshape(frames, -1)
        pull = -np.einsum("fa,fap->fp", directions, (flat @ precision).reshape(aligned.shape))
        weights = axis_weights(directions, directions)
        # A flat body seen face on leaves a direction of depth free, which the small ridge settles.
        blocks = plus_identity((weights @ axis_blocks(precision)).reshape(frames, size, size), 1e-4 / self.unit)
        factors = inverse_cholesky(blocks)
        posterior = factors.mT @ factors
        self.spread = from_axis_blocks(weights.T @ posterior.reshape(frames, -1)) / frames
        self.cost = np.linalg.slogdet(covariance)[1] - 2 * np.log(np.einsum("fii->fi", factors)).sum() / frames
        self.shapes[:, 2] = (posterior @ pull[..., None])[..., 0] / scales
