"""Finding faults of a tracker that its confidence does not show. This works on the pixels, before any solve."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from stnrsfm.errors import InputError, warn
from stnrsfm.io.guards import listed
from stnrsfm.messages import SentenceOnBodies, spell
from stnrsfm.methods.plus.tracks.cleaning import is_video
from stnrsfm.methods.plus.tracks.screening.background import MOST_SCREENED_POINTS, on_the_background
from stnrsfm.methods.plus.tracks.screening.edges import at_the_edge
from stnrsfm.methods.plus.tracks.screening.repeats import SAMPLED_POINTS, SCANNED_FRAMES, repeated_share
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, known_median
from stnrsfm.numerics.poses import changes, followed
from stnrsfm.scene import LEAST_POINTS, Reconstruction

MANY_REPEATS = 0.15  # of the frames; 25 frames a second that are stretched to 30 repeat one in six


@dataclass(frozen=True)
class Screening:
    """The observations that count as unseen."""

    wrong: Array  # (F, P)
    stand_ins: Array  # (P,) each point itself; or the nearest other, if all its own observations are wrong
    notes: tuple[str, ...]
    video: bool

    @classmethod
    def of(
        cls, tracks: Array, image_size: Array | None, names: Sequence[str] | None = None, labels: Array | None = None
    ) -> "Screening":
        """Screen tracks (F, 2, P) for a tracker's faults, and set the wrong observations to NaN in place."""
        names = None if names is None or len(names) != tracks.shape[2] else list(map(str, names))
        points = tracks.shape[2]
        sample = tracks[evenly(len(tracks), 20)]
        wrong, notes = np.zeros(tracks.shape[::2], dtype=bool), []
        video = is_video(tracks[:SCANNED_FRAMES, :, evenly(points, SAMPLED_POINTS)])  # separate views leap all the time
        checks: dict[str, Callable[[Array], Array]] = {
            "are held at the image's edge": partial(at_the_edge, image_size=image_size)
        }
        if video:
            checks["stick to the background"] = on_the_background
        for where, find in checks.items():
            if (found := find(tracks)).any():
                np.copyto(tracks, np.nan, where=found[:, None])
                wrong |= found
                whose = [names[at] if names else f"point {at}" for at in np.flatnonzero(found.any(axis=0))]
                notes.append(f"{found.sum():,} observations of {listed(whose)} {where}, and count as unseen.")
        stand_ins = np.arange(points)
        lost = np.isnan(tracks[:, 0]).all(axis=0) if notes else np.zeros(points, bool)
        if np.sum(~lost) < LEAST_POINTS or (labels is not None and not np.isin(labels, labels[~lost]).all()):
            raise InputError("too few points of a body ever leave the image's edge; leave that body out")
        for point in np.flatnonzero(lost):
            apart = known_median(np.linalg.norm(sample - sample[:, :, point, None], axis=1), 0, otherwise=np.inf)
            stand_ins[point] = np.flatnonzero(~lost)[np.argmin(apart[~lost])]
        if video and (share := repeated_share(tracks)) > MANY_REPEATS:
            cure = f"; set {spell('dataset.frame_step', 2)}" if share > 1 / 3 else ""
            notes.append(f"{share:.0%} of the frames repeat the one before, as after a change of frame rate{cure}.")
        if video and labels is not None:
            notes += _exchange_notes(tracks, labels)
        return cls(wrong, stand_ins, tuple(notes), video)

    @cached_property
    def kept(self) -> Array:
        """The points that are still seen."""
        return np.unique(self.stand_ins)

    def restored(self, answer: Reconstruction, by_point: Sequence[str], labels: Array | None) -> Reconstruction:
        """Extend an answer for the `kept` points to all points. The others are never `present`."""
        for note in self.notes:
            warn(note)
        answer = replace(answer, verdict=(*answer.verdict, *self.notes))
        if not self.wrong.any():
            return answer
        places = np.searchsorted(self.kept, self.stand_ins)
        was_kept = self.stand_ins == np.arange(len(self.stand_ins))
        arrays: dict[str, Any] = {
            name: value[..., places] for name in (*by_point, "labels") if (value := getattr(answer, name)) is not None
        }
        arrays["rejected"] = self.wrong | (arrays.get("rejected", False) & was_kept)
        arrays["present"] = answer.in_view()[:, places] & was_kept
        if labels is not None:
            arrays["labels"] = np.where(was_kept, arrays.get("labels", labels), labels)
        return replace(answer, **arrays, skeleton=None if answer.skeleton is None else self.kept[answer.skeleton])


def _exchange_notes(tracks: Array, labels: Array) -> Iterator[str]:
    """Yield a note for each group of bodies with equally many points that seem to take each other's places."""
    if len(labels) > MOST_SCREENED_POINTS:
        return
    sizes = np.bincount(labels)
    for size in np.flatnonzero(np.bincount(sizes) > 1):
        alike = np.flatnonzero(sizes == size)
        poses = tracks[:, :, np.array([np.flatnonzero(labels == label) for label in alike])].swapaxes(1, 2)
        slots = followed(poses)
        frames = changes(slots)
        if len(frames):
            who = alike[slots[frames[0]] != slots[0]].tolist()
            again = f", and {len(frames) - 1} more times" if len(frames) > 1 else ""
            what = f" seem to exchange identities {frames[0]} frames in{again}, which mixes up their shapes"
            yield SentenceOnBodies("", who, f"{what}; correct the tracks there.")
