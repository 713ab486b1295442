"""A scene before a pinhole camera: the focal length, each body's mirror image, and their distances."""

from collections.abc import Sequence

import numpy as np

from stnrsfm.methods.plus import choose
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.model_depth import model_deviance
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.scene.assembly import assembled
from stnrsfm.methods.plus.scene.body_in_camera import BodyInCamera
from stnrsfm.methods.plus.scene.distances import relative_scales
from stnrsfm.methods.plus.scene.focal import best_focal
from stnrsfm.methods.plus.scene.mirrors import best_mirror
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.numerics import Array
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction


class PinholeScene:
    """The tracks are rays, so the focal length is 1 unless it must be found."""

    initial_shape = None  # the segmentation has no use for one

    def __init__(self, problem: Problem, ablation: Ablation) -> None:
        self.problem, self.ablation, self.focal = problem, ablation, 1.0

    def starts(self, bodies: Sequence[BodyTracks]) -> list[Starts]:
        return map_items(lambda body: Starts(body, self.focal), bodies)

    def explained(self, bodies: Sequence[Starts]) -> list[Explanation]:
        """Solve each body and, unless a model settles that, its mirror image. Refine the better."""
        if self.problem.find_focal:
            self.problem.progress("focal length", 0, 1)
            self.focal = self._focal_length(bodies)
        better = map_items(lambda starts: self._better_mirror(starts, self.focal)[0], bodies)
        self.problem.progress("refining", 0, 1)
        return map_items(Explanation.refined, better)

    def assembled(self, explanations: Sequence[Explanation], trusts: Sequence[Trust]) -> Solved:
        """With each body at its distance."""
        problem, focal, bodies = self.problem, self.focal, [own.body for own in explanations]
        cores, on_floor = _placed(explanations, trusts, self.ablation.placement)
        points, fields = assembled(bodies, explanations, trusts, cores, problem.tracks.dtype)
        open_offsets = None if on_floor else "it assumes that they are of one size, as no common floor shows"
        if problem.find_focal:
            open_offsets = "it stretches with the focal length, which is only estimated; set focal"
        intrinsics = np.diag([focal, focal, 1])
        answer = Reconstruction.from_camera(points, problem.given_rotations, intrinsics=intrinsics, **fields)
        clear_mirrors = [own.mirror_belief == 1 for own in explanations]
        return Solved(answer, [body.members for body in bodies], list(trusts), clear_mirrors, open_offsets)

    def _better_mirror(self, starts: Starts, focal: float) -> tuple[Explanation, bool]:
        """And whether that is the mirrored one."""
        options, best = choose.explanations(starts, self.ablation, focal, (False, True)), 0
        if len(options) > 1:
            best, belief = best_mirror(list(map(_in_camera, options)), [option.deviance for option in options])
            options[best].mirror_belief = belief
        return options[best], bool(best)

    def _focal_length(self, bodies: Sequence[Starts]) -> float:
        """The multiple of the guess that suits all bodies best. Each keeps its mirror image meanwhile."""

        def deviance(starts: Starts, focal: float, mirrored: bool) -> float:
            if starts.check is not None and choose.takes_model(starts):
                return model_deviance(starts.check.match, starts.body.cleaned, focal)
            return choose.explanations(starts, self.ablation, focal, (mirrored,))[0].deviance

        def first_look(starts: Starts) -> tuple[float, bool]:
            if choose.takes_model(starts):
                return deviance(starts, 1.0, mirrored=False), False
            better, mirrored = self._better_mirror(starts, 1.0)
            return better.deviance, mirrored

        first, mirrors = zip(*map_items(first_look, bodies), strict=True)

        def total(focal: float) -> float:
            return sum(map_items(lambda at: deviance(bodies[at], focal, mirrors[at]), range(len(bodies))))

        return best_focal(total, sum(first))


def _placed(explanations: Sequence[Explanation], trusts: Sequence[Trust], use_floor: bool) -> tuple[list[Array], bool]:
    """Each body's core at its distance, and whether a floor vouches for those.

    Size tells the distance. But landmarks have no usual size, and a small group of points that is not reliable may
    be only part of a body, so it goes with the largest.
    """
    cores = [own.points for own in explanations]
    moving = [place for place, trust in enumerate(trusts) if not trust.scenery]
    if not moving:
        return cores, False
    largest = max(moving, key=lambda place: trusts[place].points)
    whole = [trust.reliable or trust.model_fits or trust.points > 0.75 * trusts[largest].points for trust in trusts]
    sized = [at for at in moving if whole[at]]
    scales, on_floor = relative_scales([_in_camera(explanations[at], trusts[at].kept) for at in sized], use_floor)
    for place, scale in zip(sized, scales, strict=True):
        cores[place] = scale * cores[place]
    depth = explanations[largest].body.in_every_frame(cores[largest])[:, 2:].mean(axis=2, keepdims=True)
    for place in set(moving) - set(sized):
        own = cores[place][:, 2:].mean(axis=2, keepdims=True)
        cores[place] = cores[place] * depth[explanations[place].body.frames] / own
    return cores, on_floor


def _in_camera(explanation: Explanation, kept: float = 1.0) -> BodyInCamera:
    body, points, model = explanation.body, explanation.points, explanation.model
    shown = np.zeros(len(body.present), dtype=bool)
    shown[body.frames] = body.cleaned.trusted
    # Beyond all that the camera ever shows of the body, it is the image's edge that hides a point.
    rays = points[:, :2] / points[:, 2:]
    low, high = (extreme(body.tracks, axis=(0, 2))[:, None] for extreme in (np.nanmin, np.nanmax))
    outside = ((rays < low) | (rays > high)).any(axis=1) & (body.cleaned.weights == 0)
    return BodyInCamera(
        body.in_every_frame(points),
        shown,
        np.where(outside, np.nan, np.sqrt(body.cleaned.weights))[body.cleaned.trusted],
        None if model is None else model.size,
        kept,
    )
