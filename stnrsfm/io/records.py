"""The settings that the readers take, and the records that they return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from stnrsfm.errors import InputError, require_choice, require_number
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.scene import Clock, Session

UP_AXES = ("x", "y", "z", "-x", "-y", "-z")
Y_UP_TO_Z_UP = [2, 0, 1]
LOST_MARKS = (0, -1)  # what trackers write for both coordinates of a lost point
HIGHEST_SCORE = 2  # a heat map's peak can pass 1, and COCO's flags go up to 2
MOTION_SUFFIXES = (".c3d", ".trc", ".bvh", ".amc", ".obj", ".nwb")
NOT_TRACKS = "it holds 3D points, not tracks; stnrsfm-run dataset=capture films such a file, and a model learns from it"


def sure_score(scores: Array) -> float:
    """Return the score of a sure detection on this tracker's scale: 1, 100 per cent, or what unbounded ones reach."""
    stated = scores[~np.isnan(scores)]
    if not stated.size or (high := np.quantile(stated[evenly(len(stated), 100_003)], 0.9)) <= HIGHEST_SCORE:
        return 1.0
    return 100.0 if high > 10 * HIGHEST_SCORE and stated.max() <= 100 else float(high)


def least_score(scores: Array, given: float | None, usual: float) -> float:
    """Return the `given` limit, or else the `usual` share of a sure score."""
    return float(f"{usual * sure_score(scores):.2g}") if given is None else given


@dataclass(frozen=True, kw_only=True)
class ReaderSettings:
    """Those settings of `dataset=file` that a reader needs. None leaves the choice to the file."""

    variable: str | None = None
    layout: str | None = None
    visibility: str | None = None
    shape_variable: str | None = None
    labels: str | None = None
    third: str | None = None
    view: str | int | None = None
    min_likelihood: float | None = None
    min_presence: float | None = None
    decimal: str | None = None
    encoding: str | None = None
    frames: Sequence[int | None] | None = None
    identities: str | None = None
    y_up: bool | None = None
    calibration: str | None = None
    region: Sequence[float] | None = None
    points: int | None = None

    def picks(self, numbers: Array) -> Array:
        """Mark the frame numbers that lie in the range `frames`, in which None leaves an end open."""
        first, last = self.frames or (None, None)
        return (numbers >= (-np.inf if first is None else first)) & (numbers <= (np.inf if last is None else last))

    def __post_init__(self) -> None:
        ends = list(self.frames) if isinstance(self.frames, list | tuple) else []
        whole = all(end is None or isinstance(end, int | np.integer) for end in ends)
        if self.frames is not None and not (len(ends) == 2 and whole):
            raise InputError(
                f"{spell('dataset.frames')} must be the numbers of the first and the last frame, not {self.frames!r}"
            )
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {self.encoding!r}") from None
        require_choice(spell("dataset.identities"), self.identities, None, "given")
        require_choice(spell("dataset.y_up"), self.y_up, None, True, False)
        require_choice(spell("dataset.decimal"), self.decimal, None, ".", ",")
        require_choice(spell("dataset.third"), self.third, None, "confidence", "depth", "unused")
        if self.min_likelihood is not None:
            require_number(spell("dataset.min_likelihood"), self.min_likelihood, 0)
        if self.min_presence is not None:
            require_number(spell("dataset.min_presence"), self.min_presence, 0, 1)


class NoteOnBodies(str):
    """A reader's note that mentions bodies by name, and can be written again if they get other names."""

    names: Sequence[str]
    write: Callable[[Sequence[str]], str]

    def __new__(cls, names: Sequence[str], write: Callable[[Sequence[str]], str]) -> Self:
        """Make the note that `write` gives for these names."""
        note = super().__new__(cls, write(names))
        note.names, note.write = names, write
        return note


@dataclass(kw_only=True)
class TrackFile:
    """2D tracks, any ground truth that came with them, and what the reader concluded."""

    kind: str  # completes "read ..."
    tracks: Array  # (F, 2, P), NaN where unseen
    shape: Array | None = None
    labels: Array | None = None
    rotations: Array | None = None
    intrinsics: Array | None = None
    image_size: Array | None = None
    distortion: Array | None = None
    fisheye: bool = False
    confidence: Array | None = None  # (F, P)
    skeleton: Array | None = None
    point_names: tuple[str, ...] | None = None
    joint_names: tuple[str, ...] | None = None
    frame_numbers: Array | None = None
    body_names: tuple[str, ...] | None = None  # for the labels from 0
    left_out: list[str] = field(default_factory=list)  # each completes "left out ..."
    notes: list[str] = field(default_factory=list)
    doubted: str = ""  # why observations that have a position are unseen, and how to keep them
    clock: Clock | None = None
    session: Session | None = None
    body_count: int | None = None
    video: Path | None = None
    colours: Array | None = None  # of points that were followed in it
    usual_keypoints: tuple[str, ...] | None = None  # of a file of detections: the only layouts that its writer has
    linked: bool = False  # the reader found the identities itself
    came_in_shares: bool = False  # the file gave x and y as shares of the image, though they may be pixels by now
    ends_on_last_pixel: bool = False  # a share of 1 is the last pixel, and not the image's edge

    def hide_doubtful(self, scores: Array, least: float | None, usual: float) -> None:
        """Hide what scores (F, P) under `least`, or by default under the `usual` limit for this tracker."""
        placed = ~np.isnan(self.tracks).any(axis=1) & ~((scores <= 0) & (self.tracks <= 0).all(axis=1))
        stated = scores[placed & ~np.isnan(scores)]
        least = least_score(stated, least, usual)
        doubtful = placed & (scores < least)
        np.copyto(self.tracks, np.nan, where=(doubtful | ~placed)[:, None])
        if doubtful.any():
            share = doubtful.sum() / placed.sum()
            self.left_out.append(
                f"{share:.1%} of the observations, which fall below {spell('dataset.min_likelihood', least)}"
            )
            self.doubted = (
                f"the highest likelihood is {stated.max():.3g}, and {spell('dataset.min_likelihood')} is {least:g}"
            )
        self.keep_confidence(scores)

    def in_shares_of_the_image(self) -> bool:
        """Tell whether x and y seem to run from 0 to 1.

        Some may not, since trackers follow a limb a little out of view.
        """
        sample = self.tracks[evenly(len(self.tracks), 200)]
        seen = sample[np.isfinite(sample) & (sample != -1)]
        return bool(seen.size and np.abs(seen).max() < 5 and np.mean((seen >= 0) & (seen <= 1)) > 0.75)

    def keep_confidence(self, values: Array) -> None:
        """Keep scores (F, P) for the method to weigh by, unless they say no more than which points are seen."""
        stated = values[~np.isnan(self.tracks).any(axis=1) & np.isfinite(values)]
        if stated.size and stated.max() > stated.min() >= 0:
            self.confidence = np.where(np.isfinite(values), np.maximum(values, 0), np.median(stated))
