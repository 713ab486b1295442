"""Where the fit of a floor starts: the camera's tilt, a flat body or a model's, and each frame's heading and place."""

import numpy as np
from scipy.spatial.transform import Rotation

from stnrsfm.models.floor.footage import Footage, apparent_radius
from stnrsfm.models.floor.upright import FixedCamera, Upright, placed
from stnrsfm.models.mixture import Mixture
from stnrsfm.models.scales import CLEAR_CHANGE, POINT_SPREAD, TRACKER_ERROR
from stnrsfm.models.viewpoint import HEADINGS
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import places_about_z
from stnrsfm.numerics.geometry import pair_distances, rms_radius, turns_about_z, unit_rays

# Degrees from the line of sight, and from the image's top. Only a camera that looks down may be turned any way.
TILTS = ((0, 0), (30, 0), (30, 90), (30, 180), (30, 270), (60, 0), (85, 0))


def camera_with(up: Array, focal: float) -> FixedCamera:
    """Return a camera that sees "up" in this direction. Its heading is arbitrary, since the floor has none."""
    return FixedCamera(_turn_from_z(up), focal)


def first_cameras(sight: Array, focal: float, from_below: bool) -> list[FixedCamera]:
    """Return the cameras to start from, for a line of `sight` (3,).

    The first looks straight down, or up `from_below`.
    """
    tilts, sides = np.radians(TILTS).T
    ups = np.array([np.sin(tilts) * np.sin(sides), -np.sin(tilts) * np.cos(sides), np.cos(tilts)])
    if not from_below:
        ups[2] *= -1
    return [camera_with(up, focal) for up in (_turn_from_z(sight) @ ups).T]


def _turn_from_z(direction: Array) -> Array:
    return Rotation.align_vectors([direction / np.linalg.norm(direction)], [[0, 0, 1]])[0].as_matrix()


def nearness(mean: Array) -> Array:
    """Return a correlation (P, P) between the points of a shape, by which near points move and rise together."""
    return np.exp(-pair_distances(mean[None])[0] / POINT_SPREAD) + 0.02 * np.eye(mean.shape[1])


def flat_start(footage: Footage, camera: FixedCamera) -> tuple[Upright, Array]:
    """Start a body flat, in the mean shape of the points where its rays meet the floor. Return it and its places."""
    seen = ~np.isnan(footage.rays[:, :1])
    origin = _origin(footage, camera)
    directions = camera.turn.T @ unit_rays(np.nan_to_num(footage.rays) / camera.focal)
    eye = -camera.turn.T @ origin
    falls = np.maximum(-directions[:, 2:] * np.sign(eye[2]), 0.05)  # a ray may pass over the horizon
    hits = eye + directions * abs(eye[2]) / falls
    mean, headings, shifts = places_about_z(hits * [[1], [1], [0]], seen)
    ever = seen[:, 0].any(axis=0)
    centre = mean[:, ever].mean(axis=1, keepdims=True)
    mean = (mean - centre) * ever
    shifts = shifts + turns_about_z(headings) @ centre
    unit = rms_radius(mean) or 1.0
    covariance = np.kron(np.eye(3), (2 * CLEAR_CHANGE) ** 2 * nearness(mean / unit))  # until it is learned
    # The covariance will hold the tracker's errors too, and the less is left to the noise, the sooner heights rise.
    body = Upright(mean / unit, covariance, origin / unit, TRACKER_ERROR / 2 * apparent_radius(footage.rays))
    return body, np.c_[headings, shifts[:, :2, 0] / unit]


def model_start(footage: Footage, camera: FixedCamera, model: Mixture) -> tuple[Upright, Array]:
    """Start a body with a model's mean and covariance, and return it and its places.

    The model is centred, so the covariance is widened to let its centre rise.
    """
    _, (mean,), (covariance,) = model
    unit, points = rms_radius(mean[None]), mean.shape[1]
    rising = np.kron(np.diag([0, 0, 1]), np.full((points, points), CLEAR_CHANGE**2))
    covariance = covariance.reshape(3 * points, -1) / unit**2 + rising
    body = Upright(mean / unit, covariance, _origin(footage, camera), TRACKER_ERROR * apparent_radius(footage.rays))
    for _ in range(2):  # the view foreshortens the body, and some of its points are seldom seen
        points_seen = camera.turn @ placed(body.mean, first_places(body, camera, footage.rays)) + body.origin
        image = camera.focal * points_seen[:, :2] / points_seen[:, 2:] + 0 * footage.rays
        growth = np.clip(apparent_radius(image) / apparent_radius(footage.rays), 0.5, 2)
        body = body._replace(origin=growth * body.origin)
    return body, first_places(body, camera, footage.rays)


def _origin(footage: Footage, camera: FixedCamera) -> Array:
    return (footage.middle * [1, 1, camera.focal])[:, None] / apparent_radius(footage.rays)


def first_places(body: Upright, camera: FixedCamera, rays: Array) -> Array:
    """Return each frame's heading, x and y (F, 3) that bring the mean shape nearest to the rays, by a grid search."""
    spreads = body.covariance.diagonal().reshape(3, -1).mean(axis=0)
    weights = ~np.isnan(rays[:, 0]) / (spreads + np.median(spreads))
    headings = np.c_[2 * np.pi * np.arange(HEADINGS) / HEADINGS, np.zeros((HEADINGS, 2))]
    shapes = placed(body.mean, headings)
    eye = -camera.turn.T @ body.origin
    shapes = (shapes - eye).mT  # (H, P, 3) as seen from the camera
    directions = (camera.turn.T @ unit_rays(np.nan_to_num(rays) / camera.focal)).mT
    across = (np.eye(3) - directions[..., None] * directions[..., None, :]) * weights[..., None, None]  # (F, P, 3, 3)
    pulls = shapes.reshape(HEADINGS, -1) @ across[..., :2].reshape(len(rays), -1, 2)
    shifts = -pulls @ np.linalg.inv(across.sum(axis=1)[:, :2, :2] + 1e-6 * np.eye(2))
    costs = across.reshape(len(rays), -1) @ (shapes[..., None] * shapes[..., None, :]).reshape(HEADINGS, -1).T
    best = np.argmin(costs + np.sum(shifts * pulls, axis=2), axis=1)
    return np.c_[headings[best, 0], shifts[np.arange(len(rays)), best]]
