"""`read_tracks` and `dataset=file`: the user's own tracks."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.api.measuring.timeline import is_even
from stnrsfm.api.reading.keypoints import name_keypoints
from stnrsfm.api.reading.truth import with_truth_in_track_units
from stnrsfm.errors import InputError, require_choice, warn
from stnrsfm.io.arrays import containers
from stnrsfm.io.camera.calibration import Calibration, read_calibration
from stnrsfm.io.camera.footage import settle_pixels, with_footage
from stnrsfm.io.camera.video import SUFFIXES as VIDEO_SUFFIXES
from stnrsfm.io.camera.video import Video
from stnrsfm.io.guards import counted, listed, reading
from stnrsfm.io.output.own_files import output_kind
from stnrsfm.io.records import LOST_MARKS, ReaderSettings, TrackFile
from stnrsfm.io.selection import Names, chosen_points, part_of, sampled
from stnrsfm.io.text import table
from stnrsfm.io.text.cells import check_decimals
from stnrsfm.io.tracks import read_track_file
from stnrsfm.io.tracks.identities import with_checked_identities
from stnrsfm.messages import Interface, spell, spelled_for
from stnrsfm.numerics.lens import checked_image_size
from stnrsfm.scene import LANDMARK, Clock, Scene

LATEST_FRAME = 10_000_000  # a later first frame is a date, and not a place in a video.


def read_tracks(path: str | os.PathLike[str], **settings: Any) -> Scene:
    """Read a tracker's file or a folder of its JSON files, or follow points through a video.

    Args:
        path: docs/data.md lists the formats.
        settings: those of `dataset=file`, such as `min_likelihood`, `keep`, `drop`, `frames`, `video` and `region`.

    Returns:
        A scene with `tracks` (F, 2, P), and what the file has of `labels`, `confidence`, `skeleton`, `point_names`
        and `body_names`. The first of its `notes` says what was recognised and what was left out.

    Raises:
        InputError: the file or a setting cannot be used.
    """
    for name in settings:
        require_choice("a setting of read_tracks", name, *SETTINGS)
    with spelled_for(Interface.PYTHON):
        return load_track_file(os.fspath(path), **settings)


def load_track_file(
    path: str,
    variable: str | None = None,
    layout: str | None = None,
    visibility: str | None = None,
    shape_variable: str | None = None,
    min_likelihood: float | None = None,
    zeros: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    y_down: bool | None = None,
    points: int | None = None,
    frame_step: int = 1,
    third: str | None = None,
    view: str | int | None = None,
    min_presence: float | None = None,
    image_size: ArrayLike | None = None,
    keep: Names = None,
    drop: Names = None,
    frames: Sequence[int | None] | None = None,
    identities: str | None = None,
    y_up: bool | None = None,
    calibration: str | None = None,
    keypoints: str | None = None,
    video: str | None = None,
    region: Sequence[float] | None = None,
    labels: str | None = None,
) -> Scene:
    """Load the scene of `dataset=file`. docs/data.md explains the settings."""
    given = locals()
    settings = ReaderSettings(**{field.name: given[field.name] for field in fields(ReaderSettings)})
    require_choice(spell("dataset.zeros"), zeros, None, "unseen", "seen")
    file = Path(str(path)).expanduser()
    is_video = file.suffix.lower() in VIDEO_SUFFIXES and not file.is_dir()
    if (region is not None and not is_video) or (video is not None and is_video):
        raise InputError(
            f"{spell('dataset.region')} goes with a video as the input, and {spell('dataset.video')} with a file "
            "of tracks"
        )
    footage = None if video is None and not is_video else Video.at(Path(str(video or file)).expanduser())
    size = footage.size if footage is not None and is_video else checked_image_size(image_size)
    lens = None
    if calibration is not None:
        lens_size = footage.stored_size if footage is not None and (size is None or is_video) else size
        lens = read_calibration(calibration, view).for_image(lens_size)
        lens = lens.stretched(footage.size) if footage is not None and is_video else lens
        size = lens.image_size
    with reading(file, or_folder=True):
        if output_kind(file):
            raise InputError("it is stnrsfm's own output, and not a tracker's; give the tracks that it was made from")
        if labels is not None and file.suffix.lower() not in containers.SUFFIXES:
            raise InputError(
                f"{spell('dataset.labels')} is for a file of arrays; a tracker's file names its own individuals"
            )
        found = read_track_file(file, settings)
        if labels is not None and found.body_names:
            raise InputError(f"it names its own individuals, so {spell('dataset.labels')} does not apply")
        _settle_lost(found, zeros)
        if file.suffix.lower() in table.SUFFIXES:
            check_decimals(found.tracks)
        if size is not None or footage is not None:
            found.image_size = size
        if footage is not None and not is_video:
            settle_pixels(found, footage, has_lens=lens is not None)
        _settle_scale(found)
        if lens is not None:
            found.intrinsics, found.distortion, found.fisheye = lens.intrinsics, lens.distortion, lens.fisheye
            found.notes += [_about(lens), *lens.notes]
            if lens.unknown:
                found.notes.append(
                    doubt := f"the calibration's {listed(lens.unknown, 30)} is not understood, and so not used"
                )
                warn(doubt)
        if y_up:
            _turn_y_down(found)
        if not is_video:
            found = with_checked_identities(found, settings)
            name_keypoints(found, keypoints, encoding)
        found.clock = _clock(found)
        downward = found.shape is None or found.intrinsics is not None if y_down is None else y_down
        known = {field.name: getattr(found, field.name) for field in fields(Scene) if hasattr(found, field.name)}
        scene = Scene(**known, name=file.resolve().name if file.is_dir() else file.stem, y_down=downward)
        scene = sampled(_chosen(scene, found, keep, drop, settings), points, frame_step)
    scene = scene if footage is None or is_video else with_footage(scene, footage, found.notes)
    return with_truth_in_track_units(replace(scene, notes=(_summary(scene, found), *map(str, found.notes))))


SETTINGS = tuple(signature(load_track_file).parameters)[1:]


def _settle_lost(found: TrackFile, zeros: str | None) -> None:
    """Make the points unseen that a tracker marked as lost by (0, 0) or (−1, −1), or raise if that is ambiguous.

    A point that is always at such a mark is an origin, and is not lost.
    """
    np.copyto(found.tracks, np.nan, where=np.isnan(found.tracks).any(axis=1, keepdims=True))
    if np.isinf(found.tracks).any():
        frame, _, point = np.argwhere(np.isinf(found.tracks))[0]
        raise InputError(f"the tracks are infinite at frame {frame}, point {point}; mark unseen points with NaN")
    marks = () if zeros == "seen" else LOST_MARKS
    for mark in marks:
        marked = (found.tracks == mark).all(axis=1, keepdims=True)
        suspicious = int((marked & ~marked.all(axis=0)).sum())
        shown = f"({mark}, {mark})"
        is_only_negative = mark < 0 and not ((found.tracks < 0) & ~marked).any()  # then it is no position
        if (zeros == "unseen" or is_only_negative) and marked.any():
            np.copyto(found.tracks, np.nan, where=marked)
            found.left_out.append(f"{marked.sum()} observations at {shown}")
        elif suspicious > 2:
            raise InputError(
                f"{suspicious} observations are exactly {shown}; set {spell('dataset.zeros', 'unseen')} if that marks "
                "a lost point, "
                f"or else {spell('dataset.zeros', 'seen')}"
            )
        elif marked.any():
            found.notes.append(
                f"{shown} is taken for a position; if it marks a lost point, set {spell('dataset.zeros', 'unseen')}"
            )


def _settle_scale(found: TrackFile) -> None:
    """Turn coordinates from 0 to 1 into pixels, or warn if the image's size is not known."""
    if found.shape is not None or found.intrinsics is not None or not found.in_shares_of_the_image():
        return
    found.came_in_shares = True
    if found.image_size is None:
        doubt = (
            "x and y run from 0 to 1, so they seem to be shares of the image's width and height; set "
            f"{spell('image_size')}, "
            "or else every shape is stretched by the image's aspect"
        )
        found.notes.append(doubt)
        warn(doubt)
    elif found.image_size.max() > 5:
        found.tracks = found.tracks * (found.image_size[:, None] - found.ends_on_last_pixel)
        found.kind += ", in shares of the image that are now pixels"


