"""Which explanation a body gets: the one that expects the least error (verdict/error_estimate.py).

A model that fits is taken as it is. Otherwise the clip's own Gaussian, a sheet, a floor, another body's poses and zero
depth compete. A floor is found for all bodies at once, so it is weighed twice: against quick sketches of the bodies,
which may save solving them, and against the bodies once they are solved.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.initialisation import initial_pose
from stnrsfm.methods.plus.body.lookalike import loan
from stnrsfm.methods.plus.body.model_depth import ModelDepth
from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.skeleton import likely_bones
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.body.state import State
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.fit import fit
from stnrsfm.methods.plus.floor.claim import JudgedFloor
from stnrsfm.methods.plus.floor.search import Floor, FloorSearch, depth_difference
from stnrsfm.methods.plus.terms import Term
from stnrsfm.methods.plus.terms.gauge import Gauge
from stnrsfm.methods.plus.terms.model_prior import ModelPrior
from stnrsfm.methods.plus.terms.reprojection import Reprojection
from stnrsfm.methods.plus.terms.rigid_links import RigidLinks
from stnrsfm.methods.plus.terms.shape_prior import ShapePrior
from stnrsfm.methods.plus.terms.smooth_motion import SmoothMotion
from stnrsfm.methods.plus.verdict.error_estimate import USEFUL, ErrorEstimate, error_over_flat
from stnrsfm.methods.plus.verdict.evidence import evidence_for, sketch_evidence
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.models.floor.checks import is_another_camera, stands
from stnrsfm.models.floor.fit import NoFloorError, fitted_floor, fitted_from
from stnrsfm.models.floor.start import camera_with
from stnrsfm.models.matching import Match
from stnrsfm.models.scales import EXACT, FEW_ROUNDS, INFLATION, POSE_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import LEAST_POINTS, Problem

SEARCH_ROUNDS = 9  # rounds of EM before the explanations compete
FINAL_ROUNDS = 15  # further rounds for the one that wins
LEAST_KEPT = 0.1  # a depth is not worth solving for if a smaller share of it would be kept


def terms_for(
    starts: Starts, pose: Pose, model: ModelDepth | None, ablation: Ablation, mirrored: bool = False
) -> list[Term]:
    """List the terms of a body's objective. The links come after the priors, since they are judged by those."""
    body, known = starts.body, starts.known_poses
    known = -known if mirrored and known is not None else known
    tree = likely_bones(pose, body.cleaned.weights > 0, body.bones)
    shape = ShapePrior(pose, body.cleaned.trusted, tree, known)
    if ablation.symmetry:
        shape.pair_sides(pose, None if model is None else model.opposite)
    terms: list[Term | None] = [
        shape,
        Gauge(),
        SmoothMotion(pose, shape.regularisation / INFLATION) if ablation.temporal and body.video else None,
        None if model is None else ModelPrior(model),
        RigidLinks(tree, body.bones) if ablation.links else None,
        Reprojection(),
    ]
    return [term for term in terms if term is not None]


def takes_model(starts: Starts) -> bool:
    """Tell whether the body is solved with the model: always if the user named it, and otherwise if it fits."""
    return starts.check is not None and (starts.check.fits or not starts.check.match.optional)


def explanations(
    starts: Starts, ablation: Ablation, focal: float | None, mirrors: Sequence[bool] = (False,)
) -> list[Explanation]:
    """Fit a body far enough to compare its explanations: one for each of the `mirrors`, if they differ."""
    camera, body = starts.camera_at(focal), starts.body
    mirrors = (False,) if starts.loan and starts.loan.handed else mirrors
    if body.still:
        return [zero_depth(starts, camera)]
    if takes_model(starts):
        model = starts.from_model(camera)
        if body.cleaned.trusted.sum() < POSE_FRAMES:  # too few to adapt the model to
            return [Explanation(starts, camera, State.at(model.pose, body, camera), model=model)]
        return [_fitted(starts, camera, initial_pose(model, body.cleaned.trusted), model, ablation)]
    if (sheet := starts.as_sheet(focal)) is not None:
        state = State.at(starts.flat(camera).at_ranges(sheet.ranges), body, camera)
        return [Explanation(starts, camera, replace(state, change=sheet.change / camera.perspective), sheet=sheet)]
    if not body.sheet and (pose := starts.from_clip(camera)) is not None:
        return [_fitted(starts, camera, pose, None, ablation, mirrored) for mirrored in mirrors]
    return [zero_depth(starts, camera)]


