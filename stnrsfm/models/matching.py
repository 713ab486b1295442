"""Matching the tracked points with those of a body model."""

from typing import NamedTuple

import numpy as np

from stnrsfm.body_model import BodyModel
from stnrsfm.models.mixture import Mixture
from stnrsfm.models.names import other_side
from stnrsfm.models.scales import POINT_SPREAD
from stnrsfm.numerics import Array
from stnrsfm.scene import LEAST_POINTS, Problem


class Match(NamedTuple):
    """Which of the model's points each tracked point is."""

    model: BodyModel
    points: Array  # (P,) places in the model, or −1
    optional: bool  # it is dropped for a body that it does not fit
    from_below: bool = False  # the camera looks up at the body

    @classmethod
    def in_problem(cls, problem: Problem) -> "Match | None":
        """Return the match between a problem's points and its model, or None if it has no model."""
        if problem.model is None or problem.model_points is None:
            return None
        return cls(problem.model, problem.model_points, problem.model_is_optional, problem.from_below)

    @property
    def known(self) -> Array:
        """The tracked points that the model has."""
        return np.flatnonzero(self.points >= 0)

    def of(self, points: Array) -> "Match | None":
        """Restrict the match to these tracked points. Return None if the model has too few of them."""
        restricted = self._replace(points=self.points[points])
        return restricted if len(restricted.known) >= LEAST_POINTS else None

    def opposite(self) -> Array | None:
        """Return each tracked point's partner on the other side, or None unless the names settle that for all."""
        if (sides := other_side(self.model.point_names)) is None or (self.points < 0).any():
            return None
        tracked = sides[self.points, None] == self.points
        mean = np.tensordot(self.model.weights, self.model.means, 1)
        opposite = np.where(tracked.any(axis=1), tracked.argmax(axis=1), np.arange(len(self.points)))
        misses = np.linalg.norm(mean[:, sides[self.points]] - mean[:, self.points[opposite]], axis=0)
        # An ear may stand in for the other, which is never seen, but a hand may not.
        return opposite if misses.max() < POINT_SPREAD / 2 and len(set(opposite)) == len(opposite) else None

    def mixture(self) -> Mixture:
        """Return the model's marginal over the `known` points."""
        model, size = self.model, len(self.model.point_names)
        whole = Mixture(model.weights, model.means, model.covariances.reshape(-1, 3, size, 3, size))
        return whole.of(self.points[self.known])
