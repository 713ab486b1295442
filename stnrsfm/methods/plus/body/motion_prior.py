"""A body moves in depth as it is seen to move in the image."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.numerics import Array
from stnrsfm.numerics.chain import Smoothness, undifferenced
from stnrsfm.numerics.geometry import centred
from stnrsfm.numerics.linear import plus_identity, spd_inverse


class MotionPrior:
    """Points accelerate in depth as much as in the image, as jointly, and at the same times."""

    def __init__(self, pose: Pose) -> None:
        accelerations = np.diff(centred(pose.points[:, :2]), 2, axis=0)
        rows = accelerations.reshape(-1, accelerations.shape[2])
        covariance = rows.T @ rows / len(rows)
        typical = np.trace(covariance) / len(covariance) + 1e-12
        # The large constant frees the motion that all points share.
        self.precision = spd_inverse(plus_identity(covariance + 1e4 * typical, 0.01 * typical))
        activity = np.mean((accelerations @ self.precision) * accelerations, axis=(1, 2))
        self.weights = 1 / (gaussian_filter1d(activity, 3) + 0.1)
        self.typical = typical

    def terms(self, pose: Pose, free: Array, weight: float) -> tuple[Smoothness, Array]:
        """The quadratic cost of a step, and its pull (F, K)."""
        owners, directions = pose.axes(free)
        points = pose.depth.shape[1]
        precision = weight * self.precision[np.ix_(owners, owners)]
        slopes = undifferenced(weight * self.weights[:, None, None] * np.diff(pose.points, 2, axis=0) @ self.precision)
        pull = -np.sum(directions * slopes[:, :, owners], axis=1)
        if pose.perspective:  # the distance moves as smoothly as a typical point, on its own
            stiffness = 1 / (self.typical * pose.perspective**2)
            precision[points] = precision[:, points] = 0
            precision[points, points], directions[:, 2, points] = stiffness, 1
            pull[:, points] -= undifferenced(stiffness * self.weights * np.diff(pose.distance, 2))
        return Smoothness(self.weights, precision, directions), pull