def _about(lens: Calibration) -> str:
    """Describe a calibration in a note."""
    bend = "no distortion" if lens.distortion is None else f"{len(lens.distortion)} coefficients of distortion"
    kind = "a fisheye" if lens.fisheye else "a pinhole camera"
    return f"the calibration gives {kind} with a focal length of {lens.intrinsics[0, 0]:.5g} and {bend}"


def _turn_y_down(found: TrackFile) -> None:
    """Make y count from the top, as pixels do. Without the image's height, the highest point is taken for its edge."""
    if found.shape is not None:
        raise InputError(f"{spell('dataset.y_up')} is for a video's tracks, and these come with their 3D shape")
    if found.image_size is None and found.intrinsics is not None:
        raise InputError(f"with {spell('dataset.y_up')}, a lens needs the image's height; set {spell('image_size')}")
    height = np.ceil(np.fmax.reduce(found.tracks[:, 1], axis=None)) if found.image_size is None else found.image_size[1]
    found.tracks[:, 1] = height - found.tracks[:, 1]
    found.kind += ", whose y points up"


def _clock(found: TrackFile) -> Clock:
    """Return the file's own clock. Without one, the video begins with frame 0, or with frame 1 if the file does."""
    if found.clock and found.clock.fps:
        return found.clock
    first = 0 if found.frame_numbers is None else int(found.frame_numbers[0])
    zero = found.clock.zero if found.clock else float(first == 1)
    return Clock(None, zero if 0 <= first - zero < LATEST_FRAME else first)


