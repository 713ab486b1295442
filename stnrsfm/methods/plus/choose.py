"""Which explanation a body gets. Every rule for that is here.

For one body, the first of these that applies: a model, a sheet, known poses or the clip's own Gaussian, zero depth.
A floor is found for all bodies at once, and is weighed before and after they are solved one by one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.initialisation import initial_pose
from stnrsfm.methods.plus.body.model_depth import ModelDepth
from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.skeleton import likely_bones
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.body.state import State
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.fit import fit
from stnrsfm.methods.plus.floor.search import Floor, FloorSearch, depth_difference
from stnrsfm.methods.plus.terms import Term
from stnrsfm.methods.plus.terms.gauge import Gauge
from stnrsfm.methods.plus.terms.model_prior import ModelPrior
from stnrsfm.methods.plus.terms.reprojection import Reprojection
from stnrsfm.methods.plus.terms.rigid_links import RigidLinks
from stnrsfm.methods.plus.terms.shape_prior import ShapePrior
from stnrsfm.methods.plus.terms.smooth_motion import SmoothMotion
from stnrsfm.methods.plus.verdict.error_estimate import floor_estimate
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.models.floor.checks import is_another_camera, is_tall, stands
from stnrsfm.models.floor.fit import NoFloorError, fitted_floor, fitted_from
from stnrsfm.models.floor.start import camera_with
from stnrsfm.models.matching import Match
from stnrsfm.models.scales import EXACT, FEW_ROUNDS, INFLATION, POSE_FRAMES
from stnrsfm.scene import LEAST_POINTS, Problem

SEARCH_ROUNDS, FINAL_ROUNDS = 9, 15  # of EM: before explanations compete, and for the one that wins
LEAST_KEPT = 0.1  # of the depth; less would be mostly taken away, and is not worth solving for
ALL_SIDES = 35  # RMS degrees from the common axis; a full turn gives 45, and a rat's bending imitates up to 33


def terms_for(starts: Starts, pose: Pose, model: ModelDepth | None, ablation: Ablation) -> list[Term]:
    """A body's objective. The links come after the priors, which judge them."""
    body = starts.body
    tree = likely_bones(pose, body.cleaned.weights > 0, body.bones)
    shape = ShapePrior(pose, body.cleaned.trusted, tree, starts.known_poses)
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
    """One that is only offered must fit."""
    return starts.check is not None and (starts.check.fits or not starts.check.match.optional)


def explanations(
    starts: Starts, ablation: Ablation, focal: float | None, mirrors: Sequence[bool] = (False,)
) -> list[Explanation]:
    """Fitted far enough to compete: one for each of the `mirrors`, or a single one if there is no mirror to choose."""
    camera, body = starts.camera_at(focal), starts.body
    if takes_model(starts):
        model = starts.from_model(camera)
        if body.cleaned.trusted.sum() < POSE_FRAMES:  # too few to adapt the model to
            return [Explanation(starts, camera, State.at(model.pose, body, camera), model=model)]
        return [_fitted(starts, camera, initial_pose(model, body.cleaned.trusted), model, ablation)]
    if (sheet := starts.as_sheet(focal)) is not None:
        state = State.at(starts.flat(camera).at_ranges(sheet.ranges), body, camera)
        return [Explanation(starts, camera, replace(state, change=sheet.change / camera.perspective), sheet=sheet)]
    if (pose := starts.from_clip(camera)) is not None:
        return [_fitted(starts, camera, pose.mirrored() if mirrored else pose, None, ablation) for mirrored in mirrors]
    return [zero_depth(starts, camera)]


def zero_depth(starts: Starts, camera: VirtualCamera) -> Explanation:
    return Explanation(starts, camera, State.at(starts.flat(camera), starts.body, camera), kept=0)


