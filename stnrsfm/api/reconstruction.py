"""`reconstruct`: the one door through which every method is run."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.api.checks import (
    check_answer,
    check_length,
    checked_bodies,
    checked_confidence,
    checked_count,
    checked_rotations,
    checked_tracks,
)
from stnrsfm.api.models import ModelSetting, chosen_model, model_points
from stnrsfm.api.reprojection import misfit
from stnrsfm.body_model import BodyModel
from stnrsfm.errors import InputError, require_choice, require_integer, warn
from stnrsfm.io.skeletons import bones_among, checked_skeleton
from stnrsfm.methods.plus.tracks.screening import Screening
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import completed, interpolated
from stnrsfm.numerics.geometry import centred_on_known
from stnrsfm.numerics.lens import Lens, checked_image_size, checked_lens, intrinsic_matrix
from stnrsfm.numerics.memory import require_memory
from stnrsfm.numerics.spectral import by_first_appearance
from stnrsfm.numerics.threads import block_parallelism
from stnrsfm.numerics.viewpoint import barely_turns
from stnrsfm.scene import LEAST_POINTS, Method, Problem, Progress, Reconstruction, silent

BY_POINT = ("shape", "rejected", "present", "noise", "depth_uncertainty")
IN_UNITS = ("shape", "translations", "depth_uncertainty", "noise")


def reconstruct(
    tracks: ArrayLike,
    bodies: int | str | ArrayLike = "auto",
    *,
    method: str | Method = "ours",
    focal: float | str | ArrayLike | None = None,
    principal_point: ArrayLike | None = None,
    image_size: ArrayLike | None = None,
    distortion: ArrayLike | None = None,
    fisheye: bool = False,
    confidence: ArrayLike | None = None,
    skeleton: ArrayLike | None = None,
    model: ModelSetting = "none",
    point_names: Sequence[str] | None = None,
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
        fisheye: whether the lens follows OpenCV's fisheye model, whose `distortion` has 4 coefficients.
        confidence: (F, P) the tracker's confidence in each observation, from 0 up.
        skeleton: (B, 2) pairs of points that are known to keep their distance.
        model: what is known of this kind of body, for `ours_plus`: "none", "person", a `BodyModel`, or the path of a
            model.npz or of 3D files to learn from. "auto" takes "person" for the bodies that it fits.
        point_names: one for each point, by which they are matched to the model's. A prefix such as `Ann:` is ignored.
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
    modelled = _model_options(solver, model, point_names, points)
    if not (modelled and np.count_nonzero(modelled["model_points"] >= 0) >= LEAST_POINTS):
        check_length(tracks)
    require_integer("seed", seed, 0)
    known: BodyModel | None = modelled.get("model")
    count, labels = checked_bodies(bodies, points)
    confidence = None if confidence is None else checked_confidence(confidence, ~np.isnan(tracks[:, 0]))
    skeleton = None if skeleton is None else checked_skeleton(skeleton, points, labels)
    screening, every_label = None, labels
    if getattr(solver, "screening", False):
        screening = Screening.of(tracks, checked_image_size(image_size), point_names, labels)
    if screening is not None and len(kept := screening.kept) < points:
        points, tracks, labels, confidence = len(kept), tracks[..., kept], _at(labels, kept), _at(confidence, kept)
        skeleton = None if skeleton is None else bones_among(skeleton, kept)
        modelled |= {"model_points": modelled["model_points"][kept]} if modelled else {}
    lens = checked_lens(
        tracks, focal, principal_point, image_size, distortion, None if known is None else known.intrinsics, fisheye
    )
    options: dict[str, Any] = {
        "bodies": count,
        "activities": checked_count("activities", activities, frames, "frames"),
        "camera_rank": checked_count("camera_rank", camera_rank, points // 3, "that these points allow"),
        "given_rotations": None if rotations is None else checked_rotations(rotations, frames),
        "seed": int(seed) % 2**32,
    }
    if hasattr(solver, "peak_bytes"):
        require_memory(solver.peak_bytes(frames, points), frames, points)
    dense = hasattr(solver, "single_precision") and solver.single_precision(frames, points)
    with block_parallelism():
        rays = None if lens is None else _rounded(lens.rays(tracks))
        unit = _normalise(tracks)
        order = _canonical_order(tracks)
        places = np.argsort(order)
        if modelled:
            options |= modelled | {"model_points": modelled["model_points"][order]}
        if lens is not None and rays is not None:
            options |= {"rays": _reorder(rays, order), "find_focal": lens.guessed}
        tracks = _reorder(tracks, order).astype(np.float32 if dense else float, order="C", copy=False)
        seen = ~np.isnan(tracks[:, 0])
        if dense and seen.all():
            seen = np.broadcast_to(True, seen.shape)
        if not seen.all():
            progress("filling gaps", 0, 1)
            roughly = hasattr(solver, "fills_gaps") and solver.fills_gaps(frames, lens is not None)
            tracks = (interpolated if roughly else completed)(tracks.astype(float, copy=False), seen)
            unit *= _normalise(tracks)
            tracks = tracks.astype(np.float32 if dense else float, copy=False)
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
        if answer.intrinsics is None and (reason := misfit(answer.shape, answer.rotations, tracks)):
            warn(f"the answer of {name} {reason}")
    del problem, tracks, rays, options
    answer = replace(answer, details={**answer.details, "filled_share": float(1 - seen.mean())})
    answer = _in_input_order(answer if dense else _with_own_arrays(answer), order, labels)
    if lens is not None and answer.intrinsics is not None:
        answer = _through(lens, answer, known)
    else:
        answer = _rescaled(answer, unit, unit)
        if lens is not None:
            warn(f"{name} takes the camera to be orthographic, and does not use the lens")
    return answer if screening is None else screening.restored(answer, BY_POINT, every_label)


def _at(values: Array | None, points: Array) -> Array | None:
    return None if values is None else values[..., points]


def _model_options(solver: Method, setting: ModelSetting, names: Sequence[str] | None, points: int) -> dict[str, Any]:
    """The fields of the problem that hold a body model, if this method takes one."""
    model, optional = chosen_model(setting), setting == "auto"
    if model is not None and getattr(solver, "takes_model", False):
        return {
            "model": model,
            "model_points": model_points(model, names, points, optional),
            "model_is_optional": optional,
        }
    if model is not None and not optional:
        warn(f"{type(solver).__name__} does not use the model; ours_plus does")
    return {}


def _warn_of_a_still_view(tracks: Array, answer: Reconstruction) -> None:
    """For a method that gives no verdict of its own."""
    # A method that works in the camera's own axes claims no turn.
    claimed = answer.intrinsics is None and np.ptp(answer.rotations, axis=0).any()
    if barely_turns(tracks, answer.rotations if claimed else None):
        warn(
            "the viewpoint barely changes, so the depth may be invented; film the scene from more sides, "
            "or use ours_plus, which says how far its depth can be trusted"
        )


def _with_own_arrays(answer: Reconstruction) -> Reconstruction:
    """A method may keep or share what it returns, and the last steps work in place."""
    arrays = {name: value for name in {*BY_POINT, *IN_UNITS} if (value := getattr(answer, name)) is not None}
    copies: dict[str, Any] = {
        name: np.array(value, float if name in IN_UNITS else None) for name, value in arrays.items()
    }
    return replace(answer, **copies)


def _rescaled(answer: Reconstruction, unit: float, image_unit: float) -> Reconstruction:
    for name in IN_UNITS:
        if (value := getattr(answer, name)) is not None:
            value *= image_unit if name == "noise" else unit
    return answer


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


def _normalise(tracks: Array) -> float:
    """Centre the tracks and bring them to unit RMS radius, in place. Returns that radius in the input's units."""
    largest = max(np.nanmax(tracks), -np.nanmin(tracks)) or 1.0  # dividing first keeps the squares in range
    tracks /= largest
    for frames in _parts(tracks):
        frames[:] = centred_on_known(frames)
    squares = sum(np.nansum(frames**2) for frames in _parts(tracks))
    radius = np.sqrt(2 * squares / np.count_nonzero(~np.isnan(tracks)))
    if radius < 1e-12:
        raise InputError("all points coincide in every frame")
    tracks /= radius
    _rounded(tracks)
    return radius * largest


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
    weights = np.cos(np.arange(2 * len(tracks)) ** 2.0).reshape(-1, 2)
    keys = (np.tensordot(own, np.nan_to_num(part)) for own, part in zip(_parts(weights), _parts(tracks), strict=True))
    return np.argsort(sum(keys), kind="stable")


