"""The two-stage pipelines of the paper's Table 1."""

from dataclasses import dataclass, field, replace

import numpy as np

from stnrsfm import Problem, Reconstruction
from stnrsfm.numerics import Array
from stnrsfm.numerics.cameras import turning_cameras
from stnrsfm.numerics.geometry import centred, depth_of, lift, rms_radius, viewing_directions
from stnrsfm.scene import LEAST_POINTS
from stnrsfm_baselines.bmm import Bmm
from stnrsfm_baselines.ssc import Ssc


@dataclass(frozen=True, kw_only=True)
class BmmThenSsc:
    """`bmm_ssc3d`: reconstruct the scene as one body, then cluster the 3D trajectories."""

    bmm: Bmm = field(default_factory=Bmm)
    ssc: Ssc = field(default_factory=Ssc)

    def peak_bytes(self, frames: int, points: int) -> float:
        return self.bmm.peak_bytes(frames, points) + self.ssc.peak_bytes(frames, points)

    def solve(self, problem: Problem) -> Reconstruction:
        whole = self.bmm.solve(problem)
        found = self.ssc.cluster(whole.shape, problem)
        return replace(
            whole, labels=found.labels, spatial_affinity=found.affinity, converged=whole.converged and found.converged
        )


@dataclass(frozen=True, kw_only=True)
class SscThenBmm:
    """`ssc2d_bmm`: cluster the tracks, then reconstruct each cluster under cameras of its own.

    A cluster alone does not show which of two mirror images is right, so it takes the one that agrees with BMM
    on the whole scene. Nor does it show its distance: the clusters' centroids are taken to keep their places,
    as nearly as the tracks allow, under whichever cluster's cameras that fits best. A cluster that is too
    small to stand alone keeps the shape that it has in the whole scene.
    """

    bmm: Bmm = field(default_factory=Bmm)
    ssc: Ssc = field(default_factory=Ssc)

    def peak_bytes(self, frames: int, points: int) -> float:
        return self.bmm.peak_bytes(frames, points) + self.ssc.peak_bytes(frames, points)

    def solve(self, problem: Problem) -> Reconstruction:
        found = self.ssc.cluster(problem.tracks, problem)
        whole = self.bmm.solve(problem)
        depth = depth_of(whole.shape, whole.rotations)
        converged = whole.converged and found.converged
        clusters = [found.labels == label for label in np.unique(found.labels)]
        cameras = [whole.rotations]
        for members in clusters:
            depth[:, members] = centred(depth[:, members])
            if (alone := self._alone(problem, members)) is not None:
                own = depth_of(alone.shape, alone.rotations)
                sign = 1 if np.sum(own * depth[:, members]) >= 0 else -1
                depth[:, members] = sign * own
                cameras.append(alone.rotations * [1, 1, sign])
                converged &= alone.converged
        centroids = np.stack([problem.tracks[:, :, members].mean(axis=2) for members in clusters], axis=2)
        _, offsets = min((_fixed_offsets(centroids, rotations) for rotations in cameras), key=lambda fit: fit[0])
        depth = centred(depth + offsets[:, np.unique(found.labels, return_inverse=True)[1]])
        return Reconstruction(
            shape=lift(problem.tracks, whole.rotations, depth),
            rotations=whole.rotations,
            labels=found.labels,
            spatial_affinity=found.affinity,
            converged=converged,
        )

    def _alone(self, problem: Problem, members: Array) -> Reconstruction | None:
        tracks = centred(problem.tracks[:, :, members])
        radius = rms_radius(tracks)
        if members.sum() < LEAST_POINTS or radius == 0:
            return None
        rank = problem.camera_rank and min(problem.camera_rank, (int(members.sum()) - 1) // 3)
        rotations = problem.given_rotations
        if rotations is None and (rotations := turning_cameras(tracks / radius, rank)) is None:
            return None
        part = replace(problem, tracks=tracks / radius, seen=problem.seen[:, members], given_rotations=rotations)
        alone = self.bmm.solve(part)
        return replace(alone, shape=alone.shape * radius)


def _fixed_offsets(centroids: Array, rotations: Array) -> tuple[float, Array]:
    """Fit fixed 3D points to image centroids (F, 2, n). Returns the misfit and their depths (F, n)."""
    rows, images = rotations.reshape(-1, 3), centroids.reshape(-1, centroids.shape[2])
    places = np.linalg.lstsq(rows, images, rcond=1e-3)[0]
    return float(np.linalg.norm(rows @ places - images)), viewing_directions(rotations) @ places
