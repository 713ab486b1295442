"""EM for one body: the priors, the links and the observations, in one Gaussian chain over the frames."""

from dataclasses import dataclass, replace

import numpy as np

from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.links import add_links, link_depths
from stnrsfm.methods.plus.body.model_prior import ModelPrior
from stnrsfm.methods.plus.body.motion_prior import MotionPrior
from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.shape_prior import ShapePrior
from stnrsfm.methods.plus.body.skeleton import Belief, Links, find_links, fitted_links, likely_bones
from stnrsfm.methods.plus.body.symmetry import opposite_points
from stnrsfm.models.scales import FEW_GAPS, FEW_POINTS, FEW_ROUNDS, INFLATION
from stnrsfm.numerics import Array
from stnrsfm.numerics.chain import Chain
from stnrsfm.numerics.geometry import centred

MOST_BLOCK_ENTRIES = 4e6  # of the chain, which bounds the memory that free points take


@dataclass(frozen=True, kw_only=True)
class Observations:
    """What was seen of a body, in the coordinates of its `Pose`."""

    image: Array  # (F, 2, P)
    weights: Array  # (F, P) about 1, and 0 where unseen or rejected
    trusted: Array  # (F,) the frames that show enough of the body to learn from
    noise: float
    blur: Array  # (F, P) the variance of the first guess at an unseen point
    bones: Array  # (B, 2) as the user gave them
    video: bool

    @property
    def seen(self) -> Array:
        return self.weights > 0


class BodyEstimator:
    """Holds the current pose, and improves it."""

    def __init__(
        self,
        pose: Pose,
        observations: Observations,
        ablation: Ablation,
        exemplars: Array | None = None,
        model_prior: ModelPrior | None = None,
    ) -> None:
        """`exemplars` (N, 3, P) are known poses of this body."""
        self.pose, self.observations, self.ablation = pose, observations, ablation
        trusted, shapes = observations.trusted, centred(pose.points)[observations.trusted]
        self.tree = likely_bones(pose, observations.seen, observations.bones)
        self.shape_prior = ShapePrior(pose, trusted, self.tree)
        self.shape_prior.exemplars = exemplars
        if ablation.symmetry:
            named = None if model_prior is None else model_prior.opposite
            self.shape_prior.opposite = opposite_points(shapes, self.shape_prior.mean) if named is None else named
        self.motion_prior = MotionPrior(pose) if ablation.temporal and observations.video else None
        self._depth_unknowns = pose.depth.shape[1] + bool(pose.perspective)  # with the distance, if it can change
        self.links = Links.none()
        self.blur = observations.blur * ~observations.seen
        self.model_prior = model_prior
        self.covariance: Array | None = None
        self.iterations, self.change = 0, np.inf

    @property
    def has_settled_links(self) -> bool:
        """Whether links have been searched for, and have had the time until the next search to take effect."""
        return self.iterations >= 2 * FEW_ROUNDS

    def often_hidden(self) -> Array:
        """The points whose place in the image is worth estimating along with the depth."""
        hidden = 1 - self.observations.seen[self.observations.trusted].mean(axis=0)
        room = (np.sqrt(MOST_BLOCK_ENTRIES / len(self.blur)) - len(hidden) - 1) // 2
        worst = np.argsort(-hidden, kind="stable")[: int(np.clip(room, 0, FEW_POINTS))]
        return np.sort(worst if (hidden > FEW_GAPS).any() else worst[:0])

    def depth_variance(self) -> Array:
        """(F, P) of each depth less its frame's mean, under the last posterior."""
        assert self.covariance is not None
        block = self.covariance[:, : self.blur.shape[1], : self.blur.shape[1]]
        return np.einsum("fii->fi", centred(centred(block).mT))

    def iterate(self, free: Array) -> None:
        """One round. The points that are not `free` stay on their rays."""
        pose, system = self.pose, self._priors(free)
        if self.model_prior is not None:
            self.model_prior.add_to(system, pose)
        if self.ablation.links:
            self._add_links(system, free)
        if len(free):
            self._add_observations(system, free)
        step, self.covariance = system.solve(None if len(free) else self._depth_unknowns)
        moved = pose.moved(step, free)
        growth = 1 / moved.distance.mean()  # the scale is free, so it is pinned
        self.pose, self.links = moved.scaled(growth), replace(self.links, lengths=growth * self.links.lengths)
        self.blur[:, free] = self._sideways_variance(free) * ~self.observations.seen[:, free]
        self.change = float(np.median(np.sqrt(np.mean(centred(self.pose.depth - pose.depth) ** 2, axis=1))))
        self.iterations += 1

    def _priors(self, free: Array) -> Chain:
        pose, points = self.pose, self.pose.depth.shape[1]
        precision, pull = self.shape_prior.terms(pose, free, self.covariance)
        # The distance carries the mean depth, and stays put under an orthographic camera.
        precision[:, :points, :points] += 1 + 1e-4 * np.eye(points)
        pull[:, :points] -= pose.depth.sum(axis=1, keepdims=True)
        precision[:, points, points] += 1 if pose.perspective else 1e16
        if self.motion_prior is None:
            return Chain(precision, pull)
        smoothness, steadying = self.motion_prior.terms(pose, free, self.shape_prior.regularisation / INFLATION)
        return Chain(precision, pull + steadying, smoothness)

    def _add_links(self, system: Chain, free: Array) -> None:
        pose, observations, points = self.pose, self.observations, self.pose.depth.shape[1]
        step, covariance = system.solve(self._depth_unknowns)
        belief = Belief(pose.depth + step[:, :points], covariance)
        if not self.iterations:  # the start is too rough to judge any other pair by
            self.links = fitted_links(self.tree, pose, belief, observations.seen, observations.noise)
        elif self.iterations % FEW_ROUNDS == 0:
            self.links = find_links(pose, belief, observations.seen, observations.noise, self.tree, observations.bones)
        if len(self.links.pairs):
            wanted = link_depths(self.links, pose, belief, self.blur)
            add_links(system, self.links, wanted, pose, free, self.blur)

    def _add_observations(self, system: Chain, free: Array) -> None:
        """Student's t on the free points' distance from their rays. An unseen point has no term."""
        pose, observations = self.pose, self.observations
        magnification = (pose.ranges * pose.rays[:, 2])[:, free]
        misses = (observations.image - pose.image)[:, :, free] * magnification[:, None]
        weights = observations.weights[:, free] / (INFLATION * observations.noise * magnification) ** 2
        weights *= 6 / (4 + weights * (np.sum(misses**2, axis=1) + 2 * self._sideways_variance(free)))
        sideways = slice(pose.depth.shape[1] + 1, None)
        np.einsum("fii->fi", system.blocks)[:, sideways] += np.tile(weights, 2) + 1
        system.pull[:, sideways] += (weights[:, None] * misses).reshape(len(misses), -1)

    def _sideways_variance(self, free: Array) -> Array:
        frames, points = self.pose.depth.shape
        if self.covariance is None or self.covariance.shape[1] <= points + 1:
            return np.zeros((frames, len(free)))
        return np.einsum("fii->fi", self.covariance)[:, points + 1 :].reshape(frames, 2, -1).mean(axis=1)
