"""Clips of one body on which the verdict is tested. They are short and long, and many hold little depth."""

from itertools import product

import numpy as np

from stnrsfm.datasets.cmu import ACTIVITY_TAKES, activity_motion
from stnrsfm.datasets.detector import detected
from stnrsfm.datasets.filming import IMAGE_SIZE, TARGET, Filming
from stnrsfm.datasets.mocap import SEQUENCES, mocap_body
from stnrsfm.errors import require_choice
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, rms_radius
from stnrsfm.numerics.lens import intrinsic_matrix, projected
from stnrsfm.numerics.neighbours import spread_sample
from stnrsfm.scene import Scene

SOURCES = (*SEQUENCES, "activities")

DEGREES_PER_FRAME = {"still": 0.0, "slow": 0.2, "circling": 3.0}
DESIGN = list(product(("exact", "erring"), (60, 240), ("orthographic", "pinhole"), DEGREES_PER_FRAME))
POINTS = (6, 10, 15, 25, 40)  # e3d_scaled needs six
RADIUS = 0.55  # metres, as for a person


def clip_label(source: str, number: int) -> str:
    """Describe a clip in a few words."""
    errors, frames, lens, camera, points = _settings(source, number)
    return f"{number}: {camera}, {lens}, {frames} × {points}, {errors}"


def _settings(source: str, number: int) -> tuple[str, int, str, str, int]:
    """Return a clip's errors, frames, lens, camera and most points. Each source combines them differently."""
    tracker, frames, lens, camera = DESIGN[number]
    turn = SOURCES.index(source) + number
    errors = "none" if tracker == "exact" else ("noise", "faults")[turn % 2]
    return errors, frames, lens, camera, POINTS[turn % len(POINTS)]


def clip(source: str, number: int) -> Scene:
    """Film clip `number` of a source.

    `DESIGN` fixes its camera and length, and a seeded draw its start and viewpoint.
    """
    require_choice("dataset.source", source, *SOURCES)
    require_choice("dataset.number", number, *range(len(DESIGN)))
    errors, frames, lens, camera, count = _settings(source, number)
    place = SOURCES.index(source)
    rng = np.random.default_rng([place, number])
    motion = (
        activity_motion(int(rng.choice(ACTIVITY_TAKES)), 4).shape
        if source == "activities"
        else mocap_body(source).shape
    )
    shape = _part(centred(motion), frames, count, rng)
    shape *= RADIUS / rms_radius(shape)
    filming = Filming(azimuth=rng.uniform(0, 360))
    turns, centres = filming.circling(frames, DEGREES_PER_FRAME[camera])
    points = turns @ (shape + (TARGET - centres)[:, :, None])
    intrinsics = intrinsic_matrix(filming.focal, IMAGE_SIZE / 2) if lens == "pinhole" else None
    pixels_per_metre = filming.focal / filming.distance
    scene = Scene(
        name=f"{source}_{number}_{camera}_{lens}_{errors}",
        tracks=pixels_per_metre * points[:, :2] if intrinsics is None else projected(points, intrinsics),
        shape=pixels_per_metre * shape,
        labels=np.zeros(shape.shape[2], dtype=int),
        rotations=turns[:, :2],
        intrinsics=intrinsics,
        origin="stand-in",
        y_down=True,
    )
    return detected(scene, errors, len(DESIGN) * place + number)


def _part(motion: Array, frames: int, points: int, rng: np.random.Generator) -> Array:
    """Cut a random stretch out of a motion, with points that are spread over the body."""
    motion = motion[:, :, np.unique(motion[0].round(9), axis=1, return_index=True)[1]]  # joints may coincide
    kept = np.sort(spread_sample(motion[evenly(len(motion), 30)].reshape(-1, motion.shape[2]).T, points))
    start = rng.integers(len(motion) - frames + 1)
    return centred(motion[start : start + frames, :, kept])
