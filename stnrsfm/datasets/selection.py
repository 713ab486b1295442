"""The points, bodies and frames that a user picks from a file."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.formats.guards import listed
from stnrsfm.numerics import Array
from stnrsfm.scene import Scene

Names = str | int | Sequence[str | int] | None


def chosen_points(scene: Scene, keep: Names, drop: Names) -> Array:
    """Which points (P,) remain."""
    chosen = np.ones(scene.tracks.shape[2], dtype=bool) if keep is None else _matching(scene, "keep", keep)
    if drop is not None:
        chosen &= ~_matching(scene, "drop", drop)
    if not chosen.any():
        raise InputError("dataset.keep and dataset.drop leave no point")
    return chosen


def _matching(scene: Scene, setting: str, wanted: Names) -> Array:
    """A name may be a point's, a body's or `body:point`. Failing that it is a pattern, such as `*_ear`."""
    bodies = [*(scene.body_names or ()), ""]  # the last is a landmark's
    owners = np.full(scene.tracks.shape[2], -1) if scene.labels is None or not scene.body_names else scene.labels
    spellings = [
        (name, bodies[owner] or name.rpartition(":")[0], name.removeprefix(f"{bodies[owner] or 'single'}:"))
        for name, owner in zip(scene.name_of_each_point(), owners, strict=True)
    ]
    matches = np.zeros(len(spellings), dtype=bool)
    for name in map(str, [wanted] if isinstance(wanted, str) or not np.iterable(wanted) else wanted):
        found = [name in each for each in spellings]
        if not any(found):
            found = [any(fnmatchcase(spelling, name) for spelling in each if spelling) for each in spellings]
        if not name or not any(found):
            points = listed(list(dict.fromkeys(each[2] for each in spellings)), 30)
            others = f"; its bodies are {listed(scene.body_names)}" if scene.body_names else ""
            raise InputError(f"dataset.{setting} names {name!r}, which it lacks; its points are {points}{others}")
        matches |= found
    return matches


def chosen_frames(scene: Scene, frames: Sequence[int | None] | None) -> slice:
    """From the first to the last of `frames`, as the file numbers them. None leaves an end open."""
    if frames is None:
        return slice(None)
    ends = list(frames) if isinstance(frames, list | tuple) else []
    if len(ends) != 2 or not all(end is None or isinstance(end, int | np.integer) for end in ends):
        raise InputError(f"dataset.frames must be the numbers of the first and the last frame, not {frames!r}")
    numbers = scene.number_of_each_frame()
    start = 0 if ends[0] is None else int(np.searchsorted(numbers, ends[0]))
    stop = len(numbers) if ends[1] is None else int(np.searchsorted(numbers, ends[1], side="right"))
    if start >= stop:
        raise InputError(f"dataset.frames picks no frame; they run from {numbers[0]} to {numbers[-1]}")
    return slice(start, stop)
