"""The errors of a keypoint detector, added to exact tracks in pixels."""

import re
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.datasets.degrading import DETECTOR_STREAM, gaps
from stnrsfm.numerics import Array
from stnrsfm.scene import Scene

ERRORS = ("none", "noise", "faults")
NOISE_PIXELS, SLOW_SHARE, WHITE_SHARE, SLOW_FRAMES = 3.0, 0.8, 0.6, 2.0
JUMP_SHARE, JUMP_PIXELS = 0.02, 60.0
FLIP_SHARE = 0.02
HIDDEN_SHARE, HIDDEN_RUN = 0.1, 10
_PART_OF_A_LEG = re.compile("thi|shin|shn|foot|ft|leg|kne|ank|toe|hee|femur|tib|hip")
_LEFT = re.compile(r"left|^l|(?<=[_.: -])l(?![a-z])|(?<=:)l")


def detected(scene: Scene, errors: str, seed: int) -> Scene:
    """Add a pose detector's errors to the tracks: `none`, `noise`, or `faults` on top of the same noise."""
    if errors == "none":
        return scene
    rng = np.random.default_rng([seed, DETECTOR_STREAM])
    frames, _, points = size = scene.tracks.shape
    slow = gaussian_filter1d(rng.standard_normal(size), SLOW_FRAMES, axis=0)
    tracks = scene.tracks + NOISE_PIXELS * (SLOW_SHARE * slow / slow.std() + WHITE_SHARE * rng.standard_normal(size))
    if errors == "noise":
        return replace(scene, tracks=tracks)

    labels = np.zeros(points, dtype=int) if scene.labels is None else np.unique(scene.labels, return_inverse=True)[1]
    opposite = opposite_legs(scene.point_names or (), points)
    flips = (rng.random((frames, labels.max() + 1)) < FLIP_SHARE)[:, labels] & (opposite != np.arange(points))
    tracks = np.where(flips[:, None], tracks[:, :, opposite], tracks)
    jumps = rng.normal(scale=JUMP_PIXELS, size=size) * (rng.random((frames, 1, points)) < JUMP_SHARE)
    hidden = gaps(frames, points, HIDDEN_SHARE, HIDDEN_RUN, rng)
    notes = scene.notes
    if not flips.any():
        notes += ("no point is named as a left or right leg, so none changes sides",)
    return replace(
        scene,
        tracks=np.where(hidden[:, None], np.nan, tracks + jumps),
        jumps=np.linalg.norm(jumps, axis=1),
        flips=flips,
        notes=notes,
    )


def opposite_legs(names: tuple[str, ...], points: int) -> Array:
    """Return, for each point of a leg, the index of the same point of the other leg. Other points get their own."""
    places = {name.casefold(): place for place, name in enumerate(names)}
    opposite = np.arange(points)
    for name, place in places.items():
        if not _PART_OF_A_LEG.search(name.rpartition(":")[2]):
            continue
        for side in _LEFT.finditer(name):
            other = name[: side.start()] + ("right" if side[0] == "left" else "r") + name[side.end() :]
            if other in places:
                opposite[[place, places[other]]] = places[other], place
    return opposite
