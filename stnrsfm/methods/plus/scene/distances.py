"""Each body's distance. A pinhole leaves it open, for a larger body farther away looks the same."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from stnrsfm.methods.plus.scene.body_in_camera import STEADY_FRAMES, BodyInCamera
from stnrsfm.models.scales import KNOWN_TILT, POSE_FRAMES, SIZE_SPREAD, TILT_SPREAD, TRACKER_ERROR
from stnrsfm.numerics import Array


def relative_scales(bodies: list[BodyInCamera], use_floor: bool) -> tuple[Array, bool]:
    """Return the factor for each body's points, and whether the floor alone gives all of them to within 10 %.

    Bodies are taken to be of one size, unless their common floor says otherwise.
    """
    sizes = np.array([body.size for body in bodies])
    if all(body.model_size for body in bodies):  # unlike a body's extent, that does not depend on its pose
        builds = np.array([body.model_size for body in bodies], dtype=float)
        sizes = builds * np.median(sizes / builds)
    sized = sizes > 1e-3 * sizes.max()  # a lone point keeps the distance that it has
    scales = np.ones(len(bodies))
    if sized.sum() < 2:
        return scales, False
    alike = np.log(sizes[sized]).mean() - np.log(sizes[sized])
    change, on_floor = np.zeros(sized.sum()), False
    if use_floor:
        standing = [body for body, flag in zip(bodies, sized, strict=True) if flag]
        found, variance = _from_floor(standing, np.exp(alike) / (sizes[sized][0] * np.exp(alike[0])))
        # A flattened body tilts the floor, so only whole ones can show that their sizes clearly differ.
        kept = np.mean([body.kept for body in standing])
        variance = variance + SIZE_SPREAD**2 / 2  # what systematic errors alone add
        surprise = np.maximum(found**2 - 4 * (variance + SIZE_SPREAD**2), 0)  # beyond two standard deviations
        prior = kept * SIZE_SPREAD**2
        if kept == 1:
            prior = prior + 4 * surprise  # a standard deviation of twice that excess
        change = found * prior / (prior + variance)
        on_floor = bool(sized.all() and variance.max() < 0.1**2)
    scales[sized] = np.exp(alike + change)
    return scales, on_floor


def _from_floor(bodies: list[BodyInCamera], to_unit_size: Array) -> tuple[Array, Array]:
    """Return the log of the further scale that puts each body's lowest point on one plane, and its variance."""
    shown = np.array([body.shown for body in bodies])
    axes = [body.shown[:, None] * body.down for body in bodies if body.down is not None]
    down = gaussian_filter1d(np.sum(axes, axis=0), STEADY_FRAMES, axis=0) if axes else np.zeros((shown.shape[1], 3))
    down[:, 1] += 1e-9
    down /= np.linalg.norm(down, axis=1, keepdims=True)
    tilt_spread = KNOWN_TILT if axes else TILT_SPREAD
    attendance = gaussian_filter1d(shown.sum(axis=0) * 1.0, STEADY_FRAMES) + 1e-12

    def residuals(unknowns: Array, roughness: float) -> Array:
        normal = down + np.array([unknowns[0], 0, unknowns[1]])
        logs = unknowns[2:]
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        heights = np.array([np.einsum("fa,fap->fp", normal, body.points).max(axis=1) for body in bodies])
        heights *= (to_unit_size * np.exp(logs - logs.mean()))[:, None]
        floor = gaussian_filter1d(np.sum(shown * heights, axis=0), STEADY_FRAMES) / attendance
        misses = (heights - floor)[shown] / (roughness * np.sqrt(POSE_FRAMES))
        return np.r_[misses, unknowns[:2] / tilt_spread, logs]

    fit = least_squares(residuals, np.zeros(2 + len(bodies)), args=(TRACKER_ERROR,))
    roughness = TRACKER_ERROR * max(1, np.sqrt(POSE_FRAMES * np.mean(fit.fun[: shown.sum()] ** 2)))
    fit = least_squares(residuals, fit.x, args=(roughness,))
    contrasts = np.eye(len(bodies)) - 1 / len(bodies)
    covariance = contrasts @ np.linalg.inv(fit.jac.T @ fit.jac)[2:, 2:] @ contrasts
    return contrasts @ fit.x[2:], covariance.diagonal()
