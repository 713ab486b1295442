"""A mixture of Gaussians over shapes."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from stnrsfm.models.scales import POINT_SPREAD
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

    def postures(self) -> "Mixture":
        """A few Gaussians, each merged from those with like means: a person upright, on their back, and so on."""
        if len(self.weights) == 1:
            return self
        means = self.means.reshape(len(self.means), -1) / np.linalg.norm(self.means, axis=(1, 2)).mean()
        groups = fcluster(linkage(means, "average"), POINT_SPREAD, "distance")
        members = [groups == group for group in np.unique(groups)]
        shares = np.array([self.weights[own].sum() for own in members])
        merged = [
            Mixture(self.weights[own] / share, self.means[own], self.covariances[own]).merged()
            for own, share in zip(members, shares, strict=True)
        ]
        _, means, covariances = map(np.concatenate, zip(*merged, strict=True))
        return Mixture(shares, means, covariances)

    def merged(self) -> "Mixture":
        """The one Gaussian with the same mean and covariance."""
        mean = np.tensordot(self.weights, self.means, 1)
        between = np.einsum("k,kap,kbq->apbq", self.weights, self.means - mean, self.means - mean)
        return Mixture(np.ones(1), mean[None], (np.tensordot(self.weights, self.covariances, 1) + between)[None])
