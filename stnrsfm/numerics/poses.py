"""Comparing whole bodies in the image, and following each body from frame to frame."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import known_median

CLEAR = 0.3  # a step is clearly shorter than another if it is under this share of it
LONGEST_ABSENCE = 30  # frames, after which a body may be anywhere


def box_sizes(poses: Array) -> Array:
    """Return the diagonals of the bounding boxes of poses (..., 2, J)."""
    return np.linalg.norm(np.fmax.reduce(poses, axis=-1) - np.fmin.reduce(poses, axis=-1), axis=-1) + 1e-12


def pose_distances(one: Array, other: Array) -> Array:
    """Return the median distance of the joints that both poses (..., 2, J) show, over the larger box's diagonal.

    It is NaN for poses that share fewer than 3 joints.
    """
    apart = np.linalg.norm(one - other, axis=-2)
    shared = np.sum(apart >= 0, axis=-1)
    return np.where(shared >= 3, known_median(apart, axis=-1) / np.fmax(box_sizes(one), box_sizes(other)), np.nan)


def followed(poses: Array) -> Array:
    """Follow each body through a tracker's slots, and return its slot (F, B) among the poses (F, B, 2, J).

    A body keeps its slot until its motion clearly continues in another.
    """
    frames, bodies = poses.shape[:2]
    everyone = np.arange(bodies)
    present = np.asarray(~np.isnan(poses[:, :, 0]).all(axis=2))
    last = np.maximum.accumulate(np.where(present, np.arange(frames)[:, None], -1), axis=0)
    steps = np.stack([pose_distances(poses[1:, body], poses[last[:-1, body], body]) for body in everyone], axis=1)
    steps[last[:-1] < 0] = np.nan
    # The lower quartile, since identities that mean nothing change in half of the steps.
    pace = np.quantile(steps[steps >= 0], 0.25) if (steps >= 0).any() else np.inf
    sudden = present[1:] & ~(steps <= max(pace / CLEAR, CLEAR**2)) & (pace < CLEAR)
    slots_by_frame = np.empty((frames, bodies), dtype=int)
    slots = everyone
    since = 0
    before = np.full(poses.shape[1:], np.nan)
    seen_at = np.full(bodies, -1)
    for frame in (np.flatnonzero(sudden.any(axis=1)) + 1).tolist():
        fresh = last[frame - 1, slots] >= since
        seen_at[fresh] = last[frame - 1, slots[fresh]]
        before[fresh] = poses[seen_at[fresh], slots[fresh]]
        costs = np.minimum(pose_distances(before[:, None], poses[frame]), 1)
        costs[frame - seen_at > LONGEST_ABSENCE] = np.nan
        best = linear_sum_assignment(np.nan_to_num(costs, nan=1) - CLEAR**3 * (slots[:, None] == everyone))[1]
        # Bodies change slots only if that fits far better than staying. Those that were seen most recently decide.
        movers = best != slots
        movers &= seen_at >= seen_at.max(initial=0, where=movers) - 1
        staying, moving = (np.fmax.reduce(costs[everyone, each][movers], initial=np.nan) for each in (slots, best))
        if moving < CLEAR * staying:
            slots_by_frame[since:frame], slots, since = slots, best, frame
    slots_by_frame[since:] = slots
    return slots_by_frame


def changes(slots: Array) -> Array:
    """Return the frames in which any body changes its slot."""
    return np.flatnonzero(np.diff(slots, axis=0).any(axis=1)) + 1
