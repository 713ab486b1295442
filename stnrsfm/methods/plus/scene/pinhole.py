"""A scene before a pinhole camera: the focal length, each body's mirror image, and their distances."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count

import numpy as np

from stnrsfm.messages import spell
from stnrsfm.methods.plus import choose
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.model_depth import model_deviance
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.scene.assembly import assembled
from stnrsfm.methods.plus.scene.body_in_camera import BodyInCamera
from stnrsfm.methods.plus.scene.distances import relative_scales
from stnrsfm.methods.plus.scene.focal import MOST_TRIES, best_focal
from stnrsfm.methods.plus.scene.mirrors import best_mirror
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.solved import SizeBelief, Solved
from stnrsfm.methods.plus.verdict.trust import Trust, kept_between
from stnrsfm.models.scales import BLOCK_POINTS, CORE_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.cameras import turning_cameras
from stnrsfm.numerics.geometry import centred, evenly
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction


class PinholeScene:
    """The stages of a scene before a lens. Its tracks are rays, so the focal length is 1 unless it must be found."""

    initial_shape = None  # the segmentation has no use for one

    def __init__(self, problem: Problem, ablation: Ablation) -> None:
        self.problem, self.ablation, self.focal = problem, ablation, 1.0

    def starts(self, bodies: Sequence[BodyTracks]) -> list[Starts]:
        """Prepare each body's starts. A dense body may be of nearly low rank, so it also gets the exact start."""

        def starts(body: BodyTracks) -> Starts:
            if len(body.members) <= CORE_POINTS:
                return Starts(body, self.focal)
            some = body.members[evenly(len(body.members), BLOCK_POINTS)]
            cameras = partial(turning_cameras, centred(self.problem.tracks[:, :, some].astype(float)))
            return Starts(
                body, self.focal, cameras if body.present.all() else lambda: None, None, self.ablation.exact_start
            )

        return map_items(starts, bodies)

    def explained(self, bodies: Sequence[Starts]) -> list[Explanation]:
        """Solve each body and, unless a model settles that, its mirror image. Refine the better."""
        solve: Callable[[Starts], Explanation] = partial(choose.best, solve=self._solved)
        if self.problem.find_focal:
            self.focal, bodies = self._focal_length(bodies)
            self.problem.progress("depth", 0, 1)
            solve = self._solved  # the search has chosen
        return choose.with_borrowed_poses(map_items(solve, bodies), self.problem.joints, self._solved)

    def assembled(self, explanations: Sequence[Explanation], trusts: Sequence[Trust]) -> Solved:
        """Join the bodies, each at its distance from the camera."""
        problem = self.problem
        focal = self.focal
        bodies = [explanation.body for explanation in explanations]
        cores, on_floor, belief = _placed(explanations, trusts, self.ablation.placement)
        points, fields = assembled(bodies, explanations, trusts, cores, problem.tracks.dtype)
        open_offsets = None if on_floor else "it assumes that they are of one size, as no common floor shows"
        if problem.find_focal:
            open_offsets = f"it stretches with the focal length, which is only estimated; set {spell('focal')}"
        intrinsics = np.diag([focal, focal, 1])
        answer = Reconstruction.from_camera(points, problem.given_rotations, intrinsics=intrinsics, **fields)
        clear_mirrors = [explanation.mirror_belief == 1 for explanation in explanations]
        return Solved(
            answer,
            [body.members for body in bodies],
            list(trusts),
            clear_mirrors,
            open_offsets,
            SizeBelief(belief, on_floor),
        )

    def better_mirror(self, starts: Starts) -> Explanation:
        """Fit both mirror images of a body, and return the better."""
        return self.better(choose.explanations(starts, self.ablation, self.focal, (False, True)))

    def better(self, options: Sequence[Explanation]) -> Explanation:
        """Return the better of two mirror images, or the only option."""
        best = 0
        if len(options) > 1:
            deviances = [option.deviance for option in options]
            best, belief = best_mirror(list(map(in_camera, options)), deviances, self.problem.from_below)
            options[best].mirror_belief, options[best].mirrored = belief, bool(best)
        return options[best]

    def _solved(self, starts: Starts) -> Explanation:
        return self.better_mirror(starts).refined()

    def _focal_length(self, bodies: Sequence[Starts]) -> tuple[float, list[Starts]]:
        """Find the multiple of the guess that suits all bodies best.

        Each body keeps the explanation that wins at first.
        """
        tries = count()

        def deviance(starts: Starts, focal: float, mirrored: bool) -> float:
            if starts.check is not None and choose.takes_model(starts):
                return model_deviance(starts.check, starts.body.cleaned, focal)
            return choose.explanations(starts, self.ablation, focal, (mirrored,))[0].deviance

        def first_look(starts: Starts) -> tuple[Starts, float, bool]:
            if choose.takes_model(starts):
                return starts, deviance(starts, 1.0, mirrored=False), False
            if starts.body.as_sheet is None:
                found = self.better_mirror(starts)
                return starts, found.deviance, found.mirrored
            found = choose.best(starts, self._solved)  # refined, and so not to be compared with the other tries
            return found.starts, deviance(found.starts, 1.0, found.mirrored), found.mirrored

        def total(focal: float) -> float:
            self.problem.progress("focal length", next(tries), MOST_TRIES)
            return sum(map_items(lambda at: deviance(chosen[at], focal, mirrors[at]), range(len(bodies))))

        self.problem.progress("focal length", next(tries), MOST_TRIES)
        chosen, first, mirrors = zip(*map_items(first_look, bodies), strict=True)
        return best_focal(total, sum(first)), list(chosen)


def _placed(
    explanations: Sequence[Explanation], trusts: Sequence[Trust], use_floor: bool
) -> tuple[list[Array], bool, float]:
    """Put each body's core at its distance, which its apparent size tells.

    Landmarks have no usual size. A small group of points that is not reliable may be only part of a body, so it goes to
    the depth of the largest.

    Returns:
        The cores, whether a floor vouches for their distances, and how far the bodies' sizes are believed.
    """
    cores = [explanation.points for explanation in explanations]
    moving = [body_index for body_index, trust in enumerate(trusts) if not trust.scenery]
    if not moving:
        return cores, False, 1.0
    largest = max(moving, key=lambda body_index: trusts[body_index].points)
    whole = [trust.reliable or trust.model_fits or trust.points > 0.75 * trusts[largest].points for trust in trusts]
    sized = [index for index in moving if whole[index]]
    standing = [in_camera(explanations[index], trusts[index].kept) for index in sized]
    scales, on_floor = relative_scales(standing, use_floor)
    for body_index, scale in zip(sized, scales, strict=True):
        cores[body_index] = scale * cores[body_index]
    depth = explanations[largest].body.in_every_frame(cores[largest])[:, 2:].mean(axis=2, keepdims=True)
    for body_index in set(moving) - set(sized):
        present_depth = cores[body_index][:, 2:].mean(axis=2, keepdims=True)
        cores[body_index] = cores[body_index] * depth[explanations[body_index].body.frames] / present_depth
    # An upright body shows its length from every side. Another is foreshortened, and only its depth tells how far.
    upright = all(body.down is not None or body.model_size for body in standing)
    return cores, on_floor, 1.0 if upright else kept_between([trusts[index] for index in sized])


def in_camera(explanation: Explanation, kept: float = 1.0) -> BodyInCamera:
    """Collect what the choice of a body's mirror image and distance needs of its explanation."""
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
