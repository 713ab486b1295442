"""Identities for detections that have none."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from stnrsfm.formats.guards import check_size
from stnrsfm.numerics import Array

LONGEST_ABSENCE = 60  # frames
LONGEST_COAST = 15  # frames for which a hidden body is expected to keep its velocity
# The scatter of a joint round where it is expected, in sizes of its body: at once, for each frame unseen, and at most.
SCATTER, DRIFT, MOST_SCATTER = 0.03, 0.015, 0.4
BLUNDERS = 0.1  # the share of the joints that may be anywhere
INERTIA = 0.7  # of a velocity


@dataclass
class _Track:
    number: int
    pose: Array  # (2, J) each joint where it was last seen, carried along with the body since
    seen_at: Array  # (J,) the frame of that
    velocity: Array
    last: int

    def expected(self, frame: int) -> Array:
        return self.pose + min(frame - self.last, LONGEST_COAST) * self.velocity[:, None]

    def follow(self, pose: Array, frame: int) -> None:
        seen = ~np.isnan(pose[0])
        common = seen & (self.seen_at == self.last)
        shift = np.median((pose - self.pose)[:, common], axis=1) if common.any() else np.zeros(2)
        self.velocity = INERTIA * self.velocity + (1 - INERTIA) * shift / (frame - self.last)
        self.pose = np.where(seen, pose, self.pose + shift[:, None])
        self.seen_at, self.last = np.where(seen, frame, self.seen_at), frame


def _sizes(poses: Array) -> Array:
    """The diagonals of the boxes round poses (..., 2, J)."""
    return np.linalg.norm(np.fmax.reduce(poses, axis=-1) - np.fmin.reduce(poses, axis=-1), axis=-1) + 1e-12


def _evidence(tracks: list[_Track], poses: Array, frame: int) -> Array:
    """The log likelihood ratio (tracks, poses) of "the same body" to "any body nearby", summed over the joints."""
    check_size(f"the pairs of detections in frame {frame}", (len(tracks), *poses.shape))
    expected = np.array([track.expected(frame) for track in tracks])
    sizes = np.maximum(_sizes(expected)[:, None], _sizes(poses))[..., None]
    scatter = np.minimum(SCATTER + DRIFT * (frame - np.array([track.seen_at for track in tracks])), MOST_SCATTER)
    squares = np.sum((expected[:, None] - poses) ** 2, axis=2) / (sizes * scatter[:, None]) ** 2
    # Student's t with two degrees of freedom, over an even density in a square of two sizes.
    ratio = 4 / (2 * np.pi * scatter[:, None] ** 2 * (1 + squares / 2) ** 2)
    return np.nansum(np.log(BLUNDERS + (1 - BLUNDERS) * ratio), axis=2)


def linked(frames: Array, poses: Array) -> Array:
    """An identity (N,) for each pose (N, 2, J) with NaN where unseen. Its frame (N,) counts in steps of one."""
    order = np.argsort(frames, kind="stable")
    identities, count = np.empty(len(frames), dtype=int), 0
    tracks: list[_Track] = []
    for rows in np.split(order, np.flatnonzero(np.diff(frames[order])) + 1):
        frame, new = int(frames[rows[0]]), np.ones(len(rows), dtype=bool)
        if tracks := [track for track in tracks if frame - track.last <= LONGEST_ABSENCE]:
            evidence = np.maximum(_evidence(tracks, poses[rows], frame), 0)
            for track, place in zip(*linear_sum_assignment(evidence, maximize=True), strict=True):
                if evidence[track, place] > 0:
                    tracks[track].follow(poses[rows[place]], frame)
                    identities[rows[place]], new[place] = tracks[track].number, False
        for row in rows[new]:
            tracks.append(_Track(count, poses[row], np.full(poses.shape[2], frame), np.zeros(2), frame))
            identities[row], count = count, count + 1
    return _stitched(identities, frames, poses, order)


def _stitched(identities: Array, frames: Array, poses: Array, order: Array) -> Array:
    """Join a track that ends to one of its size that begins soon after and close by, the closest pairs first."""
    first = order[np.unique(identities[order], return_index=True)[1]]
    last = order[::-1][np.unique(identities[order[::-1]], return_index=True)[1]]
    centres, sizes = np.nanmean(poses, axis=2), _sizes(poses)
    starts = frames[first]  # sorted, since tracks are numbered as they start
    pairs = []
    for before, end in enumerate(last):
        after = np.arange(*np.searchsorted(starts, [frames[end] + 1, frames[end] + LONGEST_ABSENCE + 1]))
        reach = sizes[end] * (1 + 2 * DRIFT * (starts[after] - frames[end]))
        costs = np.linalg.norm(centres[first[after]] - centres[end], axis=1) / reach
        costs += np.abs(np.log2(sizes[first[after]] / sizes[end])) + (starts[after] - frames[end]) / LONGEST_ABSENCE / 4
        pairs += [(cost, before, track) for cost, track in zip(costs, after, strict=True) if cost < 1]
    root, continued = np.arange(len(first)), set()
    for _, before, track in sorted(pairs):
        if before not in continued and root[track] == track:
            root[track] = before
            continued.add(before)
    for later in range(len(root)):
        root[later] = root[root[later]]
    return np.unique(root[identities], return_inverse=True)[1]
