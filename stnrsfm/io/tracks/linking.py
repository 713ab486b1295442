"""Linking detections over time into individuals, for files that give no identities."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from stnrsfm.io.guards import check_size
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import known_median
from stnrsfm.numerics.poses import LONGEST_ABSENCE, box_sizes, pose_distances

LONGEST_COAST = 15  # frames for which a hidden body is expected to keep its velocity
# How far a body, and a joint within it, stray from their prediction, in sizes of the body. The scatter is there at
# once, and the drift is added for each frame.
BODY_SCATTER, BODY_DRIFT = 0.01, 0.01
JOINT_SCATTER, JOINT_DRIFT = 0.02, 0.005
ANY_BODY, ANY_JOINT = 0.8, 0.12  # the same for some other body nearby, and for its joints
BLUNDERS = 0.1  # the share of the joints that may be anywhere
PLACE_WEIGHT = 4  # a body's place counts as much as so many of its joints
SAME_BODY = 0.035  # two poses that differ by less of their size are one body; dancers who hide each other reach 0.05
MEMORY = 3  # frames over which a velocity is averaged


@dataclass
class _Track:
    number: int
    pose: Array  # (2, J) each joint where it was last seen, carried along with the body since
    seen_at: Array  # (J,) the frame of that
    velocity: Array
    last: int
    steps: int = 0

    def expected(self, frame: int) -> Array:
        """Predict the pose in a frame from the track's velocity."""
        return self.pose + min(frame - self.last, LONGEST_COAST) * self.velocity[:, None]

    def follow(self, pose: Array, frame: int) -> None:
        """Extend the track by a detection. Its unseen joints move with the seen ones."""
        seen = ~np.isnan(pose[0])
        shift = known_median(np.where(self.seen_at == self.last, pose - self.pose, np.nan), axis=1, otherwise=0)
        self.steps += 1
        self.velocity = self.velocity + (shift / (frame - self.last) - self.velocity) / min(self.steps, MEMORY)
        self.pose = np.where(seen, pose, self.pose + shift[:, None])
        self.seen_at = np.where(seen, frame, self.seen_at)
        self.last = frame


def _ratio(squares: Array, scatter: Array, other: float) -> Array:
    """Return the ratio of two densities in the plane, each Student's t with two degrees of freedom."""
    scatter = np.minimum(scatter, 0.8 * other)
    return (other / scatter * (1 + squares / (2 * other**2)) / (1 + squares / (2 * scatter**2))) ** 2


def _evidence(tracks: list[_Track], poses: Array, frame: int) -> Array:
    """Return the log likelihood ratio (tracks, poses) of "the same body" to "another nearby", by place and pose."""
    check_size(f"the pairs of detections in frame {frame}", (len(tracks), *poses.shape))
    expected = np.array([track.expected(frame) for track in tracks])
    sizes = np.maximum(box_sizes(expected)[:, None], box_sizes(poses))
    misses = (poses - expected[:, None]) / sizes[..., None, None]
    shifts = known_median(misses, axis=3, otherwise=100)
    # A fast body, and one that has only just come, may well change its pace.
    drift = np.array([BODY_DRIFT * (1 + 3 / (1 + track.steps)) for track in tracks])[:, None]
    drift = drift + np.array([np.hypot(*track.velocity) / 3 for track in tracks])[:, None] / sizes
    scatter = BODY_SCATTER + drift * np.array([frame - track.last for track in tracks])[:, None]
    place = np.log(_ratio(np.sum(shifts**2, axis=2), scatter, ANY_BODY))
    ages = frame - np.array([track.seen_at for track in tracks])[:, None]
    joints = _ratio(np.sum((misses - shifts[..., None]) ** 2, axis=2), JOINT_SCATTER + JOINT_DRIFT * ages, ANY_JOINT)
    shared = np.sum(~np.isnan(joints), axis=2)
    evidence = np.minimum(shared, PLACE_WEIGHT) * place + np.nansum(np.log(BLUNDERS + (1 - BLUNDERS) * joints), axis=2)
    return np.where(place > -1, evidence, 0)


def repeated(frames: Array, poses: Array, scores: Array) -> Array:
    """Mark the poses (N, 2, J) that only repeat another of their frame (N,) whose scores (N, J) sum to more."""
    worth = np.sum(np.nan_to_num(scores, nan=np.nanmax(scores, initial=1)), axis=1, where=~np.isnan(poses[:, 0]))
    order = np.lexsort((-worth, frames))
    again = np.zeros(len(frames), dtype=bool)
    for gap in range(1, len(order)):
        if not (together := frames[order[gap:]] == frames[order[:-gap]]).any():
            break
        better, worse = order[:-gap][together], order[gap:][together]
        again[worse] |= pose_distances(poses[better], poses[worse]) < SAME_BODY
    return again


def linked(frames: Array, poses: Array) -> Array:
    """Give each pose (N, 2, J), with NaN where unseen, an identity (N,). Its frame (N,) must count in steps of one."""
    order = np.argsort(frames, kind="stable")
    identities, count = np.empty(len(frames), dtype=int), 0
    tracks: list[_Track] = []
    for rows in np.split(order, np.flatnonzero(np.diff(frames[order])) + 1):
        frame = int(frames[rows[0]])
        new = np.ones(len(rows), dtype=bool)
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
    centres, sizes = np.nanmean(poses, axis=2), box_sizes(poses)
    starts = frames[first]  # sorted, since tracks are numbered as they start
    pairs = []
    for before, end in enumerate(last):
        after = np.arange(*np.searchsorted(starts, [frames[end] + 1, frames[end] + LONGEST_ABSENCE + 1]))
        reach = sizes[end] * (1 + 3 * BODY_DRIFT * (starts[after] - frames[end]))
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
