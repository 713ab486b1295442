"""A scene before a pinhole camera: the focal length, each body's mirror image, and their distances."""

from collections.abc import Sequence

import numpy as np

from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.hypothesis import Estimated, Hypothesis
from stnrsfm.methods.plus.body.solver import BodySolver, Fit
from stnrsfm.methods.plus.model.lookalike import lookalike_poses, resembles
from stnrsfm.methods.plus.scene.assembly import assembled
from stnrsfm.methods.plus.scene.distances import relative_scales
from stnrsfm.methods.plus.scene.focal import best_focal
from stnrsfm.methods.plus.scene.mirrors import best_mirrors
from stnrsfm.methods.plus.scene.solved import Solved
from stnrsfm.methods.plus.scene.standing import Standing
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.numerics import Array
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction

BOTH = (False, True)
CLEAR_MIRROR = 5.0  # the margin in cost from which the cheaper mirror image is nearly always the right one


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
        options = map_items(lambda solver: solver.hypotheses(self.focal, BOTH), solvers)
        choice, margins = _mirrors(solvers, options)
        progress("refining", 0, 1)
        fits = map_items(lambda own: _refined(*own), zip(solvers, options, choice, margins, strict=True))
        return self._with_lookalikes(fits)

    def _with_lookalikes(self, fits: list[Fit]) -> list[Fit]:
        """A briefly seen body is solved again from a lookalike's poses. That stands if it then has their build."""
        solvers, hypotheses = [fit.solver for fit in fits], [fit.hypothesis for fit in fits]
        if not (again := _lookalike_solvers(solvers, hypotheses)):
            return fits
        options = map_items(
            lambda place: again[place].hypotheses(self.focal, BOTH) if place in again else [hypotheses[place]],
            range(len(fits)),
        )
        choice, margins = _mirrors(solvers, options)
        for place, solver in again.items():
            fit = _refined(solver, options[place], choice[place], margins[place])
            shapes = fit.hypothesis.points[solver.body.cleaned.trusted]
            if solver.exemplars is not None and resembles(shapes, solver.exemplars):
                fits[place] = fit
        return fits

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
    alone = [solver for solver in solvers if solver.model is None]
    options = map_items(lambda solver: solver.hypotheses(1.0, BOTH), alone)
    choice = _mirrors(alone, options)[0]
    mirrored = {solver: BOTH[index] for solver, index in zip(alone, choice, strict=True)}

    def cost(multiple: float, solvers: Sequence[BodySolver] = solvers) -> float:
        return sum(map_items(lambda solver: solver.cost(multiple, mirrored.get(solver, False)), solvers))

    known = sum(own[index].cost for own, index in zip(options, choice, strict=True))
    return best_focal(cost, known + cost(1.0, [solver for solver in solvers if solver not in mirrored]))


def _lookalike_solvers(solvers: Sequence[BodySolver], hypotheses: Sequence[Hypothesis]) -> dict[int, BodySolver]:
    """By its place, a new solver for each body that is seen only briefly and has a well-seen lookalike."""
    shapes = {
        place: hypothesis.points[solver.body.cleaned.trusted]
        for place, (solver, hypothesis) in enumerate(zip(solvers, hypotheses, strict=True))
        if solver.body.video and solver.model is None and isinstance(hypothesis, Estimated)
    }
    found = ((place, solvers[place], lookalike_poses(own, list(shapes.values()))) for place, own in shapes.items())
    return {
        place: BodySolver(solver.body, solver.ablation, solver.focal, exemplars=exemplars)
        for place, solver, exemplars in found
        if exemplars is not None
    }


def _refined(solver: BodySolver, options: list[Hypothesis], choice: int, margin: float) -> Fit:
    return Fit(solver, options[choice], options[choice].refine(), min(margin / CLEAR_MIRROR, 1))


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
    scales, on_floor = relative_scales([_standing(solvers[at], hypotheses[at]) for at in sized], use_floor)
    for place, scale in zip(sized, scales, strict=True):
        cores[place] = scale * cores[place]
    depth = solvers[largest].body.in_every_frame(cores[largest])[:, 2:].mean(axis=2, keepdims=True)
    for place in set(moving) - set(sized):
        cores[place] = (
            cores[place] * depth[solvers[place].body.frames] / cores[place][:, 2:].mean(axis=2, keepdims=True)
        )
    return cores, on_floor


def _mirrors(solvers: Sequence[BodySolver], options: list[list[Hypothesis]]) -> tuple[list[int], list[float]]:
    standing = [
        [_standing(solver, hypothesis) for hypothesis in own] for solver, own in zip(solvers, options, strict=True)
    ]
    return best_mirrors(standing, [[hypothesis.cost for hypothesis in own] for own in options])


def _standing(solver: BodySolver, hypothesis: Hypothesis) -> Standing:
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
    )
