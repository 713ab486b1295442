"""A scene before a pinhole camera: the focal length, each body's mirror image, and their distances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.hypothesis import Hypothesis
from stnrsfm.methods.plus.body.solver import BodySolver, Fit
from stnrsfm.methods.plus.scene.assembly import assembled
from stnrsfm.methods.plus.scene.distances import relative_scales
from stnrsfm.methods.plus.scene.focal import best_focal
from stnrsfm.methods.plus.scene.mirrors import best_mirror
from stnrsfm.methods.plus.scene.standing import Standing
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.numerics import Array
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction


class _Choice(NamedTuple):
    """The better of a body's two mirror images."""

    hypothesis: Hypothesis
    mirrored: bool
    belief: float


class PinholeScene:
    """The tracks are rays, so the focal length is 1 unless it must be found."""

    initial_shape = None  # the segmentation has no use for one

    def __init__(self, problem: Problem, ablation: Ablation) -> None:
        self.problem, self.ablation, self.focal = problem, ablation, 1.0

    def solvers(self, bodies: Sequence[BodyTracks]) -> list[BodySolver]:
        return map_items(lambda body: BodySolver(body, self.ablation, self.focal), bodies)

    def fitted(self, solvers: Sequence[BodySolver]) -> list[Fit]:
        """Solve each body and, unless a model settles that, its mirror image. Refine the better."""
        progress = self.problem.progress
        if self.problem.find_focal:
            progress("focal length", 0, 1)
            self.focal = _focal_length(solvers)
        choices = map_items(lambda solver: _mirror_choice(solver, self.focal), solvers)
        progress("refining", 0, 1)
        return map_items(lambda solver_and_choice: _refined(*solver_and_choice), zip(solvers, choices, strict=True))

    def assembled(self, fits: Sequence[Fit], trusts: Sequence[Trust]) -> Solved:
        """With each body at its distance."""
        problem, focal = self.problem, self.focal
        solvers, hypotheses = [fit.solver for fit in fits], [fit.hypothesis for fit in fits]
        cores, on_floor = _placed(solvers, hypotheses, trusts, self.ablation.placement)
        bodies = [solver.body for solver in solvers]
        points, fields = assembled(bodies, hypotheses, trusts, cores, focal, problem.tracks.dtype)
        open_offsets = None if on_floor else "it assumes that they are of one size, as no common floor shows"
        if problem.find_focal:
            open_offsets = "it stretches with the focal length, which is only estimated; set focal"
        intrinsics = np.diag([focal, focal, 1])
        answer = Reconstruction.from_camera(points, problem.given_rotations, intrinsics=intrinsics, **fields)
        clear_mirrors = [fit.mirror_belief == 1 for fit in fits]
        return Solved(answer, [body.members for body in bodies], list(trusts), clear_mirrors, open_offsets)


def _focal_length(solvers: Sequence[BodySolver]) -> float:
    """The multiple of the guess that suits all bodies best. One without a model keeps its mirror image meanwhile."""

    def first_look(solver: BodySolver) -> tuple[bool, float]:
        if solver.model is not None:
            return False, solver.cost(1.0, mirrored=False)
        choice = _mirror_choice(solver, 1.0)
        return choice.mirrored, choice.hypothesis.cost

    mirrored, costs = zip(*map_items(first_look, solvers), strict=True)

    def cost(multiple: float) -> float:
        return sum(map_items(lambda at: solvers[at].cost(multiple, mirrored[at]), range(len(solvers))))

    return best_focal(cost, sum(costs))


def _mirror_choice(solver: BodySolver, focal: float) -> _Choice:
    options = solver.hypotheses(focal, (False, True))
    if len(options) == 1:
        return _Choice(options[0], False, 1.0)
    best, belief = best_mirror([_standing(solver, option) for option in options], [option.cost for option in options])
    return _Choice(options[best], bool(best), belief)


def _refined(solver: BodySolver, choice: _Choice) -> Fit:
    return Fit(solver, choice.hypothesis, choice.hypothesis.refine(), choice.belief)


def _placed(
    solvers: Sequence[BodySolver], hypotheses: Sequence[Hypothesis], trusts: Sequence[Trust], use_floor: bool
) -> tuple[list[Array], bool]:
    """Each body's core at its distance, and whether a floor vouches for those.

    Size tells the distance. But landmarks have no usual size, and a small group of points that is not reliable may
    be only part of a body, so it goes with the largest.
    """
    cores = [hypothesis.points for hypothesis in hypotheses]
    moving = [place for place, trust in enumerate(trusts) if not trust.scenery]
    if not moving:
        return cores, False
    largest = max(moving, key=lambda place: trusts[place].points)
    whole = [trust.reliable or trust.model_fits or trust.points > 0.75 * trusts[largest].points for trust in trusts]
    sized = [at for at in moving if whole[at]]
    scales, on_floor = relative_scales(
        [_standing(solvers[at], hypotheses[at], trusts[at].kept) for at in sized], use_floor
    )
    for place, scale in zip(sized, scales, strict=True):
        cores[place] = scale * cores[place]
    depth = solvers[largest].body.in_every_frame(cores[largest])[:, 2:].mean(axis=2, keepdims=True)
    for place in set(moving) - set(sized):
        cores[place] = (
            cores[place] * depth[solvers[place].body.frames] / cores[place][:, 2:].mean(axis=2, keepdims=True)
        )
    return cores, on_floor


def _standing(solver: BodySolver, hypothesis: Hypothesis, kept: float = 1.0) -> Standing:
    body = solver.body
    shown = np.zeros(len(body.present), dtype=bool)
    shown[body.frames] = body.cleaned.trusted
    # Beyond all that the camera ever shows of the body, it is the image's edge that hides a point.
    rays = hypothesis.points[:, :2] / hypothesis.points[:, 2:]
    low, high = (extreme(body.tracks, axis=(0, 2))[:, None] for extreme in (np.nanmin, np.nanmax))
    outside = ((rays < low) | (rays > high)).any(axis=1) & (body.cleaned.weights == 0)
    return Standing(
        body.in_every_frame(hypothesis.points),
        shown,
        np.where(outside, np.nan, np.sqrt(body.cleaned.weights))[body.cleaned.trusted],
        None if solver.model is None else solver.model.prior.size,
        kept,
    )
