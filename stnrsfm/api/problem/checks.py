"""Checks on what goes into a method and what comes out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.errors import InputError, require_integer
from stnrsfm.io.skeletons import checked_skeleton
from stnrsfm.numerics import Array
from stnrsfm.numerics.arrays import real_array
from stnrsfm.numerics.geometry import centred_on_known, evenly, nearest_orthonormal
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS, Problem, Reconstruction


def checked_tracks(values: ArrayLike) -> Array:
    """Return a copy of the tracks as (F, 2, P) floats, with both coordinates NaN where either is, or raise."""
    tracks = real_array("tracks", values)
    if tracks.ndim != 3 or tracks.shape[1] != 2:
        raise InputError(f"tracks must be (frames, 2, points), not {tracks.shape}")
    frames, _, points = tracks.shape
    if not frames:
        raise InputError("too few frames: 0")
    if points < LEAST_POINTS:
        raise InputError(f"too few points: {points}, and at least {LEAST_POINTS} are needed")
    if np.isinf(tracks).any():
        frame, _, point = np.argwhere(np.isinf(tracks))[0]
        raise InputError(f"tracks are infinite at frame {frame}, point {point}; mark unseen points with NaN")
    unseen = np.isnan(tracks).any(axis=1, keepdims=True)
    if (never := np.flatnonzero(unseen.all(axis=0))).size:
        others = f", like {len(never) - 1} more" if len(never) > 1 else ""
        raise InputError(f"point {never[0]} is never seen{others}; remove it")
    np.copyto(tracks, np.nan, where=unseen)  # `real_array` has made a copy
    return tracks


def check_breadth(tracks: Array) -> None:
    """Raise if all points lie on one line that never turns. That is a column that was lost, and no image."""
    sample = centred_on_known(tracks[evenly(len(tracks), 100)][:, :, evenly(tracks.shape[2], 1000)])
    rows = np.nan_to_num(sample).mT.reshape(-1, 2)
    extents = np.linalg.svdvals(rows / (np.abs(rows).max() or 1))
    if extents[1] < 1e-6 * extents[0]:
        x, y = np.abs(rows).max(axis=0) < 1e-6 * np.abs(rows).max()
        how = "lie on one line, as when x and y are one column"
        if x or y:
            how = "have the same x" if x else "have the same y"
        raise InputError(f"in each frame all points {how}, so the tracks are no image; check the file's columns")


def checked_problem(
    tracks: Array,
    bodies: Any,
    confidence: ArrayLike | None,
    skeleton: ArrayLike | None,
    rotations: ArrayLike | None,
    activities: int | str,
    seed: int,
    **known: Any,
) -> Problem:
    """Check what the user gave, and return it as a problem that still has the input's units, order and gaps.

    The fields in `known` are passed on without a check.
    """
    frames, _, points = tracks.shape
    seen = ~np.isnan(tracks[:, 0])
    if "model" not in known or np.count_nonzero(known["model_points"] >= 0) < LEAST_POINTS:
        check_length(tracks)
    check_breadth(tracks)
    require_integer("seed", seed, 0)
    count, labels = checked_bodies(bodies, points)
    return Problem(
        tracks=tracks,
        seen=seen,
        bodies=count,
        labels=labels,
        confidence=None if confidence is None else checked_confidence(confidence, seen),
        skeleton=None if skeleton is None else checked_skeleton(skeleton, points, labels),
        activities=checked_count("activities", activities, frames, "frames"),
        given_rotations=None if rotations is None else checked_rotations(rotations, frames),
        seed=int(seed) % 2**32,
        **known,
    )


def check_length(tracks: Array) -> None:
    """Raise unless there are frames enough to find depth without a body model."""
    if len(tracks) < LEAST_FRAMES:
        raise InputError(f"too few frames: {len(tracks)}; without a body model, at least {LEAST_FRAMES} are needed")
    if np.sum(np.sum(~np.isnan(tracks[:, 0]), axis=1) >= LEAST_POINTS - 1) < LEAST_FRAMES:
        raise InputError(f"too few frames show at least {LEAST_POINTS - 1} points")


def checked_rotations(values: ArrayLike, frames: int) -> Array:
    """Return the cameras as (F, 2, 3) with exactly orthonormal rows, or raise if they are far from that."""
    rotations = real_array("rotations", values)
    if rotations.shape != (frames, 2, 3):
        raise InputError(f"rotations must be ({frames}, 2, 3) to match the tracks, not {rotations.shape}")
    wrong = ~np.isclose(rotations @ rotations.mT, np.eye(2), atol=1e-3).all(axis=(1, 2))
    if wrong.any():
        raise InputError(f"the rows of the rotation of frame {np.argmax(wrong)} are not orthonormal")
    return nearest_orthonormal(rotations)


def checked_count(name: str, value: int | str | None, most: int, of: str) -> int | None:
    """Return a count of at most `most`, or None for "auto". In an error, `of` says what is counted."""
    if value is None or value == "auto":
        return None
    require_integer(f"{name}, unless it is auto,", value)
    if int(value) > most:
        raise InputError(f"{name}={value} is more than the {most} {of}")
    return int(value)


def checked_bodies(values: Any, points: int) -> tuple[int | None, Array | None]:
    """Return the number of bodies, or None for "auto", and any given labels renumbered from 0 in sorted order."""
    if isinstance(values, str) and values == "given":
        raise InputError("in Python, give the bodies as one label for each point")
    if isinstance(values, str) or not np.iterable(values):
        return checked_count("bodies", values, points, "points"), None
    try:
        labels = np.asarray(values)
        usable = labels.shape == (points,) and bool((labels == labels).all())  # NaN names no body
        numbered = np.unique(labels, return_inverse=True)[1]
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(f"bodies must be a number, auto, or one label for each of the {points} points")
    return int(numbered.max()) + 1, numbered


def checked_confidence(values: ArrayLike, seen: Array) -> Array:
    """Return confidences (F, P) that are zero where unseen. A seen point that lacks one gets the median."""
    confidence = real_array("confidence", values)
    if confidence.shape != seen.shape:
        raise InputError(f"confidence must be (frames, points), {seen.shape}, not {confidence.shape}")
    stated = confidence[seen & ~np.isnan(confidence)]
    if (stated < 0).any() or np.isinf(stated).any() or not stated.any():
        raise InputError("confidence must be finite and at least 0 for the seen points, and above 0 for some")
    return np.where(seen, np.nan_to_num(confidence, nan=np.median(stated)), 0)


def check_answer(method: str, answer: Reconstruction, frames: int, points: int) -> None:
    """Raise unless a method's answer has the promised sizes and is finite."""
    if not isinstance(answer, Reconstruction):
        raise InputError(f"{method}.solve must return a Reconstruction, not {type(answer).__name__}")
    sizes = {
        "shape": (frames, 3, points),
        "rotations": (frames, 2, 3),
        "labels": (points,),
        "activities": (frames,),
        "spatial_affinity": (points, points),
        "temporal_affinity": (frames, frames),
        "translations": (frames, 3),
        "intrinsics": (3, 3),
        "rejected": (frames, points),
        "present": (frames, points),
        "noise": (points,),
        "depth_uncertainty": (frames, points),
        "floor": (4,),
    }
    for name, size in sizes.items():
        value = getattr(answer, name)
        if value is not None and value.shape != size:
            raise InputError(f"{method} returned {name} of size {value.shape}, not {size}")
        if value is not None and value.size and not np.isfinite([value.min(), value.max()]).all():
            raise InputError(f"{method} broke down: its {name} is not finite")
    if (answer.translations is None) != (answer.intrinsics is None):
        raise InputError(f"{method} must return translations and intrinsics together, or neither")