def _fitted(
    starts: Starts, camera: VirtualCamera, pose: Pose, model: ModelDepth | None, ablation: Ablation
) -> Explanation:
    # From a model or from known poses the start is near, and a body that hardly turns would drift from it.
    rounds, final_rounds = SEARCH_ROUNDS, FINAL_ROUNDS
    if model is not None or starts.known_poses is not None:
        rounds = FEW_ROUNDS + 1  # the last of those searches for links
        final_rounds = 1 if model is None else FEW_ROUNDS  # its own poses need no adapting
    terms = terms_for(starts, pose, model, ablation)
    state = fit(State.at(pose, starts.body, camera), terms, rounds, EXACT / 2)
    return Explanation(starts, camera, state, terms, model, final_rounds=final_rounds)


def takes_scenes_depth(explanation: Explanation, trust: Trust) -> bool:
    """In an orthographic scene that turns, a tiny or flat body does better with the depth of the whole."""
    return not explanation.terms and (trust.points < LEAST_POINTS or trust.planar)


def model_for_windows(match: Match | None, trust: Trust) -> Match | None:
    """In a long recording, the poses of a body that turns have overruled the model, and are quicker to start from."""
    return match._replace(optional=False) if match and trust.modelled and not trust.turns else None


def window_has_depth(starts: Starts, trust: Trust) -> bool:
    """Given the `trust` in the recording's sample."""
    shown = len(starts.body.core) >= LEAST_POINTS and starts.body.cleaned.trusted.sum() >= POSE_FRAMES
    return takes_model(starts) or bool(trust.kept >= LEAST_KEPT and shown)


def floor_of_the_model(problem: Problem) -> Floor | None:
    """A model that was learned on a floor needs no other stage, if every body is the model's and stands on one."""
    match = Match.in_problem(problem)
    if match is None or match.model.floor is None or not (search := FloorSearch.of_model(problem, match)).subjects:
        return None
    problem.progress("looking for a floor", 0, 1)
    try:
        same = fitted_from(search.subjects, camera_with(match.model.floor[:3], 1.0), tilt_spread=0)
        free = fitted_floor(search.subjects, 1.0, problem.find_focal)
    except NoFloorError:
        return None
    found = free if is_another_camera(same, free) else same
    floor = Floor(found, search.places, search.points, gives_depth=True, same_camera=found is same)
    return floor if all(map(stands, found.bodies)) else None


def floor_before_the_clip(search: FloorSearch, bodies: Sequence[Starts]) -> Floor | None:
    """A floor that gives the depth of bodies which the clip alone could not solve, so that it need not try."""
    found = None if any(map(takes_model, bodies)) else search.fitted(1.0, search.problem.find_focal)
    if found is None or any(map(is_tall, found.bodies)):
        return None
    # A wrong floor explains a turning body as a deforming one, so the tracks are asked too.
    solvable = any(own.factorised_turn() > ALL_SIDES or own.as_sheet(own.camera.focal) for own in bodies)
    return None if solvable else Floor(found, search.places, search.points, gives_depth=True)


def floor_after_the_clip(search: FloorSearch, solved: Solved) -> Floor | None:
    """The floor of bodies that have been solved one by one. It gives their depth too if it promises better."""
    trusts = [solved.trusts[place] for place in search.places]
    if solved.answer.intrinsics is None or any(trust.sheet for trust in trusts):
        return None
    focal = float(solved.answer.intrinsics[0, 0])
    find_focal = search.problem.find_focal and not any(trust.reliable or trust.modelled for trust in trusts)
    ups = [trust.model_up for trust in trusts if trust.model_up is not None]
    if (found := search.fitted(1.0 if find_focal else focal, find_focal, ups)) is None:
        return None
    better = []
    for own, body, trust in zip(search.points, found.bodies, trusts, strict=True):
        estimate = floor_estimate(found, body)
        better.append(not (trust.modelled or is_tall(body)) and estimate.of_flat < trust.estimate.of_flat)
        room = np.hypot(estimate.error, trust.estimate.error)
        if not (better[-1] or trust.modelled or depth_difference(body, solved.answer, own) < room):
            return None
    # A floor that serves some bodies worse than the clip does is too hopeful about the others.
    if not all(better) and (any(better) or found.camera.focal != focal):
        return None
    return Floor(found, search.places, search.points, gives_depth=all(better))