def relative_error(explanation: Explanation) -> float:
    """Return the error that an explanation expects, over that of zero depth."""
    return ErrorEstimate.of(evidence_for(explanation)).relative_error


def promise(starts: Starts) -> float:
    """Estimate, from a quick sketch, the error over that of zero depth that a body would reach without a model."""
    sketched = ErrorEstimate.of(sketch_evidence(starts)).relative_error
    return min(sketched, USEFUL) if starts.body.as_sheet else sketched


def best(starts: Starts, solve: Callable[[Starts], Explanation]) -> Explanation:
    """Solve a body from its motion, and also as a sheet if it looks like one and the first result is not reliable.

    Return the better explanation. `solve` must fit to the end.
    """
    found = solve(starts)
    if starts.body.as_sheet is None or relative_error(found) < USEFUL:
        return found
    return _better(found, solve(Starts(starts.body.as_sheet(), starts.camera.focal)))


def borrower(explanation: Explanation, others: Sequence[Explanation], joints: Array | None) -> Starts | None:
    """Return a start for a body from the poses of those `others` that have its build, or None if there are none.

    A lender must be reliable, and be seen at least twice as long.
    """

    def shapes(one: Explanation) -> Array:
        return one.state.pose.points[one.body.cleaned.trusted]

    def namesakes(other: Explanation) -> Array | None:
        if joints is None or other.mirror_belief < 1:
            return None
        same = np.equal.outer(*(joints[one.body.members[one.body.core]] for one in (explanation, other)))
        return same.argmax(axis=1) if (same.sum(axis=1) == 1).all() else None

    if explanation.model or not explanation.terms:
        return None
    longer = [other for other in others if other.terms and len(shapes(other)) >= 2 * len(shapes(explanation))]
    lenders = [
        other for other in longer if other.state.points >= explanation.state.points and relative_error(other) < USEFUL
    ]
    found = loan(shapes(explanation), [(shapes(other), namesakes(other)) for other in lenders])
    return None if found is None else Starts(explanation.body, explanation.camera.focal, loan=found)


def with_borrowed_poses(
    bodies: Sequence[Explanation], joints: Array | None, solve: Callable[[Starts], Explanation]
) -> list[Explanation]:
    """Solve each body again from the poses that the others can lend it, and keep the better result."""

    def better(explanation: Explanation) -> Explanation:
        starts = borrower(explanation, bodies, joints)
        return explanation if starts is None else _better(explanation, solve(starts))

    return map_items(better, bodies)


def _better(*options: Explanation) -> Explanation:
    """Return the explanation with the least expected error, after agreeing on one error of zero depth for all."""
    kept, share, flat, mirror_belief = np.array([ErrorEstimate.of(evidence_for(option)) for option in options]).T
    return options[np.argmin(error_over_flat(kept, share * flat / flat.mean(), mirror_belief))]


def zero_depth(starts: Starts, camera: VirtualCamera) -> Explanation:
    """Return the explanation that gives the body no depth."""
    return Explanation(starts, camera, State.at(starts.flat(camera), starts.body, camera), kept=0)


def _fitted(
    starts: Starts,
    camera: VirtualCamera,
    pose: Pose,
    model: ModelDepth | None,
    ablation: Ablation,
    mirrored: bool = False,
) -> Explanation:
    pose = pose.mirrored() if mirrored else pose
    # From a model or from its own poses the start is near, and a body that hardly turns would drift from it.
    rounds, final_rounds = SEARCH_ROUNDS, FINAL_ROUNDS
    if model is not None or (starts.known_poses is not None and starts.loan is None):
        rounds = FEW_ROUNDS + 1  # the last of those searches for links
        final_rounds = 1 if model is None else FEW_ROUNDS  # its own poses need no adapting
    terms = terms_for(starts, pose, model, ablation, mirrored)
    state = fit(State.at(pose, starts.body, camera), terms, rounds, EXACT / 2)
    return Explanation(starts, camera, state, terms, model, final_rounds=final_rounds)


