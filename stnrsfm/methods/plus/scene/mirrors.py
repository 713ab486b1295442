"""Each body's mirror image in depth. Perspective settles it, but too weakly for a real detector's errors."""

from itertools import combinations, product

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.scene.standing import INDEPENDENT_FRAMES, STEADY_FRAMES, Standing
from stnrsfm.numerics.geometry import centred

# Relative to a hypothesis's own cost.
LEVEL_WEIGHT, OCCLUSION_WEIGHT = 3.0, 60.0
PERSISTENCE = 10  # frames for which a gap or a low confidence usually lasts
MOST_JOINT_MIRRORS = 10


def best_mirrors(options: list[list[Standing]], costs: list[list[float]]) -> tuple[list[int], list[float]]:
    """Which option of each body wins, and by how much.

    A body hides its far side. If it stands, its feet are level, and it leans as the others do.
    """
    standing = [body for body, own in enumerate(options) if all(option.down is not None for option in own)]

    def cues(body: int, option: Standing) -> float:
        level = LEVEL_WEIGHT * _unevenness(option) if body in standing else 0
        return OCCLUSION_WEIGHT * _far_side_clarity(option) + level

    costs = [
        [cost + cues(body, options[body][index]) for index, cost in enumerate(own)] for body, own in enumerate(costs)
    ]
    ties = {
        (one, other): [[_leaning(a, b) for b in options[other]] for a in options[one]]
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


def _far_side_clarity(body: Standing) -> float:
    """The correlation of a point's depth in the body with how well it is detected, less what chance explains."""
    if body.clarity is None:
        return 0.0
    ranges, inside = np.linalg.norm(body.points[body.shown], axis=1), ~np.isnan(body.clarity)
    depth, clarity = (
        np.where(inside, values - values.sum(axis=0, where=inside) / np.maximum(inside.sum(axis=0), 1), 0)
        for values in (centred(ranges), body.clarity)
    )
    correlation = np.sum(depth * clarity) / (np.linalg.norm(depth) * np.linalg.norm(clarity) + 1e-12)
    chance = 2 * np.sqrt(PERSISTENCE / depth.size)
    return float(correlation - np.clip(correlation, -chance, chance))


def _unevenness(body: Standing) -> float:
    """The log mean square of the difference in height between the two lowest points."""
    heights = np.sort(np.einsum("fa,fap->fp", gaussian_filter1d(body.down, STEADY_FRAMES, axis=0), body.points))
    return float(np.log(np.mean((np.diff(heights[body.shown, -2:]) / body.size) ** 2) + 0.005**2))


def _leaning(one: Standing, other: Standing) -> float:
    """The log mean square of the angle between two bodies' axes."""
    assert one.down is not None
    assert other.down is not None
    return float(np.log(np.mean(np.sum((one.down - other.down)[one.shown & other.shown] ** 2, axis=1)) + 0.05**2))
