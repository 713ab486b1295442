"""One body's share of the tracks: when it is there, which of its points are solved for, and those points cleaned."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import binary_dilation

from stnrsfm.io.skeletons import bones_among
from stnrsfm.methods.plus.tracks.cleaning import Cleaned, cleaned, is_video
from stnrsfm.methods.plus.tracks.patches import MOST_SHEET_POINTS, looks_like_a_sheet
from stnrsfm.models.matching import Match
from stnrsfm.models.scales import CORE_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import centred_on_known, evenly
from stnrsfm.numerics.neighbours import spread_sample
from stnrsfm.numerics.viewpoint import apparent_turn

LONG_FRAMES = 3000  # beyond this, one chain over all frames takes too much time and memory
FAINT = 0.2  # of the typical confidence; a fainter detection is a guess
BRIDGED_FRAMES = 5  # on each side of an absence, which parts the motion before and after; the rest is cut out


@dataclass(frozen=True, kw_only=True)
class BodyTracks:
    """One body's tracks. Every field but `present` covers only the body's `frames` and `members`."""

    members: Array  # indices into the scene's points
    present: Array  # (F,) over the scene's frames
    frames: Array
    tracks: Array  # NaN where unseen
    core: Array  # indices into `members`; the others follow these
    cleaned: Cleaned  # of the core
    bones: Array  # indices into `core`
    video: bool
    sheet: bool  # it is solved as one, and has the wider core for that
    as_sheet: Callable[[], "BodyTracks"] | None = None  # if it looks like one
    match: Match | None = None  # of the core with a body model
    still: bool = False  # it never moves while other bodies do, and so is scenery

    @classmethod
    def of(
        cls,
        tracks: Array,
        confidence: Array | None,
        members: Array,
        bones: Array,
        may_be_sheet: bool,
        match: Match | None = None,
        clean: bool = True,
        sheet: bool = False,
    ) -> "BodyTracks":
        """Take one body's `members` from the scene's `tracks` (F, 2, P), with NaN where unseen, and clean them."""
        widened = partial(cls.of, tracks, confidence, members, bones, False, None, clean, sheet=True)
        present = np.asarray(~np.isnan(tracks[:, 0, members]).all(axis=1))
        shown = np.flatnonzero(present)
        video = is_video(tracks[shown][:, :, members[evenly(len(members), CORE_POINTS)]])
        frames = np.flatnonzero(binary_dilation(present, iterations=BRIDGED_FRAMES)) if video else shown
        frames = frames[(frames >= shown[0]) & (frames <= shown[-1])]
        if (len(frames), len(members)) != tracks.shape[::2]:
            tracks = tracks[frames[:, None, None], np.arange(2)[:, None], members]
        bones = bones_among(bones, members)
        match = None if match is None else match.of(members)
        needed = (
            bones.ravel() if match is None else np.union1d(bones, match.known[evenly(len(match.known), CORE_POINTS)])
        )
        may_be_sheet = may_be_sheet and not len(needed)
        may_be_sheet = may_be_sheet and looks_like_a_sheet(
            tracks[:, :, _core(tracks, MOST_SHEET_POINTS, needed)].astype(float)
        )
        core = _core(tracks, MOST_SHEET_POINTS if sheet else CORE_POINTS, needed)
        seen = ~np.isnan(tracks[:, 0, core])
        weights = seen * 1.0 if confidence is None else _weights(confidence[np.ix_(frames, members[core])], seen)
        usable = np.where(weights[:, None] > 0, tracks[:, :, core].astype(float), np.nan)
        return cls(
            members=members,
            present=present,
            frames=frames,
            tracks=tracks,
            core=core,
            cleaned=cleaned(usable, weights, video and clean, modelled=match is not None),
            bones=np.searchsorted(core, bones),
            video=video,
            sheet=sheet,
            as_sheet=widened if may_be_sheet else None,
            match=None if match is None else match.of(core),
        )

    @cached_property
    def shown_turn(self) -> float:
        """How far the body turns, in RMS degrees, as far as the image alone tells."""
        return apparent_turn(self.cleaned.tracks[self.cleaned.trusted])

    def in_every_frame(self, values: Array) -> Array:
        """Spread `values` (frames, D, P) over the whole scene.

        The body glides across an absence, and rests at the ends.
        """
        if len(self.frames) == len(self.present):
            return values
        whole = np.zeros((len(self.present), *values.shape[1:]))
        known = np.zeros((len(self.present), 1), dtype=bool)
        whole[self.frames], known[self.frames] = values, True
        return bridged(whole, known)


def _core(tracks: Array, most: int, needed: Array) -> Array:
    """Choose at most `most` well-seen points that are spread over the body, and add those that are `needed`."""
    if tracks.shape[2] <= most:
        return np.arange(tracks.shape[2])
    counts = np.sum(~np.isnan(tracks[:, 0]), axis=0)
    pool = np.flatnonzero(counts >= min(0.7 * counts.max(), np.sort(counts)[-most]))
    pool = pool[evenly(len(pool), 10 * most)]
    sample = centred_on_known(tracks[:, :, pool].astype(float))
    sample = bridged(sample, ~np.isnan(sample[:, 0]))[evenly(len(tracks), 30)]
    return np.union1d(pool[spread_sample(sample.reshape(-1, len(pool)).T, most)], needed)


def _weights(confidence: Array, seen: Array) -> Array:
    """Weight observations as if an error were inversely proportional to its confidence.

    The faintest count as unseen.
    """
    typical = np.median(confidence[seen]) or confidence.max() or 1.0
    relative = np.clip(confidence / typical, FAINT, 3)
    clear = seen & (relative > FAINT)
    return np.where(clear.any(axis=0), clear, seen) * relative**2
