"""A video as tracks: points of its first frame, followed by Lucas and Kanade's optical flow."""

import numpy as np

from stnrsfm.errors import InputError, require_integer, warn
from stnrsfm.io import video
from stnrsfm.io.guards import check_size
from stnrsfm.io.records import TrackFile
from stnrsfm.io.terminal import progress_bar
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.video import Video
from stnrsfm.numerics import Array
from stnrsfm.scene import LEAST_POINTS, Clock

FOLLOWED_POINTS = 3000
# In pixels of the working image, which is reduced until the region is no longer than LONGEST_SIDE.
LONGEST_SIDE, WINDOW, MOST_RETURN_ERROR = 800, 15, 0.5
LEAST_TEXTURE = 1.0  # grey levels for each pixel: the RMS gradient in a window, along its weakest direction
LEAST_LEFT = 0.1  # of the points; the tracks end before fewer are left


def claims(source: Source) -> bool:
    return source.suffix in video.SUFFIXES


def read(source: Source) -> TrackFile:
    """Only two frames are held at a time."""
    settings, clip = source.settings, Video.at(source.path)
    require_integer("dataset.points", count := FOLLOWED_POINTS if settings.points is None else settings.points)
    first, last = settings.frames or (None, None)
    first, region = max(first or 0, 0), _checked_region(settings.region, clip.size)
    scale = min(LONGEST_SIDE / region[2:].max(), 1)
    images, factors = clip.frames(scale, first, last), clip.scaled_size(scale) / clip.size
    if (last is not None and last < first) or (image := next(images, None)) is None:
        raise InputError("dataset.frames picks no frame of the video")
    before = _grey(image)
    seeds, colours = _seeds(image, region * np.tile(factors, 2), count)
    paths, alive, notes = [seeds], np.arange(len(seeds)), []
    total = (last + 1 if last is not None else clip.count or first) - first
    with progress_bar() as progress:
        for image in images:
            progress("following the points", len(paths), max(total, len(paths)))
            check_size("the tracks", (len(paths), 2, len(seeds)))
            moved, sure = _followed(before, before := _grey(image), paths[-1][alive])
            if sure.sum() < max(LEAST_LEFT * len(seeds), LEAST_POINTS):
                notes.append(f"nearly all points are lost in frame {first + len(paths)}, so the tracks end before it")
                warn(notes[-1])
                break
            paths.append(paths[-1].copy())
            paths[-1][alive], alive = moved, alive[sure]
    tracks = np.array([(path[alive] + 0.5) / factors - 0.5 for path in paths]).mT
    found = TrackFile(kind="a video, by optical flow", tracks=tracks, image_size=clip.size, notes=notes)
    found.frame_numbers, found.clock = first + np.arange(len(paths)), Clock(clip.fps)
    found.video, found.colours = source.path, colours[alive]
    if lost := len(seeds) - len(alive):
        found.left_out.append(f"{lost} of {len(seeds)} points, which do not come back when they are followed backwards")
    return found


def _checked_region(region: object, size: Array) -> Array:
    """x, y, width and height, cut to the image."""
    try:
        corner, sides = np.reshape(np.array([0, 0, *size] if region is None else region, float), (2, 2))
    except (TypeError, ValueError):
        raise InputError(f"dataset.region must be x, y, width and height in pixels, not {region!r}") from None
    start, end = np.clip([corner, corner + sides], 0, size)
    if not (end - start >= WINDOW).all():
        raise InputError(
            f"dataset.region must be x, y, width and height, and cover at least {WINDOW}×{WINDOW} of the "
            f"video's {size[0]:g}×{size[1]:g} pixels"
        )
    return np.r_[start, end - start]


def _grey(image: Array) -> Array:
    import cv2

    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def _seeds(image: Array, region: Array, count: int) -> tuple[Array, Array]:
    """At most `count` points (N, 2) on a grid over those parts of the region that have a texture, and their colours."""
    import cv2

    # OpenCV's eigenvalue is that of the gradients over 255, doubled.
    textured = cv2.cornerMinEigenVal(_grey(image), WINDOW // 2) > (2 * LEAST_TEXTURE / 255) ** 2
    x, y, width, height = np.floor(region).astype(int)
    textured = textured[y : y + height, x : x + width]
    spacing = max(np.sqrt(textured.sum() / count), 2)
    rows, columns = (np.arange(spacing / 2, side, spacing).astype(int) for side in textured.shape)
    row, column = np.nonzero(textured[np.ix_(rows, columns)])
    if len(row) < LEAST_POINTS:
        raise InputError("its first frame has too little texture to follow; set dataset.region or dataset.frames")
    seeds = np.c_[x + columns[column], y + rows[row]]
    return seeds.astype(np.float32), cv2.blur(image, (3, 3))[seeds[:, 1], seeds[:, 0]]


def _followed(before: Array, after: Array, points: Array) -> tuple[Array, Array]:
    """Where the points (N, 2) go, and whether following them back from there leads home (Kalal et al., 2010)."""
    import cv2

    def flow(one: Array, other: Array, starts: Array) -> tuple[Array, Array]:
        ends, found, _ = cv2.calcOpticalFlowPyrLK(
            one, other, starts, starts.copy(), winSize=(WINDOW, WINDOW), maxLevel=3
        )
        return ends, found[:, 0] == 1

    moved, found = flow(before, after, points)
    back, returned = flow(after, before, moved)
    inside = ((moved >= 0) & (moved <= np.subtract(after.shape[::-1], 1))).all(axis=1)
    return moved, found & returned & inside & (np.linalg.norm(back - points, axis=1) < MOST_RETURN_ERROR)