def _parts(values: Array) -> list[Array]:
    """Runs of frames. Dense tracks fill much of the memory, so no temporary may be as large as they are."""
    return np.array_split(values, 32)


def _reorder(values: Array, order: Array) -> Array:
    """Along the last axis, in place."""
    for part in _parts(values) if values.ndim > 1 else [values]:
        part[:] = part[..., order]
    return values


def _in_input_order(answer: Reconstruction, order: Array, given_labels: Array | None) -> Reconstruction:
    places, labels, affinity = np.argsort(order), answer.labels, answer.spatial_affinity
    if labels is not None and (given_labels is None or not np.array_equal(labels, given_labels)):
        labels = by_first_appearance(labels)
    for name in BY_POINT:
        if (value := getattr(answer, name)) is not None:
            _reorder(value, places)
    return replace(
        answer,
        labels=None if labels is None else labels[places],
        spatial_affinity=None if affinity is None else affinity[np.ix_(places, places)],
        skeleton=None if answer.skeleton is None else np.unique(np.sort(order[answer.skeleton], axis=1), axis=0),
    )


def _through(lens: Lens, answer: Reconstruction, model: BodyModel | None) -> Reconstruction:
    """From rays to pixels. A pinhole leaves the scale open, so one unit spans one pixel at the scene's mean depth.

    The recordings of the camera that a model was learned from share that model's unit, so that they can be compared.
    """
    assert answer.intrinsics is not None and answer.translations is not None  # noqa: PT018
    intrinsics = intrinsic_matrix(lens.focal, lens.principal_point) @ answer.intrinsics
    focal, points = float(intrinsics.diagonal()[:2].mean()), answer.in_camera()
    present = answer.in_view()
    unit = focal / points[:, 2][present].mean()
    if (floor := answer.floor) is not None:
        if answer.details.get("same_camera") and model is not None and model.floor is not None:
            shared = model.floor[3] / (floor[3] or np.inf)  # a camera at the floor's level has no height to go by
            unit = shared if unit / 2 < shared < 2 * unit else unit
        floor = floor * [1, 1, 1, unit]
    details = {**answer.details, "focal": focal}
    labels, ranges = answer.body_of_each_point(), np.sqrt(np.einsum("fap,fap->fp", points, points))
    for label in np.unique(labels):
        details[f"distance_{label}"] = float(ranges.mean(where=present & (labels == label)) * unit)
    answer = replace(
        answer, intrinsics=intrinsics, distortion=lens.distortion, fisheye=lens.fisheye, floor=floor, details=details
    )
    return _rescaled(answer, unit, lens.focal.mean())
