"""From detections of whole bodies to the tracks of the individuals who stay."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.formats.guards import listed
from stnrsfm.formats.records import ReaderSettings, TrackFile
from stnrsfm.formats.tracks.linking import linked
from stnrsfm.formats.tracks.named import named_tracks
from stnrsfm.formats.tracks.rows import SPARSEST, Rows, gathered, numbering
from stnrsfm.numerics import Array

# Of the frames that show the individual who is seen the most. A tracker's own identities are trusted further.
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
    """`rows.owners` index `names`. If most rows have no owner, all are linked over time and named by `noun`."""
    if not len(rows.frames):
        raise InputError("it holds no detections")
    first, step, span = numbering([rows])
    numbers, ranks = np.unique(rows.frames, return_inverse=True)
    apart = span > SPARSEST * len(numbers)  # single images, and not a video with gaps
    rows = replace(rows, frames=ranks if apart else (rows.frames - first).astype(np.int64) // step)
    least = usual_limit if settings.min_likelihood is None else settings.min_likelihood
    scores = rows.values[:, 2] if rows.values.shape[1] == 3 else np.ones(rows.values[:, 0].shape)
    seen = ~np.isnan(rows.values[:, :2]).any(axis=1) & ~(scores < least) & ~(scores == 0)
    usable, left_out = seen.any(axis=1), []
    if not usable.any():
        raise InputError(f"no point has a position and a likelihood of dataset.min_likelihood={least:g} or more")
    if named := np.mean(rows.owners[usable] >= 0) > 0.5:
        if strays := int(np.sum(usable & (rows.owners < 0))):
            left_out.append(f"{strays} detection{'s' * (strays > 1)} of no track")
        owners = np.where(usable, rows.owners, -1)
    else:
        owners = np.full(len(usable), -1)
        owners[usable] = linked(rows.frames[usable], np.where(seen[:, None], rows.values[:, :2], np.nan)[usable])
    presence = np.bincount(owners[owners >= 0], minlength=len(names) * named)
    needed = (NAMED_PRESENCE if named else LINKED_PRESENCE) if settings.min_presence is None else settings.min_presence
    stays = (presence > 0) & (presence >= needed * presence.max())
    if brief := [owner for owner in np.flatnonzero(~stays).tolist() if presence[owner]]:
        strangers = f"{len(brief)} passers-by or stray detections" if len(brief) > 1 else "one stray or passer-by"
        who = listed([names[owner] for owner in brief]) if named else strangers
        left_out.append(
            f"{who}, seen in at most {presence[brief].max()} of the frames (dataset.min_presence={needed:g})"
        )
    kept = [names[owner] if named else f"{noun}{place}" for place, owner in enumerate(np.flatnonzero(stays).tolist())]
    places = np.r_[np.where(stays, np.cumsum(stays) - 1, -1), -1]  # the last is for the rows without an owner
    values, counted = gathered([replace(rows, owners=owners)], places, lambda owner: kept[places[owner]])
    points = [(name if len(kept) > 1 else "", joint) for name in kept for joint in joints]
    kind += ", linked over time" * (not named)
    found = named_tracks(kind, values, points, numbers if apart else first + step * counted, settings, usual_limit)
    found.labels, found.body_names = np.repeat(np.arange(len(kept)), len(joints)), tuple(kept)
    found.left_out = left_out + found.left_out
    if len(bones):
        found.skeleton = np.concatenate([bones + len(joints) * place for place in range(len(kept))])
    return found
