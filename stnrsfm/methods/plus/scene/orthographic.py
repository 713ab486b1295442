"""A scene before an orthographic camera."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stnrsfm.methods.plus import choose
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.initialisation import initial_depth
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.scene import turning
from stnrsfm.methods.plus.scene.assembly import assembled
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import procrustes_turns
from stnrsfm.numerics.cameras import turning_cameras
from stnrsfm.numerics.geometry import centred, evenly, full_rotations, still_camera
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction

CAMERA_POINTS = 30_000  # of a dense scene give its cameras, which bounds the memory


class OrthographicScene:
    """The stages of a scene without a lens. Each body is solved once, since its mirror image would fit as well."""

    def __init__(self, problem: Problem, ablation: Ablation) -> None:
        self.problem, self.ablation = problem, ablation

    def starts(self, bodies: Sequence[BodyTracks]) -> list[Starts]:
        """Prepare each body's starts. A single body shares the scene's cameras."""

        def cameras() -> Array | None:
            return self.cameras if len(bodies) == 1 else None

        given = self.problem.given_rotations is not None
        exact_start = self.ablation.exact_start
        return map_items(lambda body: Starts(body, None, cameras, None, exact_start, given), bodies)

    def explained(self, bodies: Sequence[Starts]) -> list[Explanation]:
        """Solve each body to the end."""
        return map_items(lambda starts: choose.explanations(starts, self.ablation, None)[0].refined(), bodies)

    def assembled(self, explanations: Sequence[Explanation], trusts: Sequence[Trust]) -> Solved:
        """Join the bodies: mirrored alike, at their relative depths, and in the frame of the steadiest."""
        problem, cameras = self.problem, self.problem.given_rotations
        bodies = [explanation.body for explanation in explanations]
        turns = any(trust.turns for trust in trusts)
        cores = [self._core(explanation, trust, turns) for explanation, trust in zip(explanations, trusts, strict=True)]
        moving = [body_index for body_index, trust in enumerate(trusts) if not trust.scenery]
        clear_mirrors, placed = np.ones(len(cores), dtype=bool), None

        def turning_bodies() -> list[turning.TurningBody]:
            return [
                turning.TurningBody(
                    bodies[index].in_every_frame(cores[index]), bodies[index].present, len(bodies[index].members)
                )
                for index in moving
            ]

        def initial_depths() -> list[Array]:
            return [self.initial_depth[:, bodies[index].members[bodies[index].core]] for index in moving]

        if len(moving) > 1 and any(trust.kept for trust in trusts):
            problem.progress("placing the bodies", 0, 1)
            votes = np.ones(len(moving))
            known = np.array([trusts[index].modelled for index in moving])
            if not known.all():
                # The initial depth of the whole scene is slow to compute, so the turning alone decides where it can.
                free = cameras is None and self.ablation.placement and all(trust.reliable for trust in trusts)
                found = turning.turning_votes(turning_bodies()) if free else None
                found = turning.mirror_votes(turning_bodies(), initial_depths()) if found is None else found
                votes[~known] = found[~known] * np.copysign(1, found[known].sum())
            clear_mirrors[moving] = np.abs(votes) >= turning.VAGUE_MIRROR
            for body_index, vote in zip(moving, votes, strict=True):
                cores[body_index][:, 2] *= np.copysign(1, vote)
            if turns:
                placed = turning.placed(turning_bodies(), cameras) if self.ablation.placement else None
                offsets = placed.offsets if placed else [depth.mean(axis=1) for depth in initial_depths()]
                for body_index, offset in zip(moving, offsets, strict=True):
                    cores[body_index][:, 2] += offset[bodies[body_index].frames, None]
        points, fields = assembled(bodies, explanations, trusts, cores, problem.tracks.dtype)
        points -= points.mean(axis=2, keepdims=True)
        if cameras is None and not turns:
            cameras = still_camera(len(points))
        elif cameras is None:
            cameras = (placed.turns if placed else procrustes_turns(points)).mT[:, :2]
        open_offsets = None if placed else "it was not estimated"
        if placed:
            fields["details"]["offset_uncertainty"] = placed.uncertainty
            if placed.uncertainty > turning.VAGUE_DEPTH:
                open_offsets = f"it is open by ±{placed.uncertainty:.1f} of the scene's radius; a lens would settle it"
        for shape, turn in zip(points, full_rotations(cameras), strict=True):  # in place, since a scene may be dense
            shape[:] = turn.T @ shape
        answer = Reconstruction(shape=points, rotations=cameras, **fields)
        return Solved(answer, [body.members for body in bodies], list(trusts), list(clear_mirrors), open_offsets)

    @cached_property
    def cameras(self) -> Array | None:
        """The cameras of the whole scene, or None if it does not seem to turn."""
        if self.problem.given_rotations is not None:
            return self.problem.given_rotations
        self.problem.progress("cameras", 0, 1)
        tracks = self.problem.tracks
        if tracks.shape[2] > CAMERA_POINTS:
            tracks = centred(tracks[:, :, evenly(tracks.shape[2], CAMERA_POINTS)].astype(float))
        return turning_cameras(tracks.astype(float, copy=False), self.problem.camera_rank)

    @cached_property
    def initial_depth(self) -> Array:
        """The depth (F, P) of the scene when it is taken for one body."""
        cameras = self.cameras
        tracks = self.problem.tracks.astype(float, copy=False)
        return 0 * tracks[:, 0] if cameras is None else initial_depth(tracks, cameras)

    def initial_shape(self) -> Array:
        """Return the tracks with the initial depth, as a shape (F, 3, P)."""
        return np.concatenate([self.problem.tracks, self.initial_depth[:, None]], axis=1)

    def _core(self, explanation: Explanation, trust: Trust, turns: bool) -> Array:
        """Return a body's core points, with their depth centred."""
        body, core = explanation.body, explanation.points.copy()
        if turns and choose.takes_scenes_depth(explanation, trust):
            core[:, 2] = self.initial_depth[np.ix_(body.frames, body.members[body.core])]
            if trust.scenery:
                core[:, 2] = 0
        core[:, 2] = centred(core[:, 2])
        return core
