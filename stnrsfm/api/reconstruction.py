"""`reconstruct`: the one door through which every method is run."""

from collections.abc import Sequence
from dataclasses import fields, replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.api.inputs import arguments_of_scene
from stnrsfm.api.models import ModelSetting
from stnrsfm.api.posing import Knowledge, pose_problem
from stnrsfm.api.problem.checks import check_answer
from stnrsfm.api.problem.pytorch import seeded_pytorch, solving_threads
from stnrsfm.api.problem.reprojection import misfit
from stnrsfm.api.problem.restoring import with_own_arrays
from stnrsfm.errors import InputError, require_choice, require_integer, warn
from stnrsfm.messages import Interface, spelled_for
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.two_stage import GivenBodies, SegmentThenSolve
from stnrsfm.numerics import Array
from stnrsfm.numerics.viewpoint import barely_turns
from stnrsfm.scene import Declarations, Method, Problem, Progress, Reconstruction, Scene, silent

DEFAULT_METHOD = "ours_plus"


def reconstruct(
    tracks: ArrayLike | Scene,
    bodies: int | str | ArrayLike | None = None,
    *,
    method: str | Method | None = None,
    separately: bool | None = None,
    focal: float | str | ArrayLike | None = None,
    principal_point: ArrayLike | None = None,
    image_size: ArrayLike | None = None,
    distortion: ArrayLike | None = None,
    fisheye: bool | None = None,
    from_below: bool | None = None,
    confidence: ArrayLike | None = None,
    skeleton: ArrayLike | None = None,
    model: ModelSetting = None,
    point_names: Sequence[str] | None = None,
    joint_names: Sequence[str] | None = None,
    rotations: ArrayLike | None = None,
    camera_rank: int | str | None = None,
    activities: int | str | None = None,
    seed: int | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Reconstruction:
    """Recover deforming bodies in 3D from one camera's 2D tracks.

    Args:
        tracks: (F, 2, P) image coordinates in any units, NaN where a point is unseen. Or a `Scene`: then each
            argument that you leave out is what a run on that scene would pass, such as its lens and its true number of
            bodies. With a scene, `bodies`, `rotations` and `model` may also be "given", for the scene's own.
        bodies: how many bodies to tell apart, "auto" (the default), or (P,) labels that name each point's body.
        method: the name of a method, or an object with a `solve` function. Without one, this does what the command
            `stnrsfm` does: it takes `ours_plus`, and "auto" for a `focal` or a `model` that is not given.
        separately: whether the method solves each of the labelled `bodies` alone, under an orthographic camera.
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
        joint_names: which keypoint each point is, for `problem.joint_names`. By default they come from `point_names`.
        rotations: (F, 2, 3) known cameras. By default they are estimated.
        camera_rank: the number K of basis shapes for camera estimation, or "auto" (the default).
        activities: how many clusters of frames to form, or "auto" (the default).
        seed: the same seed gives the same result. By default it is 0.
        progress: called with (stage, steps done, most steps).
        settings: settings of the named method, such as `lambda1=0.4` for "ours".

    Returns:
        The reconstruction, in the units and point order of `tracks`.

    Raises:
        InputError: the tracks or a setting cannot be used.
    """
    arguments = locals()
    given = {field.name: value for field in fields(Knowledge) if (value := arguments[field.name]) is not None}
    with spelled_for(Interface.PYTHON):
        return _reconstructed(tracks, given, method, settings, progress)


def _reconstructed(
    tracks: ArrayLike | Scene,
    given: dict[str, Any],
    method: str | Method | None,
    settings: dict[str, Any],
    progress: Progress,
) -> Reconstruction:
    """Fill in the defaults, solve, and check the answer. `given` holds what the caller knows of the scene."""
    if isinstance(tracks, Scene):
        given = arguments_of_scene(tracks, given)
        tracks = tracks.tracks
    if method is None:
        _check_settings_of_the_default(settings)
        method = DEFAULT_METHOD
        given.setdefault("model", "auto")
        if "rotations" not in given:
            given.setdefault("focal", "auto")
    solver, known = _resolve(method, settings), Knowledge(**given)
    require_integer("seed", known.seed, 0)
    name = type(solver).__name__
    if known.separately:
        solver = SegmentThenSolve(segmenter=GivenBodies(), solver=solver)

    with solving_threads(), seeded_pytorch(known.seed):
        problem, way_back = pose_problem(tracks, known, solver, progress)
        answer = solver.solve(problem)
    answer = _checked(answer, problem, name)
    is_single = Declarations.of(solver).single_precision(*problem.seen.shape)
    del problem  # a dense scene fills much of the memory
    return way_back.restore(answer if is_single else with_own_arrays(answer))


def _checked(answer: Reconstruction, problem: Problem, name: str) -> Reconstruction:
    """Raise or warn of what is wrong with an answer, and note in it how much of its input was filled in."""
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
    """Warn if the viewpoint barely changes. This is for methods that give no verdict of their own."""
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
    """Return the method object: the one that was given, or the named one with these settings."""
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
