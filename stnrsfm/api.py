"""`reconstruct`: the one door through which every method is run."""

from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.checks import (
    check_answer,
    checked_bodies,
    checked_confidence,
    checked_count,
    checked_rotations,
    checked_skeleton,
    checked_tracks,
)
from stnrsfm.errors import InputError, require_choice, require_integer, warn
from stnrsfm.lens import Lens, checked_lens, intrinsic_matrix
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import completed, interpolated
from stnrsfm.numerics.geometry import centred_on_known
from stnrsfm.numerics.memory import require_memory
from stnrsfm.numerics.spectral import by_first_appearance
from stnrsfm.numerics.threads import block_parallelism
from stnrsfm.numerics.viewpoint import barely_turns
from stnrsfm.scene import Method, Problem, Progress, Reconstruction, silent


def reconstruct(
    tracks: ArrayLike,
    bodies: int | str | ArrayLike = "auto",
    *,
    method: str | Method = "ours",
    focal: float | str | ArrayLike | None = None,
    principal_point: ArrayLike | None = None,
    image_size: ArrayLike | None = None,
    distortion: ArrayLike | None = None,
    confidence: ArrayLike | None = None,
    skeleton: ArrayLike | None = None,
    rotations: ArrayLike | None = None,
    camera_rank: int | str = "auto",
    activities: int | str = "auto",
    seed: int = 0,
    progress: Progress = silent,
    **settings: Any,
) -> Reconstruction:
    """Recover deforming bodies in 3D from one camera's 2D tracks.

    Args:
        tracks: (F, 2, P) image coordinates in any units, NaN where a point is unseen.
        bodies: how many bodies to tell apart, "auto", or (P,) labels that name each point's body.
        method: the name of a method, or an object with a `solve` function.
        focal: the focal length in the tracks' units, one each for x and y, or "auto". With it the camera is a
            pinhole, whose y points down. Without it the camera is orthographic.
        principal_point: (x, y); by default the image's centre, or else the centre of the tracks.
        image_size: (width, height).
        distortion: OpenCV's 4, 5 or 8 coefficients.
        confidence: (F, P) the tracker's confidence in each observation, from 0 up.
        skeleton: (B, 2) pairs of points that are known to keep their distance.
        rotations: (F, 2, 3) known cameras. By default they are estimated.
        camera_rank: the number K of basis shapes for camera estimation, or "auto".
        activities: how many clusters of frames to form, or "auto".
        seed: the same seed gives the same result.
        progress: called with (stage, steps done, most steps).
        settings: settings of the named method, such as `lambda1=0.4`.

    Returns:
        The reconstruction, in the units and point order of `tracks`.

    Raises:
        InputError: the tracks or a setting cannot be used.
    """
    solver = _resolve(method, settings)
    tracks = checked_tracks(tracks)
    frames, _, points = tracks.shape
    require_integer("seed", seed, 0)
    lens = checked_lens(tracks, focal, principal_point, image_size, distortion)
    count, labels = checked_bodies(bodies, points)
    confidence = None if confidence is None else checked_confidence(confidence, ~np.isnan(tracks[:, 0]))
    skeleton = None if skeleton is None else checked_skeleton(skeleton, points, labels)
    options: dict[str, Any] = {
        "bodies": count,
        "activities": checked_count("activities", activities, frames, "frames"),
        "camera_rank": checked_count("camera_rank", camera_rank, points // 3, "that these points allow"),
        "given_rotations": None if rotations is None else checked_rotations(rotations, frames),
        "seed": int(seed) % 2**32,
    }
    if hasattr(solver, "peak_bytes"):
        require_memory(solver.peak_bytes(frames, points), frames, points)
    with block_parallelism():
        pixels = None if lens is None else tracks
        tracks, unit = _normalised(tracks)
        order = _canonical_order(tracks)
        places = np.argsort(order)
        if lens is not None and pixels is not None:
            options |= {"rays": _rounded(lens.rays(pixels[:, :, order])), "find_focal": lens.guessed}
        tracks = np.take(tracks, order, axis=2)
        seen = ~np.isnan(tracks[:, 0])
        if not seen.all():
            progress("filling gaps", 0, 1)
            roughly = hasattr(solver, "fills_gaps") and solver.fills_gaps(frames, lens is not None)
            tracks, rescaled = _normalised((interpolated if roughly else completed)(tracks, seen))
            unit *= rescaled
        problem = Problem(
            tracks=tracks,
            seen=seen,
            progress=progress,
            confidence=None if confidence is None else confidence[:, order],
            labels=None if labels is None else labels[order],
            skeleton=None if skeleton is None else places[skeleton],
            **options,
        )
        answer = solver.solve(problem)
    name, labels = type(solver).__name__, problem.labels
    check_answer(name, answer, frames, points)
    if not answer.converged:
        warn(f"{name} stopped before it met its tolerance")
    if not answer.verdict:
        _warn_of_a_still_view(tracks, answer)
    del problem, tracks, pixels, options  # before the answer is copied
    answer = replace(answer, details={**answer.details, "filled_share": float(1 - seen.mean())})
    answer = _in_input_order(answer, order, labels)
    if lens is not None and answer.intrinsics is not None:
        return _through(lens, answer)
    if lens is not None:
        warn(f"{name} takes the camera to be orthographic, and does not use the lens")
    return _rescaled(answer, unit, unit)


def _warn_of_a_still_view(tracks: Array, answer: Reconstruction) -> None:
    """For a method that gives no verdict of its own."""
    # A method that works in the camera's own axes claims no turn.
    claimed = answer.intrinsics is None and np.ptp(answer.rotations, axis=0).any()
    if barely_turns(tracks, answer.rotations if claimed else None):
        warn(
            "the viewpoint barely changes, so the depth may be invented; film the scene from more sides, "
            "or use ours_plus, which says how far its depth can be trusted"
        )


def _rescaled(answer: Reconstruction, unit: float, image_unit: float) -> Reconstruction:
    units = {"shape": unit, "translations": unit, "depth_uncertainty": unit, "noise": image_unit}
    known = {name: value for name in units if (value := getattr(answer, name)) is not None}
    return replace(answer, **{name: value * units[name] for name, value in known.items()})


def _resolve(method: str | Method, settings: dict[str, Any]) -> Method:
    if not isinstance(method, str):
        if settings or not isinstance(method, Method):
            raise InputError("method must be a name, or an object with a solve function and its own settings")
        return method
    known = entry_points(group="stnrsfm.methods")
    require_choice("method", method, *sorted(known.names))
    try:
        return known[method].load()(**settings)
    except TypeError as error:
        raise InputError(f"method {method} does not take these settings: {error}") from None


def _normalised(tracks: Array) -> tuple[Array, float]:
    """Centred tracks of unit RMS radius, and that radius in the input's units."""
    largest = max(np.nanmax(tracks), -np.nanmin(tracks)) or 1.0  # dividing first keeps the squares in range
    tracks = tracks / largest
    for frames in np.array_split(tracks, 8):  # in place and in parts, since dense tracks fill much of the memory
        frames[:] = centred_on_known(frames)
    squares = sum(np.nansum(frames**2) for frames in np.array_split(tracks, 8))
    radius = np.sqrt(2 * squares / np.count_nonzero(~np.isnan(tracks)))
    if radius < 1e-12:
        raise InputError("all points coincide in every frame")
    tracks /= radius
    return _rounded(tracks), radius * largest


def _rounded(values: Array) -> Array:
    """In place. Single precision's grid erases the last bits, in which units and origin leave their trace.

    Non-convex solvers would amplify that trace into visible differences.
    """
    values *= 2**24
    np.round(values, out=values)
    values /= 2**24
    return values


def _canonical_order(tracks: Array) -> Array:
    """Sort the points by a fixed generic projection, so that no method can depend on the input's order."""
    rows = np.where(np.isnan(tracks), 0, tracks).reshape(-1, tracks.shape[-1])
    return np.argsort(np.cos(np.arange(len(rows)) ** 2.0) @ rows, kind="stable")


def _in_input_order(answer: Reconstruction, order: Array, given_labels: Array | None) -> Reconstruction:
    places, labels, affinity = np.argsort(order), answer.labels, answer.spatial_affinity
    if labels is not None and (given_labels is None or not np.array_equal(labels, given_labels)):
        labels = by_first_appearance(labels)
    answer = replace(answer, labels=labels)
    by_point = {
        name: getattr(answer, name) for name in ("shape", "labels", "rejected", "present", "noise", "depth_uncertainty")
    }
    return replace(
        answer,
        **{name: value[..., places] for name, value in by_point.items() if value is not None},
        spatial_affinity=None if affinity is None else affinity[np.ix_(places, places)],
        skeleton=None if answer.skeleton is None else np.unique(np.sort(order[answer.skeleton], axis=1), axis=0),
    )


def _through(lens: Lens, answer: Reconstruction) -> Reconstruction:
    """From rays to pixels. A pinhole leaves the scale open, so one unit spans one pixel at the scene's mean depth."""
    assert answer.intrinsics is not None and answer.translations is not None  # noqa: PT018
    intrinsics = intrinsic_matrix(lens.focal, lens.principal_point) @ answer.intrinsics
    focal, points = float(intrinsics.diagonal()[:2].mean()), answer.in_camera()
    present = answer.in_view()
    unit = focal / points[:, 2][present].mean()
    details = {**answer.details, "focal": focal}
    labels = answer.body_of_each_point()
    for label in np.unique(labels):
        ranges = np.linalg.norm(points[:, :, labels == label], axis=1)[present[:, labels == label]]
        details[f"distance_{label}"] = float(ranges.mean() * unit)
    answer = replace(answer, intrinsics=intrinsics, distortion=lens.distortion, details=details)
    return _rescaled(answer, unit, lens.focal.mean())
