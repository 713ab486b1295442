"""A Gaussian on a body's aligned shape."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.pose import Pose
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, nearest_rotation, procrustes_turns, rms_radius, turn_rates
from stnrsfm.numerics.linear import plus_identity, spd_inverse

# Frames from one viewpoint tell much the same. So the prior counts for less than a draw a frame, unless the view of the
# body changes briskly or the body hardly deforms.
WEIGHTS, BRISK_TURN, SLIGHT_DEFORMATION = (0.2, 0.9), np.radians(5), 0.08
FOLDS_PER_WEIGHT = 50
# Added to the covariance, in full at the least weight: a ridge, relative to how much a coordinate varies, and a share
# of the covariance that the body would have if its bones moved independently.
RIDGE, BONE_SHARE = 0.04, 0.08
_TURNS = np.cross(np.eye(3)[:, None], np.eye(3))


class ShapePrior:
    """Learned by EM from the body's own frames, with their posterior spread included.

    Each stretch of the video gets the Gaussian of all the others. Otherwise a wrong guess at a rare pose would be
    learned, and would then vouch for itself.
    """

    def __init__(self, pose: Pose, trusted: Array, tree: Array) -> None:
        """`trusted` (F,) marks the frames to learn from, and `tree` (P − 1, 2) spans the body."""
        shapes = centred(pose.points)
        frames, _, points = shapes.shape
        turns = procrustes_turns(shapes[trusted])
        aligned = turns @ shapes[trusted]
        self.mean = aligned.mean(axis=0)
        turning = np.median(np.linalg.norm(gaussian_filter1d(turn_rates(turns), 2, axis=0)[:, :2], axis=1))
        deformation = rms_radius(aligned - self.mean) / rms_radius(aligned) + 1e-12
        self.weight = float(np.clip(max(turning / BRISK_TURN, SLIGHT_DEFORMATION / deformation) ** 2, *WEIGHTS))
        self.doubt = 1.2 - self.weight  # how much everything else is needed
        folds = round(FOLDS_PER_WEIGHT * self.weight)
        self.steadiness = np.full(points, 1 / points)  # each point's weight in the alignment
        self.trusted = trusted
        self.opposite: Array | None = None  # each point's partner on the other side
        self.lent: Array | None = None  # (N, 3, P) poses of a lookalike
        fold = np.maximum(np.cumsum(trusted) - 1, 0) * min(folds, trusted.sum()) // trusted.sum()
        self.folds = np.split(np.arange(frames), np.flatnonzero(np.diff(fold)) + 1)
        bones = np.eye(points)[tree[:, 0]] - np.eye(points)[tree[:, 1]]
        self.to_bones, self.from_bones = np.kron(np.eye(3), bones), np.kron(np.eye(3), np.linalg.pinv(bones))
        self.volume = np.inf  # log det of the covariance, relative to the size: the lower, the more regular the body

    def terms(self, pose: Pose, free: Array, covariance: Array | None) -> tuple[Array, Array]:
        """Relearn the Gaussian, and return its precision (F, K, K) and pull (F, K) on a step.

        `covariance` (F, k, k) is the last posterior's, over the first k ≤ K unknowns.
        """
        frames, points = pose.depth.shape
        turns, deviations = self._aligned(pose)
        jacobian = self._jacobian(pose, free, turns)
        moments = np.array([self._moments(fold, deviations, jacobian, covariance) for fold in self.folds])
        total = moments.sum(axis=0)
        borrowed = self._lent_moments()
        borrowed += 0 if self.opposite is None else self._other_side(total + borrowed)
        padding = self._padding(total[:-1, :-1] / total[-1, -1])

        def gaussian(sums: Array) -> tuple[Array, Array]:
            sums = sums / sums[-1, -1]
            return sums[-1, :-1], sums[:-1, :-1] - np.outer(sums[-1, :-1], sums[-1, :-1]) + padding

        size = np.sum(centred(self.mean) ** 2)
        self.volume = np.linalg.slogdet(gaussian(total + borrowed)[1])[1] - (3 * points - 6) * np.log(size)
        precision, pull = np.empty((frames, *jacobian.shape[2:] * 2)), np.empty((frames, jacobian.shape[2]))
        for fold, own in zip(self.folds, moments, strict=True):
            mean, spread = gaussian(total - own + borrowed)
            weighted = self.weight * spd_inverse(spread) @ jacobian[fold]
            precision[fold] = jacobian[fold].mT @ weighted
            pull[fold] = ((mean - deviations[fold])[:, None] @ weighted)[:, 0]
        return precision, pull

    def turns(self, pose: Pose) -> Array:
        """The rotations (F, 3, 3) that bring the steadiest points onto the mean. There is no scaling."""
        return nearest_rotation((self.mean * self.steadiness) @ self.on_steady_points(pose).mT)

    def on_steady_points(self, pose: Pose) -> Array:
        """The shapes (F, 3, P), centred on their steadiest points."""
        return pose.points - (pose.points @ self.steadiness)[..., None]

    def _aligned(self, pose: Pose) -> tuple[Array, Array]:
        """The `turns`, and what remains of the shapes (F, 3P)."""
        turns = self.turns(pose)
        aligned = turns @ self.on_steady_points(pose)
        self.mean = aligned[self.trusted].mean(axis=0)
        restlessness = np.sum((aligned - self.mean) ** 2, axis=1)[self.trusted].mean(axis=0)
        steadiness = 1 / (restlessness + 0.3 * restlessness.mean() + 1e-12)
        self.steadiness = steadiness / steadiness.sum()
        return turns, centred(aligned - self.mean).reshape(len(turns), -1)

    def _jacobian(self, pose: Pose, free: Array, turns: Array) -> Array:
        """Of the aligned shape (F, 3P, K).

        The distance scales the mean and not the deviation, or an unusual pose would be explained as a small one.
        """
        frames, points = pose.depth.shape
        owners, directions = pose.axes(free)
        directions = turns @ directions
        jacobian = np.zeros((frames, 3, points, len(owners)))
        jacobian[:, :, owners, np.arange(len(owners))] = directions
        flat = self.mean - directions[:, :, :points] * pose.depth[:, None]
        jacobian[..., points] = flat / pose.distance[:, None, None]
        return jacobian.reshape(frames, 3 * points, -1)

    def _moments(self, fold: Array, deviations: Array, jacobian: Array, covariance: Array | None) -> Array:
        """The expected sum of (d, 1)(d, 1)ᵀ over a fold's deviations d."""
        fold = fold[self.trusted[fold]]
        rows = np.c_[deviations[fold], np.ones(len(fold))]
        moments = rows.T @ rows
        if covariance is not None:
            known = jacobian[fold, :, : covariance.shape[1]]
            moments[:-1, :-1] += np.tensordot(known @ covariance[fold], known, axes=([0, 2], [0, 2]))
        return moments

    def _lent_moments(self) -> Array:
        """The same moments for the lent poses, brought to this body's size."""
        if self.lent is None:
            return np.zeros((self.mean.size + 1,) * 2)
        mean = centred(self.mean)
        aligned = nearest_rotation((self.mean * self.steadiness) @ self.lent.mT) @ self.lent
        aligned *= rms_radius(mean) / rms_radius(aligned.mean(axis=0))
        rows = np.c_[(aligned - mean).reshape(len(aligned), -1), np.ones(len(aligned))]
        return rows.T @ rows

    def _other_side(self, moments: Array) -> Array:
        """The same moments for the mirrored body, with left and right exchanged."""
        mean = centred(self.mean)
        exchanged = mean[:, self.opposite]
        mirror = -nearest_rotation(-(mean * self.steadiness) @ exchanged.T)
        change = np.eye(len(moments))
        change[:-1, :-1] = np.kron(mirror, np.eye(mean.shape[1])[self.opposite])
        change[:-1, -1] = (mirror @ exchanged - mean).ravel()
        return change @ moments @ change.T

    def _padding(self, covariance: Array) -> Array:
        """What every covariance gets added: a ridge, independent bones, and free turns and shifts."""
        points = self.mean.shape[1]
        bones = self.to_bones @ covariance @ self.to_bones.T
        independent = self.from_bones @ (bones * np.kron(np.ones((3, 3)), np.eye(points - 1))) @ self.from_bones.T
        rigid = np.r_[(_TURNS @ self.mean).reshape(3, -1), np.kron(np.eye(3), np.ones(points))]
        variance = np.sum(self.from_bones @ bones * self.from_bones) / (3 * points)
        ridge = max((self.doubt * RIDGE) ** 2 * variance + 1e-10, 3e-9)  # a rigid body must leave it invertible
        return plus_identity(self.doubt * BONE_SHARE * independent + 10 * rigid.T @ rigid, ridge)
