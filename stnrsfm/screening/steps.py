"""Steps from one frame to the next that no motion explains: none at all, or bodies that take each other's places."""

from collections.abc import Iterator

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, known_median

CLEAR = 0.3  # one step is clearly less than another under this share of it
SAMPLED_FRAMES, SAMPLED_POINTS = 2000, 64
LONGEST_ABSENCE = 30  # frames, after which a body may be anywhere


def repeated_share(tracks: Array) -> float:
    """Of the frames in which the bodies move, the share that only repeats the frame before."""
    sample = tracks[:SAMPLED_FRAMES, :, evenly(tracks.shape[2], SAMPLED_POINTS)]
    steps = known_median(np.linalg.norm(np.diff(sample, axis=0), axis=1), axis=1)
    before, own, after = steps[:-2], steps[1:-1], steps[2:]
    moving = np.fmax(own, np.minimum(before, after)) > 0
    return float(np.sum(own < CLEAR**2 * np.minimum(before, after)) / max(moving.sum(), LONGEST_ABSENCE / 3))


def box_sizes(poses: Array) -> Array:
    """The diagonals of the boxes round poses (..., 2, J)."""
    return np.linalg.norm(np.fmax.reduce(poses, axis=-1) - np.fmin.reduce(poses, axis=-1), axis=-1) + 1e-12


def pose_distances(one: Array, other: Array) -> Array:
    """The median over the joints that both poses (..., 2, J) show, or infinity."""
    return known_median(np.linalg.norm(one - other, axis=-2), axis=-1, otherwise=np.inf)


def takeovers(poses: Array) -> Iterator[tuple[int, dict[int, int]]]:
    """Each frame of poses (F, B, 2, J) in which bodies clearly go on from where others were, and from which."""
    frames, bodies = poses.shape[:2]
    there = np.asarray(~np.isnan(poses[:, :, 0]).all(axis=2))
    last = np.maximum.accumulate(np.where(there, np.arange(frames)[:, None], -frames - LONGEST_ABSENCE), axis=0)
    recent = np.arange(frames)[:, None] - last < LONGEST_ABSENCE
    last = np.maximum(last, 0)
    own = np.stack([pose_distances(poses[1:, body], poses[last[:-1, body], body]) for body in range(bodies)], axis=1)
    own[~recent[:-1]] = np.inf
    # The lower quartile, since identities that mean nothing change in half of the steps.
    pace = np.sort(own[np.isfinite(own)])
    sudden = there[1:] & (CLEAR * own > (pace[len(pace) // 4] if len(pace) else 0))
    sudden &= own > CLEAR**2 * box_sizes(poses[1:])
    for step in np.flatnonzero(sudden.any(axis=1)).tolist():
        before, now = poses[last[step], np.arange(bodies)], poses[step + 1]
        costs = np.where(recent[step, :, None], pose_distances(before[:, None], now), np.inf)
        taken = {}
        for body, source in enumerate(costs.argmin(axis=0).tolist()):
            staying = min(own[step, body], own[step, source])
            if costs[source, body] < CLEAR * min(staying, box_sizes(now[body])) and staying < np.inf:
                taken[body] = source
        if taken:
            yield step + 1, taken


def is_exchange(taken: dict[int, int]) -> bool:
    """Whether those who take others' places are those who lose theirs."""
    return sorted(taken) == sorted(taken.values())
