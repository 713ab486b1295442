"""The quick EM of the initialisation: a Gaussian on the aligned shape, with the frames independent."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.gaussian_depth import DepthPrior, depth_posterior, precision_outside, similarity_directions
from stnrsfm.numerics.geometry import full_rotations, nearest_rotation
from stnrsfm.numerics.linear import plus_identity


class IndependentFrames:
    """EM for log det Σ, with Σ the covariance of the aligned shapes.

    Shapes are (F, 3, r) in camera coordinates and in a basis of the tracks' row space. Only depth changes.
    """

    def __init__(self, world_shapes: Array, rotations: Array, prior: DepthPrior | None = None) -> None:
        self.prior = prior
        self.shapes = full_rotations(rotations) @ world_shapes
        self.mean = world_shapes.mean(axis=0)
        frames, _, size = self.shapes.shape
        self.unit = np.sum(self.shapes[:, :2] ** 2) / (frames * size)
        self.spread = np.zeros((3 * size, 3 * size))  # the posterior covariance of an aligned shape, averaged

    def iterate(self, ridge: float) -> None:
        """Align the shapes, learn their covariance with this ridge, and adopt the posterior of the depth."""
        turns = nearest_rotation(self.mean @ self.shapes.mT)
        aligned = turns @ self.shapes
        frames = len(aligned)
        self.mean = aligned.mean(axis=0)
        extent = np.sum(self.mean**2)
        scales = extent / np.maximum(np.einsum("fap,ap->f", aligned, self.mean), 1e-3 * extent)[:, None]
        deviations = (scales[..., None] * aligned - self.mean).reshape(frames, -1)
        covariance = plus_identity(deviations.T @ deviations / frames + self.spread, ridge**2 * self.unit)
        precision = precision_outside(covariance, similarity_directions(self.mean))

        flat = scales[..., None] * (turns[:, :, :2] @ self.shapes[:, :2])
        prior = None if self.prior is None else DepthPrior(scales * self.prior.depth, self.prior.precision)
        depth, self.spread, log_precision = depth_posterior(flat, turns[:, :, 2], precision, 1e-4 / self.unit, prior)
        self.shapes[:, 2] = depth / scales
        self._evidence = covariance, log_precision

    def cost(self) -> float:
        """Return twice the negative log evidence of a frame in the last iteration, up to a constant."""
        covariance, log_precision = self._evidence
        return float(np.linalg.slogdet(covariance)[1] + log_precision)
