"""The two-stage pipelines, for any segmenter and any solver."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.methods.block_matrix import Bmm
from stnrsfm.numerics import Array
from stnrsfm.numerics.cameras import turning_cameras
from stnrsfm.numerics.geometry import centred, full_rotations, rms_radius, viewing_directions
from stnrsfm.scene import LEAST_POINTS, Declarations, Method, Problem, Reconstruction


@dataclass(frozen=True)
class Segmentation:
    """The bodies that a segmenter has found."""

    labels: Array  # (P,)
    affinity: Array | None = None  # (P, P)
    converged: bool = True


@runtime_checkable
class Segmenter(Protocol):
    """Anything that tells bodies apart, in 2D or in 3D."""

    def segment(self, trajectories: Array, problem: Problem) -> Segmentation | Array:
        """Return the body of each point of the trajectories (F, 2 or 3, P), from 0."""
        ...


class GivenBodies:
    """The segmenter that returns the problem's own labels."""

    def segment(self, trajectories: Array, problem: Problem) -> Array:
        """Return the labels (P,) that the problem was given."""
        if problem.labels is None:
            raise InputError("to solve each body alone, the body of each point must be given")
        return problem.labels


@dataclass(frozen=True, kw_only=True)
class _Pipeline:
    segmenter: Segmenter | Method  # a method serves by the labels that it gives, but only on the tracks
    solver: Method

    def peak_bytes(self, frames: int, points: int) -> float:
        """Estimate the memory that the larger of the two stages needs."""
        return max(Declarations.of(stage).peak_bytes(frames, points) for stage in (self.segmenter, self.solver))

    @property
    def fit(self) -> Any:
        """The solver's `fit`, if it learns."""
        return Declarations.of(self.solver).fit

    @property
    def supervised(self) -> bool:
        """Whether the solver learns from the truth."""
        return Declarations.of(self.solver).supervised

    def _segmentation(self, trajectories: Array, problem: Problem) -> Segmentation:
        name = type(self.segmenter).__name__
        if isinstance(self.segmenter, Segmenter):
            found = self.segmenter.segment(trajectories, problem)
            found = found if isinstance(found, Segmentation) else Segmentation(np.asarray(found))
        elif trajectories is problem.tracks:
            answer = self.segmenter.solve(problem)
            found = Segmentation(np.asarray(answer.labels), answer.spatial_affinity, answer.converged)
        else:
            raise InputError(f"{name} needs a function segment, to tell bodies apart in 3D")
        if found.labels.shape != problem.tracks.shape[2:]:
            raise InputError(f"{name} must give one label for each point, to serve as a segmenter")
        return found


@dataclass(frozen=True, kw_only=True)
class SolveThenSegment(_Pipeline):
    """Reconstruct the scene as one body, and then cluster the 3D trajectories."""

    def solve(self, problem: Problem) -> Reconstruction:
        """Run the solver on all the points, and add the segmenter's labels to its answer."""
        whole = self.solver.solve(problem)
        found = self._segmentation(whole.shape, problem)
        converged = whole.converged and found.converged
        return replace(whole, labels=found.labels, spatial_affinity=found.affinity, converged=converged)


@dataclass(frozen=True, kw_only=True)
class SegmentThenSolve(_Pipeline):
    """Cluster the tracks, and then reconstruct each cluster under orthographic cameras of its own.

    A cluster alone does not show which of two mirror images is right, so it takes the one that agrees with `guide` on
    the whole scene. Nor does it show its distance: the clusters' centroids are taken to keep their places, as nearly as
    the tracks allow, under whichever cluster's cameras that fits best. A cluster that is too small to stand alone keeps
    the shape that it has in the whole scene.
    """

    guide: Method = field(default_factory=Bmm)

    def solve(self, problem: Problem) -> Reconstruction:
        """Solve each cluster alone, and put the clusters together in the guide's camera coordinates."""
        found = self._segmentation(problem.tracks, problem)
        whole = self.guide.solve(problem)
        points = whole.in_camera()
        cameras = [whole.rotations]
        converged = whole.converged and found.converged
        clusters = [found.labels == label for label in np.unique(found.labels)]
        for members in clusters:
            points[:, :, members] = centred(points[:, :, members])
            if (alone := self._alone(problem, members)) is not None:
                body = centred(alone.in_camera())
                sign = 1 if np.sum(body[:, 2] * points[:, 2, members]) >= 0 else -1
                points[:, :, members] = body * [[1], [1], [sign]]
                cameras.append(alone.rotations * [1, 1, sign])
                converged &= alone.converged
        centroids = np.stack([problem.tracks[:, :, members].mean(axis=2) for members in clusters], axis=2)
        _, depths = min((_fixed_offsets(centroids, rotations) for rotations in cameras), key=lambda fit: fit[0])
        places = np.concatenate([centroids, depths[:, None]], axis=1)
        points = centred(points + places[:, :, np.unique(found.labels, return_inverse=True)[1]])
        return Reconstruction(
            shape=full_rotations(whole.rotations).mT @ points,
            rotations=whole.rotations,
            labels=None if isinstance(self.segmenter, GivenBodies) else found.labels,  # given ones must not be scored
            spatial_affinity=found.affinity,
            converged=converged,
        )

    def _alone(self, problem: Problem, members: Array) -> Reconstruction | None:
        """Solve one cluster, in the problem's units. Return None if it is too small or flat, or does not turn."""
        tracks = centred(problem.tracks[:, :, members])
        radius = rms_radius(tracks)
        if members.sum() < LEAST_POINTS or radius == 0:
            return None
        tracks = tracks / radius
        rank = problem.camera_rank
        if rank is not None:
            rank = min(rank, (int(members.sum()) - 1) // 3)
        estimate = None
        if problem.given_rotations is None and (estimate := turning_cameras(tracks, rank)) is None:
            return None
        of_one_body = {"bodies": 1, "labels": None, "rays": None, "camera_rank": rank, "estimated_rotations": estimate}
        alone = self.solver.solve(problem.at_points(np.flatnonzero(members), tracks=tracks, **of_one_body))
        return replace(alone, shape=alone.shape * radius)


def _fixed_offsets(centroids: Array, rotations: Array) -> tuple[float, Array]:
    """Fit fixed 3D points to image centroids (F, 2, n). Returns the misfit and their depths (F, n)."""
    rows = rotations.reshape(-1, 3)
    images = centroids.reshape(-1, centroids.shape[2])
    places = np.linalg.lstsq(rows, images, rcond=1e-3)[0]
    return float(np.linalg.norm(rows @ places - images)), viewing_directions(rotations) @ places