def takes_scenes_depth(explanation: Explanation, trust: Trust) -> bool:
    """Tell whether a body is so small or flat that it does better with the depth of a whole scene that turns."""
    return not explanation.terms and (trust.points < LEAST_POINTS or trust.planar)


def model_for_windows(match: Match | None, trust: Trust) -> Match | None:
    """Return the model for the windows of a long recording, or None if the body turns.

    The poses of a body that turns have overruled the model, and are quicker to start from.
    """
    return match._replace(optional=False) if match and trust.modelled and not trust.turns else None


def window_has_depth(starts: Starts, trust: Trust) -> bool:
    """Tell whether a body is solved in a window or left flat, given the `trust` in the recording's sample."""
    shown = len(starts.body.core) >= LEAST_POINTS and starts.body.cleaned.trusted.sum() >= POSE_FRAMES
    return takes_model(starts) or bool(trust.kept >= LEAST_KEPT and shown)


def floor_of_the_model(problem: Problem) -> Floor | None:
    """Fit the floor that a model was learned on.

    If every body is the model's and stands there, nothing else is needed.
    """
    match = Match.in_problem(problem)
    if match is None or match.model.floor is None or not (search := FloorSearch.of_model(problem, match)).subjects:
        return None
    problem.progress("looking for a floor", 0, 1)
    try:
        same = fitted_from(search.subjects, camera_with(match.model.floor[:3], 1.0), tilt_spread=0)
        free = fitted_floor(search.subjects, 1.0, problem.find_focal, problem.from_below)
    except NoFloorError:
        return None
    found = free if is_another_camera(same, free) else same
    if not all(map(stands, found.bodies)):
        return None
    return Floor(JudgedFloor(found), search.places, search.points, gives_depth=True, same_camera=found is same)


def floor_before_the_clip(search: FloorSearch, bodies: Sequence[Starts]) -> Floor | None:
    """Return a floor that expects less error than the bodies promise by themselves, so that they need not be solved."""
    if any(map(takes_model, bodies)) or (found := search.fitted(1.0, search.problem.find_focal)) is None:
        return None
    promised = np.mean(map_items(lambda place: promise(bodies[place]), search.places))
    return Floor(found, search.places, search.points, gives_depth=True) if found.relative_error < promised else None


def floor_after_the_clip(search: FloorSearch, solved: Solved) -> Floor | None:
    """Fit a floor to bodies that have been solved one by one.

    The floor gives their depth too if it expects less error than they do. Otherwise it is kept only if it agrees with
    their depth.
    """
    trusts = [solved.trusts[place] for place in search.places]
    if solved.answer.intrinsics is None or any(trust.sheet for trust in trusts):
        return None
    focal = float(solved.answer.intrinsics[0, 0])
    find_focal = search.problem.find_focal and not any(trust.reliable or trust.modelled for trust in trusts)
    ups = [trust.model_up for trust in trusts if trust.model_up is not None]
    if (found := search.fitted(1.0 if find_focal else focal, find_focal, ups)) is None:
        return None
    if not ups and found.relative_error < np.mean([trust.estimate.relative_error for trust in trusts]):
        return Floor(found, search.places, search.points, gives_depth=True)
    for points, body, estimate, trust in zip(search.points, found.fit.bodies, found.estimates, trusts, strict=True):
        room = np.hypot(estimate.error, trust.estimate.error)
        if not (trust.modelled or depth_difference(body, solved.answer, points) < room):
            return None
    usable = found.fit.camera.focal == focal and found.is_a_floor()
    return Floor(found, search.places, search.points, gives_depth=False) if usable else None
