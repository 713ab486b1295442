"""From detections of whole bodies to the tracks of the individuals who stay."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size, counted, listed
from stnrsfm.io.records import NoteOnBodies, ReaderSettings, TrackFile, least_score
from stnrsfm.io.tracks.linking import linked, repeated
from stnrsfm.io.tracks.named import named_tracks
from stnrsfm.io.tracks.rows import SPARSEST, Rows, gathered, numbering
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.scene import LEAST_POINTS

SOLVABLE_FRAMES = 15  # an individual who is well seen in so many frames is kept
# So is one who is seen in this share of as many frames as the most seen individual. The share is lower if the tracker
# named the individuals than if they were linked here.
LINKED_PRESENCE, NAMED_PRESENCE = 0.67, 0.05


def individuals(
    kind: str,
    rows: Rows,
    joints: Sequence[str],
    bones: Array,
    settings: ReaderSettings,
    usual_limit: float,
    names: Sequence[str] = (),
    noun: str = "person",
) -> TrackFile:
    """Turn rows of detections into the tracks of individuals, without those who only pass by.

    `rows.owners` are indices into `names`. If most rows have no owner, all are linked over time, and the individuals
    are named after `noun`.
    """
    if not len(rows.frames):
        raise InputError("it holds no detections")
    first, step, span = numbering([rows])
    numbers, ranks = np.unique(rows.frames.astype(np.int64), return_inverse=True)
    apart = span > SPARSEST * len(numbers)  # single images, and not a video with gaps
    rows = replace(rows, frames=ranks if apart else (rows.frames - first).astype(np.int64) // step)
    scores = rows.values[:, 2] if rows.values.shape[1] == 3 else np.ones(rows.values[:, 0].shape)
    placed = ~np.isnan(rows.values[:, :2]).any(axis=1) & ~(scores == 0)
    least = least_score(scores[placed], settings.min_likelihood, usual_limit)
    seen = placed & ~(scores < least)
    if not (usable := seen.any(axis=1)).any():
        raise InputError(
            f"no point has a position and a likelihood of {spell('dataset.min_likelihood', least)} or more"
        )
    picked = settings.picks(numbers[ranks])
    if named := np.mean(rows.owners[usable] >= 0) > 0.5:
        strays = int(np.sum(usable & (rows.owners < 0)))
        owners, left_out = staying(np.where(usable, rows.owners, -1), seen.sum(axis=1), picked, settings, names)
        if strays:
            left_out.insert(0, f"{counted(strays, 'detection')} of no track")
    else:
        poses = np.where(seen[:, None], rows.values[:, :2], np.nan)
        owners, left_out = linked_owners(rows.frames, poses, scores, picked, settings)
    stays = np.bincount(owners[owners >= 0]) > 0
    kept = [names[owner] if named else f"{noun}{place}" for place, owner in enumerate(np.flatnonzero(stays).tolist())]
    places = np.r_[np.where(stays, np.cumsum(stays) - 1, -1), -1]  # the last is for the rows without an owner
    try:
        check_size("the tracks", (len(numbers) if apart else span, 2, len(kept) * len(joints)))
    except InputError as error:
        advice = f"leave out those who pass by, as with {spell('dataset.min_presence', 0.1)}"
        raise InputError(f"with {len(kept):,} individuals, {error}; {advice}") from None
    values, frames = gathered([replace(rows, owners=owners)], places, lambda owner: kept[places[owner]])
    points = [(name if len(kept) > 1 else "", joint) for name in kept for joint in joints]
    if not named:
        kind += ", linked over time"
    settings = replace(settings, min_likelihood=least)
    found = named_tracks(kind, values, points, numbers if apart else first + step * frames, settings)
    found.labels = np.repeat(np.arange(len(kept)), len(joints))
    found.body_names = tuple(kept)
    found.left_out = left_out + found.left_out
    found.linked = not named
    if len(bones):
        found.skeleton = np.concatenate([bones + len(joints) * place for place in range(len(kept))])
    return found


def linked_owners(
    frames: Array, poses: Array, scores: Array, picked: Array, settings: ReaderSettings
) -> tuple[Array, list[str]]:
    """Link detections (N, 2, J) without identities. Return each one's owner or −1, and notes on what is left out."""
    again = repeated(frames, poses, scores)
    owners = np.full(len(frames), -1)
    usable = ~again & ~np.isnan(poses[:, 0]).all(axis=1)
    owners[usable] = linked(frames[usable], poses[usable])
    owners, left_out = staying(owners, np.sum(~np.isnan(poses[:, 0]), axis=1), picked, settings, ())
    if again.any():
        left_out.insert(0, f"{counted(int(again.sum()), 'second detection')} of the same body")
    return owners, left_out


def staying(
    owners: Array, points: Array, picked: Array, settings: ReaderSettings, names: Sequence[str]
) -> tuple[Array, list[str]]:
    """Return the owners (N,) with −1 for those who are seen too briefly to solve, and a note on them.

    Only the `picked` rows count. `points` (N,) is how many points each row shows.
    """
    counted = (owners >= 0) & picked
    counted = counted if counted.any() else owners >= 0
    presence = np.bincount(owners[counted], minlength=owners.max() + 1)
    if settings.min_presence is None:
        well_seen = np.bincount(owners[counted & (points >= LEAST_POINTS)], minlength=len(presence))
        stays = (well_seen >= SOLVABLE_FRAMES) | (
            presence >= (NAMED_PRESENCE if names else LINKED_PRESENCE) * presence.max()
        )
        reason = f"too little to solve; {spell('dataset.min_presence', 0)} keeps all"
    else:
        stays = presence >= settings.min_presence * presence.max()
        reason = spell("dataset.min_presence", settings.min_presence)
    stays = stays & (presence > 0)
    left_out: list[str] = []
    if brief := np.flatnonzero(~stays & (presence > 0)).tolist():
        why = f"seen in at most {presence[brief].max()} of the frames ({reason})"
        if names:
            left_out.append(NoteOnBodies([names[owner] for owner in brief], lambda who: f"{listed(who)}, {why}"))
        elif len(brief) > 1:
            left_out.append(f"{len(brief)} passers-by or stray detections, {why}")
        else:
            left_out.append(f"one stray or passer-by, {why}")
    return np.where(stays[owners], owners, -1), left_out
