"""The points, bodies and frames that a user picks from a file."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from stnrsfm.errors import InputError, require_integer
from stnrsfm.io.guards import listed
from stnrsfm.io.skeletons import bones_among
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.scene import EACH_OBSERVATION, LANDMARK, Scene

Names = str | int | Sequence[str | int] | None


def chosen_points(scene: Scene, keep: Names, drop: Names) -> Array:
    """Mark the points (P,) that the settings `keep` and `drop` leave."""
    chosen = np.ones(scene.tracks.shape[2], dtype=bool) if keep is None else _matching(scene, "dataset.keep", keep)
    if drop is not None:
        chosen &= ~_matching(scene, "dataset.drop", drop)
    if not chosen.any():
        raise InputError(f"{spell('dataset.keep')} and {spell('dataset.drop')} leave no point")
    return chosen


def _matching(scene: Scene, setting: str, wanted: Names) -> Array:
    """Mark the points that `wanted` names: by point, by body, as `body:point`, or else by a pattern such as `*_ear`."""
    bodies = [*(scene.body_names or ()), ""]  # the last is a landmark's
    owners = np.full(scene.tracks.shape[2], -1) if scene.labels is None or not scene.body_names else scene.labels
    spellings = [
        (name, bodies[owner] or name.rpartition(":")[0], name.removeprefix(f"{bodies[owner] or 'single'}:"))
        for name, owner in zip(scene.name_of_each_point(), owners, strict=True)
    ]
    matches = np.zeros(len(spellings), dtype=bool)
    for name in map(str, [wanted] if isinstance(wanted, str) or not np.iterable(wanted) else wanted):
        found = [name in each for each in spellings]
        for pattern in (name, name.replace("person", "individual")):  # as a file of unknown bodies calls them
            if not any(found):
                found = [any(fnmatchcase(spelling, pattern) for spelling in each if spelling) for each in spellings]
        if not name or not any(found):
            points = listed(list(dict.fromkeys(each[2] for each in spellings)), 30)
            others = f"; its bodies are {listed(scene.body_names)}" if scene.body_names else ""
            raise InputError(f"{spell(setting)} names {name!r}, which it lacks; its points are {points}{others}")
        matches |= found
    return matches


def sampled(scene: Scene, points: int | None = None, frame_step: int = 1) -> Scene:
    """Keep at most `points` points, spread evenly over their order, in every `frame_step`-th frame."""
    require_integer(spell("dataset.frame_step"), frame_step)
    if points is not None:
        require_integer(spell("dataset.points"), points)
    total = scene.tracks.shape[2]
    return part_of(scene, slice(None, None, frame_step), evenly(total, points or total))


def _kept_names(names: tuple[str, ...] | None, kept: Array) -> tuple[str, ...] | None:
    return tuple(names[index] for index in kept) if names else names


def part_of(scene: Scene, frames: slice, kept: Array) -> Scene:
    """Cut a scene down to some frames and the points `kept`. Points keep their names, and bodies are numbered anew."""
    total = scene.tracks.shape[2]
    numbers = scene.number_of_each_frame()
    names = scene.name_of_each_point() if len(kept) < total else scene.point_names or None
    points = kept if len(kept) < total else slice(None)  # a slice copies nothing
    labels = None if scene.labels is None else scene.labels[kept]
    bodies = scene.body_names
    if labels is not None and bodies is not None:
        remaining = np.unique(labels[labels != LANDMARK])
        labels = np.where(labels == LANDMARK, LANDMARK, np.searchsorted(remaining, labels))
        bodies = tuple(bodies[label] for label in remaining)
    return replace(
        scene,
        tracks=scene.tracks[frames, :, points],
        shape=None if scene.shape is None else scene.shape[frames, :, points],
        labels=labels,
        rotations=None if scene.rotations is None else scene.rotations[frames],
        activities=None if scene.activities is None else scene.activities[frames],
        **{name: value[frames, points] for name in EACH_OBSERVATION if (value := getattr(scene, name)) is not None},
        skeleton=None if scene.skeleton is None else bones_among(scene.skeleton, kept),
        point_names=_kept_names(names, kept),
        joint_names=_kept_names(scene.joint_names, kept),
        marker_names=_kept_names(scene.marker_names, kept),
        colours=None if scene.colours is None else scene.colours[kept],
        body_names=bodies,
        frame_numbers=numbers[frames],
    )
