"""The two-stage pipelines of the paper's Table 1."""

from dataclasses import dataclass, field, replace

import numpy as np

from stnrsfm import InputError, Problem, Reconstruction
from stnrsfm.checks import LEAST_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, depth_of, lift, rms_radius
from stnrsfm_baselines.bmm import Bmm
from stnrsfm_baselines.ssc import Ssc


@dataclass(frozen=True, kw_only=True)
class BmmThenSsc:
    """`bmm_ssc3d`: reconstruct the scene as one body, then cluster the 3D trajectories."""

    bmm: Bmm = field(default_factory=Bmm)
    ssc: Ssc = field(default_factory=Ssc)

    def solve(self, problem: Problem) -> Reconstruction:
        whole = self.bmm.solve(problem)
        found = self.ssc.cluster(whole.shape, problem)
        return replace(
            whole, labels=found.labels, spatial_affinity=found.affinity, converged=whole.converged and found.converged
        )


@dataclass(frozen=True, kw_only=True)
class SscThenBmm:
    """`ssc2d_bmm`: cluster the tracks, then reconstruct each cluster under cameras of its own.

    A cluster alone says nothing about its distance from the camera, nor which of two mirror images is right.
    Both are taken from BMM on the whole scene, as is the depth of a cluster that is too small to stand alone.
    """

    bmm: Bmm = field(default_factory=Bmm)
    ssc: Ssc = field(default_factory=Ssc)

    def solve(self, problem: Problem) -> Reconstruction:
        found = self.ssc.cluster(problem.tracks, problem)
        whole = self.bmm.solve(problem)
        depth = depth_of(whole.shape, whole.rotations)
        converged = whole.converged and found.converged
        for label in np.unique(found.labels):
            members = found.labels == label
            if (alone := self._alone(problem, members)) is not None:
                own = depth_of(alone.shape, alone.rotations)
                sign = 1 if np.sum(own * depth[:, members]) >= 0 else -1
                depth[:, members] = sign * own + depth[:, members].mean(axis=1, keepdims=True)
                converged &= alone.converged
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
        part = replace(problem, tracks=tracks / radius, seen=problem.seen[:, members], camera_rank=rank)
        try:
            alone = self.bmm.solve(part)
        except InputError:  # the cluster is flat or does not turn
            return None
        return replace(alone, shape=alone.shape * radius)
