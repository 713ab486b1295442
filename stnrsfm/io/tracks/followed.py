"""A video as tracks: points of its first frame, followed through the rest."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stnrsfm.errors import InputError, require_integer, warn
from stnrsfm.io.camera import video
from stnrsfm.io.camera.video import Video
from stnrsfm.io.guards import MOST_VALUES, check_size
from stnrsfm.io.output.terminal import progress_bar
from stnrsfm.io.records import TrackFile
from stnrsfm.io.tracks.source import Source
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.scene import LEAST_POINTS

if TYPE_CHECKING:
    from stnrsfm.io.camera.optical_flow import Follower

FOLLOWED_POINTS = 3000
LONGEST_SIDE, SHORTEST_SIDE = 800, 16  # of the region, in pixels; for a longer one the image is reduced
LEAST_MOTION = 1.5  # pixels; a point that moves less is background
LEAST_FOLLOWED = 0.75  # of the frames; a point that is lost for longer is left out
LEAST_LEFT = 0.1  # of the points; the tracks end before fewer are left


def claims(source: Source) -> bool:
    """Accept a video."""
    return source.suffix in video.SUFFIXES


def read(source: Source) -> TrackFile:
    """Follow points through a video by optical flow, and keep those that move and are seldom lost."""
    settings, clip = source.settings, Video.at(source.path)
    require_integer(spell("dataset.points"), count := FOLLOWED_POINTS if settings.points is None else settings.points)
    first, last = settings.frames or (None, None)
    first = max(first or 0, 0)
    corners = _checked_region(settings.region, clip.size)
    scale = min(LONGEST_SIDE / np.ptp(corners, axis=0).max(), 1)
    mask = np.zeros(clip.scaled_size(scale)[::-1], dtype=bool)
    factors = clip.scaled_size(scale) / clip.size
    (left, top), (right, bottom) = np.round(corners * factors).astype(int)
    mask[top:bottom, left:right] = True
    frame_count = clip.indexed_frames or len(clip.times)
    total = min(frame_count, frame_count if last is None else last + 1) - first
    if 2 * total * count > MOST_VALUES:
        raise InputError(
            f"following {count:,} points through {total:,} frames would give more than the limit of {MOST_VALUES:,} "
            f"numbers; pick a few seconds with {spell('dataset.frames')}"
        )
    check_size("the tracks", (max(total, 0), 2, count))
    found = _followed(clip.frames(scale, first, last), total, mask, count)
    if found.still.sum() > found.kept.sum() > 0:  # the background has taken most of the points
        found = _followed(clip.frames(scale, first, last), total, mask & found.follower.around(found.kept), count)
    end = first + len(found.tracks)
    notes = [f"nearly all points are lost in frame {end}, so the tracks end before it"] if found.cut else []
    if found.kept.sum() < LEAST_POINTS:
        why = "".join(notes) or "nothing in it moves"
        raise InputError(
            f"the video has no motion to follow: {why}; set {spell('dataset.region')} or {spell('dataset.frames')}"
        )
    for note in notes:
        warn(note)
    reasons = {
        "that are too often lost": ~found.kept & ~found.still,
        "that stand still": found.still,
    }
    return TrackFile(
        kind=f"a video, with {len(found.kept)} points followed by optical flow",
        tracks=(found.tracks[:, :, found.kept] + 0.5) / factors[:, None] - 0.5,
        confidence=found.likeness[:, found.kept].astype(float),
        image_size=clip.size,
        frame_numbers=first + np.arange(len(found.tracks)),
        clock=clip.clock,
        video=source.path,
        colours=found.follower.colours[found.kept],
        left_out=[f"{points.sum()} {reason}" for reason, points in reasons.items() if points.any()],
        notes=notes,
    )


class _Followed(NamedTuple):
    follower: "Follower"
    tracks: Array  # (F, 2, N) in the reduced image
    likeness: Array  # (F, N)
    kept: Array  # (N,)
    still: Array
    cut: bool  # before the last image


def _followed(images: Iterator[Array], total: int, mask: Array, count: int) -> _Followed:
    from stnrsfm.io.camera.optical_flow import Follower  # only now is OpenCV known to be there

    if (image := next(images, None)) is None:
        raise InputError(f"{spell('dataset.frames')} picks no frame of the video")
    if len((follower := Follower(image, mask, count)).seeds) < LEAST_POINTS:
        raise InputError(
            f"its first frame has too little texture to follow; set {spell('dataset.region')} or "
            f"{spell('dataset.frames')}"
        )
    # One growing array. Small ones, kept between the images' large ones, would fragment the heap.
    steps = np.fromiter(_steps(follower, images, total), (np.float32, (3, len(follower.seeds))))
    tracks, likeness = steps[:, :2], steps[:, 2]
    alive = np.mean(~np.isnan(tracks[:, 0]), axis=0) >= LEAST_FOLLOWED
    still = alive & ~_moving(tracks, alive)
    # A point on an outline passes each step, but slides off its place. If all miss, it is their look that changed.
    usual = np.median(follower.misses[alive & ~still]) if (alive & ~still).any() else 0
    kept = alive & ~still & (follower.misses <= len(tracks) / 3 + 2 * usual)
    # If few points are ever lost, those lie on an outline. If most are, the images were blurred or covered.
    if np.sum(unbroken := kept & follower.unbroken & ~np.isnan(tracks[:, 0]).any(axis=0)) > np.sum(~still) / 2:
        kept = unbroken
    return _Followed(follower, tracks, likeness, kept, still, _has_lost_nearly_all(follower))


def _steps(follower: "Follower", images: Iterator[Array], total: int) -> Iterator[Array]:
    """Yield the points' x, y and likeness (3, N) in each image from the first on, until nearly all are lost."""
    yield np.vstack([follower.points.T, follower.likeness])
    with progress_bar() as progress:
        for done, image in enumerate(images, 1):
            progress("following the points", done, max(total, done))
            follower.step(image)
            if _has_lost_nearly_all(follower):
                return
            yield np.vstack([np.where(follower.alive, follower.points.T, np.nan), follower.likeness])


def _has_lost_nearly_all(follower: "Follower") -> bool:
    """Tell whether too few points are still followed to go on."""
    return bool(follower.alive.sum() < max(LEAST_LEFT * len(follower.seeds), LEAST_POINTS))


def _moving(tracks: Array, alive: Array) -> Array:
    """Mark the points that mostly leave their place when the others do.

    That excludes the background next to an outline, which is dragged along only at times.
    """
    away = np.array([np.abs(image - tracks[0]).max(axis=0) > LEAST_MOTION for image in tracks]) & alive
    counts = away.sum(axis=1)
    moving = counts >= counts.max() / 2
    return away[moving].sum(axis=0) > 2 / 3 * np.sum(~np.isnan(tracks[moving, 0]), axis=0)


def _checked_region(region: object, size: Array) -> Array:
    """Check the region, and return its two corners, clipped to the image."""
    try:
        corner, sides = np.reshape(np.array([0, 0, *size] if region is None else region, float), (2, 2))
    except (TypeError, ValueError):
        raise InputError(
            f"{spell('dataset.region')} must be x, y, width and height in pixels, not {region!r}"
        ) from None
    start, end = np.clip([corner, corner + sides], 0, size)
    if not (end - start >= SHORTEST_SIDE).all():
        raise InputError(
            f"{spell('dataset.region')} must be x, y, width and height, and cover at least "
            f"{SHORTEST_SIDE}×{SHORTEST_SIDE} of the "
            f"video's {size[0]:g}×{size[1]:g} pixels"
        )
    return np.array([start, end])
