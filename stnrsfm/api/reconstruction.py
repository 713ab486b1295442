"""`reconstruct`: the one door through which every method is run."""

from collections.abc import Sequence
from dataclasses import fields, replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.api.checks import (
    check_answer,
    checked_count,
    checked_problem,
    checked_tracks,
)
from stnrsfm.api.models import ModelSetting, chosen_model, joints_of, model_points
from stnrsfm.api.normalising import at_points, normalised
from stnrsfm.api.reprojection import misfit
from stnrsfm.api.restoring import BY_POINT, restored, with_own_arrays
from stnrsfm.errors import InputError, require_choice, warn
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.sides import Sides, put_sides_right, with_sides_marked
from stnrsfm.methods.plus.tracks.screening import Screening
from stnrsfm.numerics import Array
from stnrsfm.numerics.lens import checked_image_size, checked_lens
from stnrsfm.numerics.memory import require_memory
from stnrsfm.numerics.threads import block_parallelism
from stnrsfm.numerics.viewpoint import barely_turns
from stnrsfm.scene import Declarations, Method, Problem, Progress, Reconstruction, silent

DEFAULT_METHOD = "ours_plus"


def reconstruct(
    tracks: ArrayLike,
    bodies: int | str | ArrayLike = "auto",
    *,
    method: str | Method | None = None,
    focal: float | str | ArrayLike | None = None,
    principal_point: ArrayLike | None = None,
    image_size: ArrayLike | None = None,
    distortion: ArrayLike | None = None,
    fisheye: bool = False,
    from_below: bool = False,
    confidence: ArrayLike | None = None,
    skeleton: ArrayLike | None = None,
    model: ModelSetting = None,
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
        method: the name of a method, or an object with a `solve` function. Without one, this does what the command
            `stnrsfm` does: it takes `ours_plus`, and "auto" for a `focal` or a `model` that is not given.
        focal: the focal length in the tracks' units, one each for x and y, or "auto". With it the camera is a
            pinhole, whose y points down. With "orthographic", or with a `method` and no focal length, it is not.
        principal_point: (x, y); by default the image's centre, or else the centre of the tracks.
        image_size: (width, height).
        distortion: OpenCV's 4, 5 or 8 coefficients.
        fisheye: whether the lens follows OpenCV's fisheye model, whose `distortion` has 4 coefficients.
        from_below: whether the camera looks up at the bodies, as through a glass floor. The tracks cannot tell.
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
        settings: settings of the named method, such as `lambda1=0.4` for "ours".

    Returns:
        The reconstruction, in the units and point order of `tracks`.

    Raises:
        InputError: the tracks or a setting cannot be used.
    """
    if method is None:
        _check_settings_of_the_default(settings)
        method, model = DEFAULT_METHOD, "auto" if model is None else model
        focal = "auto" if focal is None and rotations is None else focal
    solver = _resolve(method, settings)
    declared, tracks = Declarations.of(solver), checked_tracks(tracks)
    require_choice("from_below", from_below, True, False)
    known = _model_fields(solver, model, point_names, tracks.shape[2])
    floor = known["model"].floor if known else None  # a model that was learned from below remembers it
    known["from_below"] = bool(from_below or (floor is not None and floor[3] < 0))
    known["joints"] = joints_of(point_names, tracks.shape[2])
    problem = checked_problem(
        tracks, bodies, confidence, skeleton, rotations, activities, seed, progress=progress, **known
    )
    screening, given_labels, body_model = None, problem.labels, problem.model
    sides: list[Sides] = []
    if declared.screening:
        screening = Screening.of(tracks, checked_image_size(image_size), point_names, given_labels)
        problem = problem if len(screening.kept) == tracks.shape[2] else at_points(problem, screening.kept)
        if screening.video and point_names is not None and len(point_names) == tracks.shape[2]:
            sides = put_sides_right(problem, [str(point_names[point]) for point in screening.kept])
    del tracks  # here and below, since a dense scene fills much of the memory
    frames, _, points = problem.tracks.shape
    rank = checked_count("camera_rank", camera_rank, points // 3, "that these points allow")
    first_guess = None if body_model is None else body_model.intrinsics
    lens = checked_lens(problem.tracks, focal, principal_point, image_size, distortion, first_guess, fisheye)
    require_memory(declared.peak_bytes(frames, points), frames, points)

    with block_parallelism():
        problem, normalisation = normalised(replace(problem, camera_rank=rank), lens, declared)
        answer = solver.solve(problem)
    answer = _checked(answer, problem, type(solver).__name__)
    del problem

    answer = answer if declared.single_precision(frames, points) else with_own_arrays(answer)
    answer = restored(answer, normalisation, lens, body_model)
    return answer if screening is None else screening.restored(with_sides_marked(answer, sides), BY_POINT, given_labels)


def _model_fields(solver: Method, setting: ModelSetting, names: Sequence[str] | None, points: int) -> dict[str, Any]:
    """Those of the problem that hold a body model, if this method takes one."""
    model, optional = chosen_model(setting), setting == "auto"
    if model is not None and Declarations.of(solver).takes_model:
        places = model_points(model, names, points, optional)
        return {"model": model, "model_points": places, "model_is_optional": optional}
    if model is not None and not optional:
        warn(f"{type(solver).__name__} does not use the model; ours_plus does")
    return {}


def _checked(answer: Reconstruction, problem: Problem, name: str) -> Reconstruction:
    """Raise or warn of what is wrong with it, and note how much of its input was filled in."""
    check_answer(name, answer, *problem.seen.shape)
    if not answer.converged:
        warn(f"{name} stopped before it met its tolerance")
    if not answer.verdict:
        _warn_of_a_still_view(problem.tracks, answer)
        if answer.intrinsics is None and (reason := misfit(answer.shape, answer.rotations, problem.tracks)):
            warn(f"the answer of {name} {reason}")
    if problem.rays is not None and answer.intrinsics is None:
        warn(f"{name} takes the camera to be orthographic, and does not use the lens")
    return replace(answer, details={**answer.details, "filled_share": float(1 - problem.seen.mean())})


def _warn_of_a_still_view(tracks: Array, answer: Reconstruction) -> None:
    """For a method that gives no verdict of its own."""
    # A method that works in the camera's own axes claims no turn.
    claimed = answer.intrinsics is None and np.ptp(answer.rotations, axis=0).any()
    if barely_turns(tracks, answer.rotations if claimed else None):
        warn(
            "the viewpoint barely changes, so the depth may be invented; film the scene from more sides, "
            "or use ours_plus, which says how far its depth can be trusted"
        )


def _check_settings_of_the_default(settings: dict[str, Any]) -> None:
    """Refuse a setting of the paper's method that comes without that method's name."""
    if not settings:
        return
    of_the_papers = {field.name for field in fields(entry_points(group="stnrsfm.methods")["ours"].load())}
    if names := sorted(settings.keys() & of_the_papers - {field.name for field in fields(Ablation)}):
        raise InputError(
            f"""{names[0]} is a setting of the paper's method, so add method="ours"; the default is ours_plus"""
        )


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
