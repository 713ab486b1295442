"""Projecting a model's Gaussians into the image, and their covariance between the image and the 3D points."""

import numpy as np

from stnrsfm.models.mixture import Mixture
from stnrsfm.numerics import Array
from stnrsfm.numerics.linear import invert_each, plus_identity


class Projection:
    """The Gaussian of y = X_xy − slopes·X_z + noise, where X is a turned shape with a free shift in x and y.

    Arrays run over the leading axes of `components` first. A shift in z would pass for a scale, so there is none.
    """

    def __init__(
        self, mixture: Mixture, components: Array, turns: Array, slopes: Array | None, variance: Array
    ) -> None:
        """Project the Gaussians `components` of the mixture into the image.

        `turns` (..., 3, 3) lead from upright axes to the camera's. `slopes` are (..., 2, P), and `variance` (..., P).
        An orthographic image needs no depth, so it takes no slopes and only the first two rows of the turns.
        """
        self.turns, self.slopes, self.leading, self.points = turns, slopes, components.shape, mixture.means.shape[2]
        shifts = np.kron(np.diag([1.0, 1, 0][: turns.shape[-2]]), np.ones((self.points, self.points)))
        self.means = turns @ mixture.means[components]
        self.covariance = self.turned(self.turned(mixture.covariances[components]).mT) + shifts
        self.expected, self.cross = self.observed(self.means), self.observed(self.covariance)  # of y; between y and X
        self.precision = plus_identity(self.observed(self.cross.mT), np.tile(variance, 2))
        self.log_determinants = invert_each(self.precision.reshape(-1, *self.precision.shape[-2:])).reshape(
            self.leading
        )

    def turned(self, values: Array) -> Array:
        """Rotate values (..., 3P, M) from upright axes to the camera's."""
        turned = self.turns @ values.reshape(*self.leading, 3, -1)
        return turned.reshape(*self.leading, turned.shape[-2] * self.points, -1)

    def observed(self, values: Array) -> Array:
        """Project values (..., 3P, M) in the camera's axes to the image (..., 2P, M)."""
        if self.slopes is None:
            return values.reshape(*self.leading, 2 * self.points, -1).copy()
        values = values.reshape(*self.leading, 3, self.points, -1)
        image = values[..., :2, :, :] - self.slopes[..., None] * values[..., 2:, :, :]
        return image.reshape(*self.leading, 2 * self.points, -1)


def best_scale(square: Array, product: Array, coordinates: Array | int) -> tuple[Array, Array]:
    """Return the t that minimises square·t² − 2·product·t − 2·coordinates·log t, and that minimum.

    The logarithm is the Jacobian of scaling an image by t. Without it, every image would shrink onto the mean.
    """
    scale = (product + np.sqrt(product**2 + 4 * square * coordinates)) / (2 * square)
    return scale, scale * (square * scale - 2 * product) - 2 * coordinates * np.log(scale)
