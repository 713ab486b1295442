"""A Gaussian on a body's aligned shape."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.shape_jacobian import Jacobian, fill_moments, fill_terms
from stnrsfm.methods.plus.body.state import State
from stnrsfm.methods.plus.body.symmetry import opposite_points
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import procrustes_turns, steadiness
from stnrsfm.numerics.chain import Chain
from stnrsfm.numerics.geometry import centred, nearest_rotation, rms_radius, small_turns, turn_rates
from stnrsfm.numerics.linear import plus_identity
from stnrsfm.numerics.threads import map_blocks

# Frames from one viewpoint tell much the same. So the prior counts for less than a draw a frame, unless the view of the
# body changes briskly or the body hardly deforms.
WEIGHTS, BRISK_TURN, SLIGHT_DEFORMATION = (0.2, 0.9), np.radians(5), 0.08
FOLDS_PER_WEIGHT = 50  # the video is cut into so many folds times the prior's weight
BLOCK_FOLDS = 12  # a thread takes so many folds at a time
# Added to the covariance, in full at the least weight: a ridge, relative to how much a coordinate varies, and a share
# of the covariance that the body would have if its bones moved independently.
RIDGE, BONE_SHARE = 0.04, 0.08


class ShapePrior:
    """Learned by EM from the body's own frames, with their posterior spread included.

    Each stretch of the video gets the Gaussian of all the others. Otherwise a wrong guess at a rare pose would be
    learned, and would then vouch for itself.
    """

    def __init__(self, pose: Pose, trusted: Array, tree: Array, known_poses: Array | None = None) -> None:
        """Set the prior's weight and its folds from a starting pose.

        It learns from the frames that are `trusted` (F,), and from any `known_poses` (N, 3, P). `tree` (P − 1, 2) spans
        the body.
        """
        shapes = centred(pose.points)
        frames, _, points = shapes.shape
        turns = procrustes_turns(shapes[trusted])
        aligned = turns @ shapes[trusted]
        self.mean = aligned.mean(axis=0)
        turning = np.median(np.linalg.norm(gaussian_filter1d(turn_rates(turns), 2, axis=0)[:, :2], axis=1))
        deformation = rms_radius(aligned - self.mean) / rms_radius(aligned) + 1e-12
        self.weight = float(np.clip(max(turning / BRISK_TURN, SLIGHT_DEFORMATION / deformation) ** 2, *WEIGHTS))
        self.regularisation = 1.2 - self.weight  # how much everything else is needed
        folds = round(FOLDS_PER_WEIGHT * self.weight)
        self.steadiness = np.full(points, 1 / points)  # each point's weight in the alignment
        self.trusted, self.known_poses = trusted, known_poses
        self.opposite: Array | None = None  # each point's partner on the other side
        fold = np.maximum(np.cumsum(trusted) - 1, 0) * min(folds, trusted.sum()) // trusted.sum()
        self.bounds = np.r_[0, np.flatnonzero(np.diff(fold)) + 1, frames]  # of the folds
        bones = np.eye(points)[tree[:, 0]] - np.eye(points)[tree[:, 1]]
        self.to_bones = np.kron(np.eye(3), bones)
        self.from_bones = np.kron(np.eye(3), np.linalg.pinv(bones))

    def pair_sides(self, pose: Pose, named: Array | None) -> None:
        """Learn from the mirrored body too, if the points' names or its shape show each point's partner."""
        self.opposite = opposite_points(centred(pose.points)[self.trusted], self.mean) if named is None else named

    def update(self, state: State, system: Chain) -> None:
        """Align the frames with the mean shape, and sum the moments of their deviations in each fold."""
        self.pose, folds = state.pose, len(self.bounds) - 1
        self.alignment, self.deviations = self._aligned(state.pose)
        self.jacobian = self._jacobian(state.pose, state.free, self.alignment)
        self.moments = np.empty((folds, *[self.deviations.shape[1] + 1] * 2))
        spread = np.empty((0, 0, 0)) if state.covariance is None else state.covariance

        def learn(part: slice) -> Array:
            bounds = self.bounds[part.start : part.stop + 1]
            fill_moments(self.moments[part], bounds, self.trusted, self.deviations, self.jacobian, spread)
            return self.moments[part].sum(axis=0)

        of_all_folds = np.sum(map_blocks(learn, folds, BLOCK_FOLDS), axis=0)
        self.padding = self._padding(of_all_folds[:-1, :-1] / of_all_folds[-1, -1])
        self.total = of_all_folds + self._moments_of_known_poses()
        if self.opposite is not None:
            self.total += self._other_side(self.total)

    def cost(self, state: State) -> float:
        """Return the cost of each fold's deviations under the Gaussian of the other folds."""
        moves = self.alignment @ (replace(state.pose, distance=self.pose.distance).points - self.pose.points)
        deviations = self.deviations + moves.reshape(len(moves), -1)
        deviations += self.jacobian.by_distance * (state.pose.distance - self.pose.distance)[:, None]
        cost = 0.0
        for moments, fold in zip(self.moments, np.split(deviations, self.bounds[1:-1]), strict=True):
            mean, covariance = self._gaussian(self.total - moments)
            cost += np.sum((fold - mean).T * np.linalg.solve(covariance, (fold - mean).T))
        return float(self.weight * cost / 2)

    def add_to(self, system: Chain, state: State) -> None:
        """Add each fold's precision and pull, from the Gaussian of the other folds."""
        precision = np.empty_like(system.blocks)
        pull = np.empty_like(system.pull)
        shared = self.total, self.padding, self.weight, self.jacobian, self.deviations

        def fill(part: slice) -> bool:
            return fill_terms(precision, pull, self.moments[part], self.bounds[part.start : part.stop + 1], *shared)

        if not all(map_blocks(fill, len(self.moments), BLOCK_FOLDS)):
            raise np.linalg.LinAlgError("the shapes' covariance is not positive definite")
        system.blocks += precision
        system.pull += pull

    def volume(self) -> float:
        """Return the log determinant of the last covariance, relative to the body's size.

        The lower it is, the more regularly the body deforms.
        """
        covariance = self._gaussian(self.total)[1]
        return np.linalg.slogdet(covariance)[1] - (self.mean.size - 6) * np.log(np.sum(centred(self.mean) ** 2))

    def turns(self, pose: Pose) -> Array:
        """Return the rotations (F, 3, 3) that bring the steadiest points onto the mean, without scaling."""
        return nearest_rotation((self.mean * self.steadiness) @ self.on_steady_points(pose).mT)

    def turn(self, pose: Pose) -> float:
        """Return the RMS spread of the directions from which the body is seen. It is in radians while it is small."""
        return float(np.linalg.norm(self.turns(pose)[self.trusted, :, 2].std(axis=0)))

    def on_steady_points(self, pose: Pose) -> Array:
        """Return the shapes (F, 3, P), centred on their steadiest points."""
        return pose.points - (pose.points @ self.steadiness)[..., None]

    def _gaussian(self, moments: Array) -> tuple[Array, Array]:
        """Return the mean and the padded covariance of deviations with these moments."""
        sums = moments / moments[-1, -1]
        return sums[-1, :-1], sums[:-1, :-1] - np.outer(sums[-1, :-1], sums[-1, :-1]) + self.padding

    def _aligned(self, pose: Pose) -> tuple[Array, Array]:
        """Align the shapes, and update the mean. Return the rotations, and the deviations (F, 3P) from the mean."""
        turns = self.turns(pose)
        aligned = turns @ self.on_steady_points(pose)
        self.mean = aligned[self.trusted].mean(axis=0)
        self.steadiness = steadiness(np.sum((aligned - self.mean) ** 2, axis=1)[self.trusted].mean(axis=0))
        return turns, np.ascontiguousarray(centred(aligned - self.mean).reshape(len(turns), -1))

    def _jacobian(self, pose: Pose, free: Array, turns: Array) -> Jacobian:
        """Return the derivatives of the deviations by the unknowns.

        The distance scales the mean and not the deviation, or an unusual pose would be explained as a small one.
        """
        frames, points = pose.depth.shape
        owners, directions = pose.axes(free)
        directions = turns @ directions
        flat = self.mean - directions[:, :, :points] * pose.depth[:, None]
        return Jacobian(owners, directions, np.ascontiguousarray(flat.reshape(frames, -1) / pose.distance[:, None]))

    def _moments_of_known_poses(self) -> Array:
        """Return the moments of the known poses' deviations, after scaling those to this body's size."""
        if self.known_poses is None:
            return np.zeros((self.mean.size + 1,) * 2)
        mean = centred(self.mean)
        aligned = nearest_rotation((self.mean * self.steadiness) @ self.known_poses.mT) @ self.known_poses
        aligned *= rms_radius(mean) / rms_radius(aligned.mean(axis=0))
        rows = np.c_[(aligned - mean).reshape(len(aligned), -1), np.ones(len(aligned))]
        return rows.T @ rows

    def _other_side(self, moments: Array) -> Array:
        """Return the moments of the mirrored body, with left and right exchanged."""
        mean = centred(self.mean)
        exchanged = mean[:, self.opposite]
        mirror = -nearest_rotation(-(mean * self.steadiness) @ exchanged.T)
        change = np.eye(len(moments))
        change[:-1, :-1] = np.kron(mirror, np.eye(mean.shape[1])[self.opposite])
        change[:-1, -1] = (mirror @ exchanged - mean).ravel()
        return change @ moments @ change.T

    def _padding(self, covariance: Array) -> Array:
        """Return what is added to every covariance: a ridge, independent bones, and free turns and shifts."""
        points = self.mean.shape[1]
        bones = self.to_bones @ covariance @ self.to_bones.T
        independent = self.from_bones @ (bones * np.kron(np.ones((3, 3)), np.eye(points - 1))) @ self.from_bones.T
        rigid = np.r_[small_turns(self.mean).reshape(3, -1), np.kron(np.eye(3), np.ones(points))]
        variance = np.sum(self.from_bones @ bones * self.from_bones) / (3 * points)
        # A rigid body must leave it invertible.
        ridge = max((self.regularisation * RIDGE) ** 2 * variance + 1e-10, 3e-9)
        return plus_identity(self.regularisation * BONE_SHARE * independent + 10 * rigid.T @ rigid, ridge)
