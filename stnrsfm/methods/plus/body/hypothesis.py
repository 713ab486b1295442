"""A body solved under one focal length and one mirror image."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stnrsfm.methods.plus.body.estimator import BodyEstimator
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.models.scales import EXACT, FEW_ROUNDS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import flattened

SEARCH_ROUNDS, FINAL_ROUNDS = 9, 15  # of EM: before hypotheses compete, and for the one that wins


class Hypothesis(Protocol):
    """One answer for a body, which may compete with others."""

    @property
    def points(self) -> Array:
        """(frames, 3, core) in camera coordinates."""

    @property
    def cost(self) -> float:
        """Twice the negative log evidence of a frame, roughly, up to a constant of the body."""

    @property
    def pairs(self) -> Array:
        """The links (B, 2)."""

    def refine(self) -> float:
        """Finish. Returns how far the last round moved the depth, in radii of the body."""


@dataclass(frozen=True)
class Fixed:
    """A hypothesis that needs no refinement."""

    points: Array
    cost: float
    pairs: Array

    def refine(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Inextensible(Fixed):
    """A surface that does not stretch."""

    strain: float


class Estimated:
    """A body that is solved by EM."""

    def __init__(self, estimator: BodyEstimator, camera: VirtualCamera) -> None:
        self.estimator, self.camera = estimator, camera
        self.kept = 1.0  # the share of the depth that `points` shows
        # From a model or from known poses the start is near, and a body that hardly turns would drift from it.
        search_rounds, self._final_rounds = SEARCH_ROUNDS, FINAL_ROUNDS
        if estimator.model_prior is not None or estimator.shape_prior.exemplars is not None:
            search_rounds = FEW_ROUNDS + 1  # the last of those searches for links
            self._final_rounds = 1 if estimator.model_prior is None else FEW_ROUNDS  # its own poses need no adapting
        free = np.arange(0)  # all points stay on their rays, until the refinement
        for _ in range(search_rounds):
            if estimator.has_settled_links and self._at_rest(free, EXACT / 2):
                break
            estimator.iterate(free)

    @property
    def points(self) -> Array:
        return flattened(self.camera.in_camera(self.estimator.pose), self.kept, self.camera.focal is not None)

    @property
    def cost(self) -> float:
        return self.estimator.shape_prior.volume()

    @property
    def pairs(self) -> Array:
        return self.estimator.links.pairs

    def refine(self) -> float:
        free = self.estimator.often_hidden()
        for _ in range(self._final_rounds):
            if self._at_rest(free, EXACT):
                break
            self.estimator.iterate(free)
        return self.estimator.change

    def _at_rest(self, free: Array, limit: float) -> bool:
        """Only depths that are the only unknowns stop moving all at once."""
        return self.estimator.change < limit and not (len(free) or self.camera.focal)
