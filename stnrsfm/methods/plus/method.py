"""`ours_plus` from end to end: segment the tracks, solve each body, and put the bodies together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from stnrsfm.errors import require_choice, warn
from stnrsfm.methods.plus import orthographic, pinhole
from stnrsfm.methods.plus.body import Attempt, BodySolver, Finished, Modelled
from stnrsfm.methods.plus.body_model import Parts
from stnrsfm.methods.plus.body_tracks import BodyTracks
from stnrsfm.methods.plus.extension import extended
from stnrsfm.methods.plus.segmentation import segment
from stnrsfm.methods.plus.skeleton import NO_PAIRS
from stnrsfm.methods.plus.start import sketched_depth
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, full_rotations, procrustes_turns
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction

SETTLED = 2e-2  # the last round may move the depth of a typical frame by this share of a body's size


@dataclass(frozen=True, kw_only=True)
class OursPlus:
    """`ours_plus`. It has nothing to tune: each setting switches one part off, for the ablation."""

    each_body: bool = True  # align and solve each body on its own
    links: bool = True
    temporal: bool = True
    exact_start: bool = True
    placement: bool = True  # without it, the depth between bodies is the sketch's, or that of equal sizes
    symmetry: bool = True

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_choice(name, value, True, False)

    def solve(self, problem: Problem) -> Reconstruction:
        scene = _Scene(self, problem)
        return scene.before_orthographic() if problem.rays is None else scene.before_pinhole()


class _Scene:
    """The state of one solve."""

    def __init__(self, method: OursPlus, problem: Problem) -> None:
        self.method, self.problem = method, problem
        focal = None if problem.rays is None else 1.0
        tracks = np.where(problem.seen[:, None], problem.tracks, np.nan) if problem.rays is None else problem.rays
        bones = NO_PAIRS if problem.skeleton is None else problem.skeleton
        self.cameras = cache(problem.cameras)
        self.sketch = cache(lambda: sketched_depth(problem.tracks, self.cameras(), method.temporal))
        self.labels = problem.labels
        if self.labels is None:
            problem.progress("segmenting", 0, 1)
            self.labels = segment(tracks, problem.bodies, bones, problem.seed, None if focal else self._sketched_shape)
        groups = self.labels * method.each_body
        parts = Parts(
            temporal=method.temporal, links=method.links, exact_start=method.exact_start, symmetry=method.symmetry
        )
        cameras = None if focal or groups.any() else self.cameras()

        def solver(group: int) -> BodySolver:
            members = np.flatnonzero(groups == group)
            body = BodyTracks.of(tracks, problem.confidence, members, bones, bool(focal) and method.links)
            return BodySolver(body, parts, focal, cameras)

        problem.progress("cleaning the tracks", 0, 1)
        self.solvers = map_items(solver, np.unique(groups))
        self.bodies = [solver.body for solver in self.solvers]

    def before_pinhole(self) -> Reconstruction:
        attempts, focal, change = pinhole.chosen_attempts(self.solvers, self.problem)
        converged = self._settled(attempts, change)
        scales = pinhole.scales_of(self.solvers, attempts, self.method.placement)
        cores = [scale * attempt.points for scale, attempt in zip(scales, attempts, strict=True)]
        points, fields = self._assembled(attempts, cores, focal)
        intrinsics = np.diag([focal, focal, 1])
        rotations = self.problem.given_rotations
        return Reconstruction.from_camera(points, rotations, intrinsics=intrinsics, converged=converged, **fields)

    def before_orthographic(self) -> Reconstruction:
        problem, cameras = self.problem, self.problem.given_rotations
        problem.progress("depth", 0, 1)
        attempts = map_items(lambda solver: solver.attempts(None)[0], self.solvers)
        converged = self._settled(attempts, max(map_items(lambda attempt: attempt.refine(), attempts)))
        cores, placed = [self._core(*pair) for pair in zip(self.bodies, attempts, strict=True)], None
        if len(cores) > 1:
            problem.progress("placing the bodies", 0, 1)
            for core, sign in zip(cores, orthographic.mirror_signs(self._parts(cores)), strict=True):
                core[:, 2] *= sign
            parts = self._parts(cores)
            placed = orthographic.placed(parts, cameras) if self.method.placement else None
            offsets = placed.offsets if placed else [part.sketch.mean(axis=1) for part in parts]
            for core, offset, body in zip(cores, offsets, self.bodies, strict=True):
                core[:, 2] += offset[body.frames, None]
        points, fields = self._assembled(attempts, cores, None)
        points -= points.mean(axis=2, keepdims=True)
        if cameras is None:
            cameras = (placed.turns if placed else procrustes_turns(points)).mT[:, :2]
        fields["details"] |= {"offset_uncertainty": placed.doubt} if placed else {}
        return Reconstruction(
            shape=full_rotations(cameras).mT @ points, rotations=cameras, converged=converged, **fields
        )

    def _sketched_shape(self) -> Array:
        return np.concatenate([self.problem.tracks, self.sketch()[:, None]], axis=1)

    def _settled(self, attempts: Sequence[Attempt], change: float) -> bool:
        for body, attempt in zip(self.bodies, attempts, strict=True):
            if not isinstance(attempt, Modelled) and not len(attempt.pairs):
                count = len(body.members)
                warn(f"a body of {count} points is too small, flat or still to be solved alone, so its depth is rough")
        return change <= SETTLED

    def _core(self, body: BodyTracks, attempt: Attempt) -> Array:
        """With its depth centred. A body that could not be solved alone takes the sketch's."""
        core = attempt.points.copy()
        if isinstance(attempt, Finished):
            core[:, 2] = self.sketch()[np.ix_(body.frames, body.members[body.core])]
        core[:, 2] = centred(core[:, 2])
        return core

    def _parts(self, cores: Sequence[Array]) -> list[orthographic.Part]:
        return [
            orthographic.Part(
                body.in_every_frame(core), self.sketch()[:, body.members[body.core]], body.present, len(body.members)
            )
            for body, core in zip(self.bodies, cores, strict=True)
        ]

    def _assembled(
        self, attempts: Sequence[Attempt], cores: Sequence[Array], focal: float | None
    ) -> tuple[Array, dict[str, Any]]:
        """Every point in camera coordinates, and the other fields of the answer."""
        frames, count = self.problem.seen.shape
        points, noise, skeleton = np.empty((frames, 3, count)), np.empty(count), []
        rejected, present = np.zeros((2, frames, count), dtype=bool)
        for body, attempt, core in zip(self.bodies, attempts, cores, strict=True):
            own, rejected[np.ix_(body.frames, body.members)] = extended(body, core, focal)
            points[:, :, body.members] = body.in_every_frame(own)
            present[:, body.members], noise[body.members] = body.present[:, None], body.cleaned.noise
            skeleton.append(body.members[body.core][attempt.pairs])
        pairs = np.concatenate(skeleton)
        fields = {"rejected": rejected, "present": present, "noise": noise, "skeleton": pairs}
        return points, fields | {"labels": self.labels, "details": {"links": len(pairs)}}
