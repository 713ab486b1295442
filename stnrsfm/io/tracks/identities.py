"""A file's own identities, checked against how the bodies move."""

from dataclasses import replace
from itertools import count, islice

import numpy as np

from stnrsfm.io.guards import check_size, inflected, listed
from stnrsfm.io.records import NoteOnBodies, ReaderSettings, TrackFile
from stnrsfm.io.skeletons import bones_among
from stnrsfm.io.tracks.individuals import linked_owners
from stnrsfm.io.tracks.linking import SAME_BODY
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.numerics.poses import changes, followed, pose_distances
from stnrsfm.scene import LANDMARK

# If bodies change places in a larger share of the frames, the file's identities are only the order of detection.
MANY_EXCHANGES = 0.05
MOST_BODIES, COMPARED_FRAMES = 50, 200


def with_checked_identities(found: TrackFile, settings: ReaderSettings) -> TrackFile:
    """Mend a tracker's identities: merge a body that has two names, and undo exchanges of names."""
    if (members := _alike_bodies(found)) is None or settings.identities == "given":
        return found
    assert found.body_names is not None
    poses = found.tracks[:, :, members].swapaxes(1, 2)
    names = list(found.body_names)
    numbers = np.arange(len(poses)) if found.frame_numbers is None else found.frame_numbers
    merged, twins = _without_twins(poses)
    way_out = f"{spell('dataset.identities', 'given')} keeps the file's own"
    unmoved = np.broadcast_to(np.arange(len(names)), merged.shape)
    places = unmoved if found.linked else followed(_at(poses, merged) if twins else poses)
    if len(frames := changes(places)) > max(MANY_EXCHANGES * len(poses), 2):
        places = _linked(found, members, poses, settings.picks(numbers), settings)
        spare = (name for number in count() if (name := f"body{number}") not in found.body_names)
        names = [*names, *islice(spare, places.shape[1])][: places.shape[1]]
        found.notes.append(
            f"its individuals change places in {len(frames)} frames, so their names seem to be only the order of "
            f"detection, and they are linked over time; {way_out}"
        )
        return _rearranged(found, members, places, names)
    if len(frames):
        who = [name for name, slots in zip(names, places.T, strict=True) if np.ptp(slots)]
        noun = inflected("frame", len(frames))
        what = f"exchange identities in {noun} {listed(list(map(str, numbers[frames])))}, which is put right; {way_out}"
        found.notes.append(NoteOnBodies(who, lambda who: f"{listed(who)} {what}"))
    for twin, body in twins.items():
        pair = names[twin], names[body]
        found.left_out.append(NoteOnBodies(pair, lambda pair: f"{pair[0]}, which is {pair[1]} detected twice"))
    places = np.take_along_axis(merged, places, axis=1)
    kept = [body for body in range(len(names)) if body not in twins]
    return _rearranged(found, members, places[:, kept], [names[k] for k in kept]) if twins or len(frames) else found


def _alike_bodies(found: TrackFile) -> Array | None:
    """Return the points (B, J) of the named bodies, if they all have the same joints and there is no ground truth."""
    bodies = found.body_names or ()
    if not 1 < len(bodies) <= MOST_BODIES or found.point_names is None or found.shape is not None:
        return None
    if len(found.tracks) < 3 or (found.frame_numbers is not None and np.ptp(np.diff(found.frame_numbers))):
        return None
    members = [np.flatnonzero(found.labels == label) for label in range(len(bodies))]
    joints = {
        tuple(found.point_names[point].removeprefix(f"{body}:") for point in points)
        for body, points in zip(bodies, members, strict=True)
    }
    return np.array(members) if len(joints) == 1 else None


def _at(values: Array, places: Array) -> Array:
    """Take values (F, B, D, J) from the slots `places` (F, K), with NaN where the slot is −1."""
    return np.where(places[:, :, None, None] < 0, np.nan, values[np.arange(len(values))[:, None], places])


def _without_twins(poses: Array) -> tuple[Array, dict[int, int]]:
    """Find twins, which are second detections of one body, and use each only to fill the gaps of its body.

    A match over most of a clip may be looser than one in a single frame. Return the slots (F, B), and each twin's body.
    """
    there = np.asarray(~np.isnan(poses[:, :, 0]).all(axis=2))
    places = np.tile(np.arange(poses.shape[1]), (len(poses), 1))
    twins = {}
    order = np.argsort(-there.sum(axis=0), kind="stable").tolist()
    for rank, twin in enumerate(order):
        for body in (body for body in order[:rank] if body not in twins):
            both = np.flatnonzero(there[:, twin] & there[:, body])
            sample = both[evenly(len(both), COMPARED_FRAMES)]
            apart = pose_distances(poses[sample, twin], poses[sample, body])
            if len(both) > there[:, twin].sum() / 2 and np.mean(apart < 2 * SAME_BODY) > 0.5:
                places[there[:, twin] & ~there[:, body], body], places[:, twin], twins[twin] = twin, -1, body
                break
    return places, twins


def _linked(found: TrackFile, members: Array, poses: Array, picked: Array, settings: ReaderSettings) -> Array:
    frames, slots = np.nonzero(~np.isnan(poses[:, :, 0]).all(axis=2))
    scores = np.ones(found.tracks.shape[::2]) if found.confidence is None else found.confidence
    owners, left_out = linked_owners(
        frames, poses[frames, slots], scores[frames[:, None], members[slots]], picked[frames], settings
    )
    found.left_out += left_out
    bodies, ranks = np.unique(owners[owners >= 0], return_inverse=True)
    check_size("its linked bodies", (len(poses), len(bodies), *poses.shape[2:]))
    places = np.full((len(poses), len(bodies)), -1)
    places[frames[owners >= 0], ranks] = slots[owners >= 0]
    return places


def _rearranged(found: TrackFile, members: Array, places: Array, names: list[str]) -> TrackFile:
    """Rebuild the tracks with the bodies `names`, each taken from its slots `places` (F, K). Landmarks come last."""
    assert found.point_names is not None and found.body_names is not None  # noqa: PT018
    landmarks = np.flatnonzero(found.labels == LANDMARK)
    each = members.shape[1]

    def moved(values: Array) -> Array:
        bodies = _at(values[:, :, members].swapaxes(1, 2), places).swapaxes(1, 2)
        return np.concatenate([bodies.reshape(*values.shape[:2], -1), values[:, :, landmarks]], axis=2)

    joints = [found.point_names[point].removeprefix(f"{found.body_names[0]}:") for point in members[0]]
    bones = found.skeleton
    if bones is not None:
        bones = bones_among(bones, members[0])
        bones = np.concatenate([bones + each * body for body in range(len(names))])
    return replace(
        found,
        tracks=moved(found.tracks),
        confidence=None if found.confidence is None else np.nan_to_num(moved(found.confidence[:, None])[:, 0]),
        labels=np.r_[np.repeat(np.arange(len(names)), each), np.full(len(landmarks), LANDMARK)],
        body_names=tuple(names),
        point_names=(*(f"{name}:{j}" for name in names for j in joints), *(found.point_names[p] for p in landmarks)),
        skeleton=bones,
    )
