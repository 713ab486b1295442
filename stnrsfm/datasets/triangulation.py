"""Triangulating a ground truth from several calibrated cameras that detect the same points."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import unit_rays
from stnrsfm.numerics.lens import Lens, intrinsic_matrix, projected


class Camera(NamedTuple):
    """A calibrated camera, in whose coordinates a point X of the world lies at rotation·X + translation."""

    lens: Lens
    rotation: Array
    translation: Array  # (3, 1)

    @property
    def intrinsics(self) -> Array:
        return intrinsic_matrix(self.lens.focal, self.lens.principal_point)

    def pixels(self, points: Array) -> Array:
        """Project world points (F, 3, P) to pixels (F, 2, P)."""
        return projected(self.rotation @ points + self.translation, self.intrinsics, self.lens.distortion)


def by_best_pair(cameras: Sequence[Camera], pixels: Array, agreeing: float) -> Array:
    """Triangulate each point (F, 3, P) from the pair of cameras that most others agree with.

    A camera agrees if its reprojection error is under `agreeing` pixels, and ties go to the smallest error. The
    `pixels` are (cameras, F, 2, P).
    """
    lines = [
        (-camera.rotation.T @ camera.translation, camera.rotation.T @ unit_rays(camera.lens.rays(image)))
        for camera, image in zip(cameras, pixels, strict=True)
    ]
    options, costs = [], []
    for pair in combinations(range(len(cameras)), 2):
        options.append(_midpoint(*lines[pair[0]], *lines[pair[1]]))
        misses = np.linalg.norm([camera.pixels(options[-1]) for camera in cameras] - pixels, axis=2)
        agree = misses < agreeing
        cost = np.where(agree, misses / (len(cameras) * agreeing) - 1, 0).sum(axis=0)
        costs.append(np.where(agree[list(pair)].all(axis=0), cost, np.inf))
    best = np.take_along_axis(np.array(options), np.argmin(costs, axis=0)[None, :, None], axis=0)[0]
    return np.where(np.isfinite(np.min(costs, axis=0))[:, None], best, np.nan)


def by_all(cameras: Sequence[Camera], pixels: Array) -> Array:
    """Triangulate the points (F, 3, P) nearest to the rays of all the cameras. They are NaN unless all see them."""
    precision, pull = 1e-12 * np.eye(3), 0.0
    for camera, image in zip(cameras, pixels, strict=True):
        directions = (camera.rotation.T @ unit_rays(camera.lens.rays(image))).mT
        across = np.nan_to_num(np.eye(3) - directions[..., None] * directions[..., None, :])
        precision = precision + across
        pull = pull - across @ camera.rotation.T @ camera.translation
    points = np.linalg.solve(precision, pull)[..., 0].mT
    return np.where(np.isnan(pixels[:, :, :1]).any(axis=0), np.nan, points)


def _midpoint(origin: Array, direction: Array, other_origin: Array, other_direction: Array) -> Array:
    """Return the middle of the shortest segment between two lines, each through (3, 1) along unit vectors (F, 3, P)."""
    cosine, along, other_along = (
        np.sum(one * other, axis=1, keepdims=True)
        for one, other in (
            (direction, other_direction),
            (direction, other_origin - origin),
            (other_direction, origin - other_origin),
        )
    )
    reach = along + cosine * other_along
    other_reach = other_along + cosine * along
    return (origin + other_origin + (reach * direction + other_reach * other_direction) / (1 - cosine**2)) / 2
