"""A mixture of Gaussians over shapes."""

from typing import NamedTuple

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, small_turns


class Mixture(NamedTuple):
    """Gaussians over P points."""

    weights: Array  # (K,)
    means: Array  # (K, 3, P)
    covariances: Array  # (K, 3, P, 3, P)

    def of(self, points: Array) -> "Mixture":
        """Over only these points, and centred on them."""
        covariances = self.covariances[:, :, points][..., points].astype(float)
        covariances = centred(covariances - covariances.mean(axis=2, keepdims=True))
        return Mixture(self.weights, centred(self.means[:, :, points].astype(float)), covariances)

    def loosened(self, spreads: Array) -> "Mixture":
        """With room for turns about X, Y and Z, of these standard deviations (3,) in radians."""
        moves = (spreads[:, None, None] * small_turns(self.means)).reshape(len(self.weights), 3, -1)
        return self._replace(covariances=self.covariances + (moves.mT @ moves).reshape(self.covariances.shape))

    def merged(self) -> "Mixture":
        """The one Gaussian with the same mean and covariance."""
        mean = np.tensordot(self.weights, self.means, 1)
        between = np.einsum("k,kap,kbq->apbq", self.weights, self.means - mean, self.means - mean)
        return Mixture(np.ones(1), mean[None], (np.tensordot(self.weights, self.covariances, 1) + between)[None])
