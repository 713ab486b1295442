"""Changes that apply to any scene: fewer points or frames, image noise, missing observations."""

from dataclasses import replace

import numpy as np

from stnrsfm.errors import require_integer, require_number
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred_on_known, evenly
from stnrsfm.scene import EACH_OBSERVATION, LANDMARK, Scene

# Each effect has its own random stream, so the noise is the same whatever goes missing.
NOISE_STREAM, MISSING_STREAM, DETECTOR_STREAM = 1, 2, 3


def sampled(scene: Scene, points: int | None = None, frame_step: int = 1) -> Scene:
    """At most `points` points, spread evenly over their order, in every `frame_step`-th frame."""
    require_integer("dataset.frame_step", frame_step)
    if points is not None:
        require_integer("dataset.points", points)
    total = scene.tracks.shape[2]
    return part_of(scene, slice(None, None, frame_step), evenly(total, points or total))


def part_of(scene: Scene, frames: slice, kept: Array) -> Scene:
    """Those frames of the points `kept`, which keep their names or numbers. Named bodies are numbered anew."""
    total = scene.tracks.shape[2]
    numbers = scene.number_of_each_frame()
    names = scene.name_of_each_point() if len(kept) < total else scene.point_names or None
    points = kept if len(kept) < total else slice(None)  # a slice copies nothing
    labels, bodies = None if scene.labels is None else scene.labels[kept], scene.body_names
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
        skeleton=None if scene.skeleton is None else _renumbered(scene.skeleton, kept),
        point_names=names and tuple(names[index] for index in kept),
        body_names=bodies,
        frame_numbers=numbers[frames],
    )


def _renumbered(skeleton: Array, kept: Array) -> Array:
    """The bones whose ends are both kept."""
    return np.searchsorted(kept, skeleton[np.isin(skeleton, kept).all(axis=1)])


def degraded(scene: Scene, noise: float = 0.0, missing: float = 0.0, missing_run: int = 1, seed: int = 0) -> Scene:
    """Add Gaussian noise, as a share of the tracks' RMS radius, and hide a share of the observations."""
    require_number("noise", noise, 0, 10)
    require_number("missing", missing, 0, 0.9)
    require_integer("missing_run", missing_run)
    require_integer("seed", seed, 0)
    tracks = scene.tracks
    if noise:
        radius = np.sqrt(2 * np.nanmean(centred_on_known(tracks) ** 2))
        tracks = tracks + noise * radius * np.random.default_rng([seed, NOISE_STREAM]).standard_normal(tracks.shape)
    if missing:
        hidden = gaps(len(tracks), tracks.shape[2], missing, missing_run, np.random.default_rng([seed, MISSING_STREAM]))
        tracks = np.where(hidden[:, None], np.nan, tracks)
    return replace(scene, tracks=tracks)


def gaps(frames: int, points: int, share: float, run: int, rng: np.random.Generator) -> Array:
    """Cut each track into pieces of `run` frames, at an offset of its own, and hide each with probability `share`."""
    pieces = (np.arange(frames)[:, None] + rng.integers(run, size=points)) // run
    hidden = np.take_along_axis(rng.random((pieces.max() + 1, points)) < share, pieces, axis=0)
    hidden[:, hidden.all(axis=0)] = False  # a track must remain
    return hidden
