"""A scene put on its floor. That gives a body's distance, which its apparent size does not: it may rear or curl up."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.floor.claim import turn_on_the_floor
from stnrsfm.methods.plus.floor.lifting import SMOOTHING, lifted
from stnrsfm.methods.plus.floor.search import Floor
from stnrsfm.methods.plus.verdict.error_estimate import ErrorEstimate
from stnrsfm.methods.plus.verdict.solved import SizeBelief, Solved
from stnrsfm.methods.plus.verdict.trust import Trust, kept_between
from stnrsfm.models.floor.checks import depth_errors
from stnrsfm.models.floor.fit import BodyFit, FloorFit
from stnrsfm.models.floor.upright import Upright, lowest
from stnrsfm.models.scales import SAMPLED_FRAMES, SIZE_SPREAD, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, flattened, known_median, rms_radius, still_camera
from stnrsfm.numerics.trees import steadiest_tree
from stnrsfm.scene import Problem


def on_floor(problem: Problem, solved: Solved, floor: Floor, shrinking: bool = True) -> Solved:
    """Stand every body on the floor, with the floor's shapes if it gives the depth.

    The arrays of `solved` are overwritten. If the floor gives the depth, they need not cover all the frames.
    """
    assert problem.rays is not None
    rays, fit, camera, answer = problem.rays, floor.judged.fit, floor.judged.fit.camera, solved.answer
    frames = len(rays)
    trusts = list(solved.trusts)
    clear_mirrors = list(solved.clear_mirrors)
    if floor.gives_depth:
        points = np.zeros((frames, 3, rays.shape[2]))
        uncertainty = np.zeros(rays.shape[::2])
        rejected = np.zeros_like(problem.seen)
        present = np.ones_like(problem.seen)
        trees = [steadiest_tree([body.frames.shapes()])[0] for body in fit.bodies]
        skeleton: Array | None = np.concatenate(
            [members[tree] for members, tree in zip(floor.points, trees, strict=True)]
        )
    else:
        assert answer.translations is not None and answer.depth_uncertainty is not None  # noqa: PT018
        points, uncertainty, skeleton = answer.shape, answer.depth_uncertainty, answer.skeleton
        rejected = np.array(answer.rejected)
        present = np.array(answer.present)
        points += answer.translations[:, :, None]
        sample = points[evenly(frames, 100)]
        unit = np.mean([rms_radius(centred(sample[:, :, members])) for members in floor.points])
        points /= unit
        uncertainty /= unit
    problem.progress("standing on the floor", 0, 1)
    for index, body in zip(floor.places, fit.bodies, strict=True):
        trusts[index] = replace(trusts[index], turn=float(np.degrees(turn_on_the_floor(body))))
    if floor.gives_depth:
        for index, members, body, judged in zip(
            floor.places, floor.points, fit.bodies, floor.judged.estimates, strict=True
        ):
            estimate = judged.applied(shrinking, modelled=body.model is not None)
            trusts[index] = _trust(fit, body, estimate, trusts[index])
            clear_mirrors[index] = True
            points[:, :, members], rejected[:, members] = lifted(body.body, camera, rays[:, :, members])
            present[:, members] = problem.seen[:, members].any(axis=1, keepdims=True)
            uncertainty[:, members] = trusts[index].spread
    bodies = [solved.members[index] for index in floor.places]
    kept = 1.0
    if shrinking and floor.gives_depth and len(bodies) > 1:  # its slope is the depth between them
        kept = kept_between([trusts[index] for index in floor.places])
    up = camera.up * [kept, kept, 1] / np.linalg.norm(camera.up * [kept, kept, 1])
    moved = float(np.arccos(min(up @ camera.up, 1)))
    height, scales = _standing_scales(points, present, bodies, fit, up)
    for members, scale in zip(bodies, scales, strict=True):
        for point in members:  # one at a time, to save memory
            points[:, :, point] *= scale[:, None]
            uncertainty[:, point] *= scale
    if floor.gives_depth:  # The depth is shrunk only now, since a flat body could not have stood on the floor.
        for index, members in zip(floor.places, floor.points, strict=True):
            for block in np.array_split(points, -(-frames // SAMPLED_FRAMES)):
                block[:, :, members] = flattened(block[:, :, members], trusts[index].kept, pinhole=True)
    depth = np.mean([points[:, 2, members[0]].mean() for members in bodies])
    for point in np.setdiff1d(np.arange(rays.shape[2]), np.concatenate(bodies)):
        points[:, :, point] = _landmark(rays[:, :, point] / camera.focal, up, height, depth)
        uncertainty[:, point] = 1
    centres = points.mean(axis=2)
    points -= centres[:, :, None]
    details = dict(answer.details)
    if floor.same_camera is not None:
        details["same_camera"] = float(floor.same_camera)
    answer = replace(
        answer,
        shape=points,
        rotations=still_camera(frames),
        translations=centres,
        intrinsics=np.diag([camera.focal, camera.focal, 1]),
        floor=np.r_[up, height] if floor.judged.is_a_floor(moved) else None,
        rejected=rejected,
        present=present,
        skeleton=skeleton,
        depth_uncertainty=uncertainty,
        converged=fit.change <= TRACKER_ERROR and (floor.gives_depth or answer.converged),
        details=details | {"links": 0 if skeleton is None else len(skeleton)},
    )
    open_offsets = solved.open_offsets if problem.find_focal and not floor.gives_depth else None
    open_offsets = "no floor is certain" if answer.floor is None else open_offsets
    return solved._replace(
        answer=answer,
        trusts=trusts,
        clear_mirrors=clear_mirrors,
        open_offsets=open_offsets,
        by_size=None if answer.floor is not None else SizeBelief(kept, on_floor=True),  # they need not stand on it
        offsets_kept=kept,
        tilt=float(np.arccos(min(abs(up[2]), 1))),
        tilt_error=floor.judged.tilt_error(),
    )


def _trust(floor: FloorFit, body: BodyFit, estimate: ErrorEstimate, before: Trust) -> Trust:
    variance = depth_errors(floor, body).spread ** 2
    modelled = body.model is not None
    return Trust(
        estimate=estimate,
        spread=estimate.spread(variance / variance.mean()),
        turn=before.turn,
        points=before.points,
        frames=len(body.places),
        modelled=modelled,
        model_fits=modelled,
        model_gain=before.model_gain,
        by_floor=True,
    )


def _standing_scales(
    points: Array, present: Array, bodies: list[Array], fit: FloorFit, up: Array
) -> tuple[float, Array]:
    """Return the camera's height, and the scale (B, F) about the camera that stands each body on the floor.

    The floor is weighed against a constant size of the body. So the size leads for a camera near the floor, or one
    whose tilt is unsure.
    """
    shown = np.array([present[:, members[0]] for members in bodies])
    heights = up @ points
    below = gaussian_filter1d(
        [-lowest(heights[:, members]) for members in bodies], 2 * SMOOTHING, axis=1, mode="nearest"
    )
    places = np.array([fit.camera.turn[:, :2].T @ points[:, :, members[0]].T for members in bodies])
    travel = np.sum((places - places.mean(axis=(0, 2), keepdims=True)) ** 2, axis=1)
    lifting = np.array([[_foot_variance(body.body)] for body in fit.bodies])
    weights = 1 / (lifting + fit.tilt_spread**2 * travel + 1e-4)
    height = float(np.median(below[shown]))
    return height, (weights * below * height + SIZE_SPREAD**-2) / (weights * below**2 + SIZE_SPREAD**-2)


def _foot_variance(body: Upright) -> float:
    """Return the variance of the height of the point that is usually lowest."""
    return float(body.covariance.diagonal().reshape(3, -1)[2, body.mean[2].argmin()])


def _landmark(slopes: Array, up: Array, height: float, depth: float) -> Array:
    """Place a landmark (F, 3) on its ray (F, 2): on the floor if that is near the bodies' `depth`, and else at it."""
    slopes = np.where(np.isnan(slopes), known_median(slopes, axis=0), slopes)
    rays = np.c_[slopes, np.ones(len(slopes))]
    fall = -rays @ up * depth
    reach = height / (fall + 1e-300)
    return rays * depth * np.where((reach > 1 / 3) & (reach < 3), reach, 1)[:, None]
