"""What bodies before a pinhole camera have in common: an up, a floor, and often a size.

The camera leaves each body's scale open, for a larger one farther away looks the same. It settles each body's mirror
image, but only weakly.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, pair_distances

UPRIGHT = 0.6  # the least mean cosine between a standing body's axis and the image's vertical
STEADY_FRAMES = 60  # over which up and the camera's height are averaged
INDEPENDENT_FRAMES = 30
SIZE_SPREAD = 0.05  # between bodies of one kind
# The floor's tilt from the axes of standing bodies, or else from the image's vertical; and its roughness, in bodies.
KNOWN_TILT, UNKNOWN_TILT, ROUGHNESS = 0.05, 0.5, 0.02
FLOOR_SPREAD = 0.04  # what systematic errors alone add to a scale from the floor
LEVEL_WEIGHT = 3.0
MOST_JOINT_MIRRORS = 10


@dataclass(frozen=True)
class Standing:
    """One body over all the scene's frames."""

    points: Array  # (F, 3, P) in camera coordinates
    shown: Array  # (F,) frames in which enough of it is seen

    @cached_property
    def size(self) -> float:
        """Its usual longest extent."""
        frames = np.flatnonzero(self.shown)
        shapes = centred(self.points[frames[evenly(len(frames), 100)]])
        return float(np.quantile(pair_distances(shapes).max(axis=(1, 2)), 0.8))

    @cached_property
    def down(self) -> Array | None:
        """(F, 3) its long axis, if it is long and stands upright in the image."""
        if self.points.shape[2] < 3:
            return None
        shapes = centred(self.points)
        axes, extents, _ = np.linalg.svd(shapes[self.shown], full_matrices=False)
        axes = axes[:, :, 0] * np.sign(axes[:, 1, :1])
        if axes[:, 1].mean() < UPRIGHT or np.median(extents[:, 0] - 1.5 * extents[:, 1]) <= 0:
            return None
        down = shapes @ np.einsum("fa,fap->p", axes, shapes[self.shown])
        return down / (np.linalg.norm(down, axis=1, keepdims=True) + 1e-300)

    @property
    def unevenness(self) -> float:
        """The log mean square of the difference in height between a standing body's two lowest points."""
        assert self.down is not None
        heights = np.sort(np.einsum("fa,fap->fp", gaussian_filter1d(self.down, STEADY_FRAMES, axis=0), self.points))
        return float(np.log(np.mean((np.diff(heights[self.shown, -2:]) / self.size) ** 2) + 0.005**2))


def best_mirrors(options: list[list[Standing]], costs: list[list[float]]) -> tuple[list[int], list[float]]:
    """Which option of each body wins, and by how much. Standing bodies should lean alike, on level feet."""

    def leaning(one: Standing, other: Standing) -> float:
        assert one.down is not None
        assert other.down is not None
        shared = one.shown & other.shown
        return float(np.log(np.mean(np.sum((one.down - other.down)[shared] ** 2, axis=1)) + 0.05**2))

    standing = [body for body, own in enumerate(options) if all(option.down is not None for option in own)]
    costs = [
        [cost + LEVEL_WEIGHT * option.unevenness for cost, option in zip(own, options[body], strict=True)]
        if body in standing
        else own
        for body, own in enumerate(costs)
    ]
    ties = {
        (one, other): [[leaning(a, b) for b in options[other]] for a in options[one]]
        for one, other in combinations(standing[:MOST_JOINT_MIRRORS], 2)
        if np.sum(options[one][0].shown & options[other][0].shown) >= INDEPENDENT_FRAMES
    }

    def total(choice: tuple[int, ...]) -> float:
        alone = sum(own[index] for own, index in zip(costs, choice, strict=True))
        return alone + sum(tie[choice[one]][choice[other]] for (one, other), tie in ties.items())

    tied = {body for pair in ties for body in pair}
    ranges = [range(len(own)) if body in tied else [int(np.argmin(own))] for body, own in enumerate(costs)]
    best = min(product(*ranges), key=total)
    margins = [
        total((*best[:body], 1 - best[body], *best[body + 1 :])) - total(best) if len(own) > 1 else np.inf
        for body, own in enumerate(costs)
    ]
    return list(best), margins


def relative_scales(bodies: list[Standing], use_floor: bool) -> Array:
    """The factor for each body's points. Bodies are of one size, unless their common floor says otherwise."""
    sizes = np.array([body.size for body in bodies])
    sized = sizes > 1e-3 * sizes.max()  # a lone point keeps the distance that it has
    scales = np.ones(len(bodies))
    if sized.sum() < 2:
        return scales
    alike = np.log(sizes[sized]).mean() - np.log(sizes[sized])
    change = np.zeros(sized.sum())
    if use_floor:
        kept = [body for body, flag in zip(bodies, sized, strict=True) if flag]
        found, variance = _from_floor(kept, np.exp(alike) / (sizes[sized][0] * np.exp(alike[0])))
        # Cauchy's prior on the sizes gives way where the floor is sure that they differ.
        prior = SIZE_SPREAD**2 + np.maximum(4 * found**2 - 4 * variance, 0)
        change = found * prior / (prior + variance + FLOOR_SPREAD**2)
    scales[sized] = np.exp(alike + change)
    return scales


def _from_floor(bodies: list[Standing], to_unit_size: Array) -> tuple[Array, Array]:
    """The logarithm of the further scale of each body that puts its lowest point on one plane, and its variance."""
    shown = np.array([body.shown for body in bodies])
    axes = [body.shown[:, None] * body.down for body in bodies if body.down is not None]
    down = gaussian_filter1d(np.sum(axes, axis=0), STEADY_FRAMES, axis=0) if axes else np.zeros((shown.shape[1], 3))
    down[:, 1] += 1e-9
    down /= np.linalg.norm(down, axis=1, keepdims=True)
    tilt_spread = KNOWN_TILT if axes else UNKNOWN_TILT
    attendance = gaussian_filter1d(shown.sum(axis=0) * 1.0, STEADY_FRAMES) + 1e-12

    def residuals(unknowns: Array, roughness: float) -> Array:
        normal, logs = down + np.array([unknowns[0], 0, unknowns[1]]), unknowns[2:]
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        heights = np.array([np.einsum("fa,fap->fp", normal, body.points).max(axis=1) for body in bodies])
        heights *= (to_unit_size * np.exp(logs - logs.mean()))[:, None]
        floor = gaussian_filter1d(np.sum(shown * heights, axis=0), STEADY_FRAMES) / attendance
        misses = (heights - floor)[shown] / (roughness * np.sqrt(INDEPENDENT_FRAMES))
        return np.r_[misses, unknowns[:2] / tilt_spread, logs]

    fit = least_squares(residuals, np.zeros(2 + len(bodies)), args=(ROUGHNESS,))
    roughness = ROUGHNESS * max(1, np.sqrt(INDEPENDENT_FRAMES * np.mean(fit.fun[: shown.sum()] ** 2)))
    fit = least_squares(residuals, fit.x, args=(roughness,))
    contrasts = np.eye(len(bodies)) - 1 / len(bodies)
    covariance = contrasts @ np.linalg.inv(fit.jac.T @ fit.jac)[2:, 2:] @ contrasts
    return contrasts @ fit.x[2:], covariance.diagonal()