def _chosen(scene: Scene, found: TrackFile, keep: Names, drop: Names, settings: ReaderSettings) -> Scene:
    """Cut the scene down to the frames and points that the user picks, without the points that those never show."""
    if not len(picked := np.flatnonzero(settings.picks(numbers := scene.number_of_each_frame()))):
        raise InputError(f"{spell('dataset.frames')} picks no frame; they run from {numbers[0]} to {numbers[-1]}")
    span = slice(picked[0], picked[-1] + 1)
    chosen = chosen_points(scene, keep, drop)
    names = scene.name_of_each_point()
    seen = ~np.isnan(scene.tracks[span, 0]).all(axis=0)
    if not (chosen & seen).any():
        raise InputError(f"no point is ever seen: {found.doubted}" if found.doubted else "no point is ever seen")
    if (never := chosen & ~seen).any():
        absent: list[str] = []
        for label, body in enumerate(scene.body_names or ()):
            members = np.asarray(scene.labels == label, dtype=bool)
            if (never & members).any() and not (chosen & seen & members).any():
                absent.append(f"all of {body}")
                never = never & ~members
        found.left_out.append(f"what is never seen: {listed(absent + [names[p] for p in np.flatnonzero(never)])}")
    if scene.skeleton is not None:
        bones = np.unique(np.sort(scene.skeleton[scene.skeleton[:, 0] != scene.skeleton[:, 1]], axis=1), axis=0)
        scene = replace(scene, skeleton=bones if found.point_names else scene.skeleton)
    absent_names = tuple((scene.joint_names or names)[point] for point in np.flatnonzero(chosen & ~seen))
    tracked = tuple(names[point] for point in np.flatnonzero(chosen)) if absent_names else ()
    return part_of(replace(scene, never_seen=absent_names, tracked=tracked), span, np.flatnonzero(chosen & seen))


def _summary(scene: Scene, found: TrackFile) -> str:
    """Say in one line what was read, and what was left out."""
    frames, _, points = scene.tracks.shape
    line = f"read {found.kind}: {counted(frames, 'frame')} of {counted(points, 'point')}"
    if scene.body_names:
        line += f" on {listed(scene.body_names)}"
        if landmarks := int(np.sum(scene.labels == LANDMARK)):
            line += f", {landmarks} of them landmarks"
    if scene.frame_numbers is not None and frames > 1 and scene.frame_numbers[-1] != frames - 1:
        line += f", numbered {scene.frame_numbers[0]} to {scene.frame_numbers[-1]}"
    if (times := scene.clock.seconds(scene.number_of_each_frame())) is not None:
        rate = f"{scene.clock.fps:g}" if is_even(times) else f"an uneven rate of about {scene.clock.fps:.3g}"
        line += f", filmed at {rate} frames a second from {round(times[0], 4) + 0:g} s"
    return line + (f"; left out {'; '.join(found.left_out)}" if found.left_out else "")
