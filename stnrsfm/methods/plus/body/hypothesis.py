"""A body solved under one focal length and one mirror image."""

from dataclasses import dataclass
from typing import Protocol

from stnrsfm.methods.plus.body.estimator import NO_POINTS, BodyEstimator
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import flattened

SEARCH_ROUNDS, FINAL_ROUNDS = 9, 15
# A model's start is nearer, and a body that hardly turns would drift from it.
MODEL_SEARCH_ROUNDS, MODEL_FINAL_ROUNDS = 4, 3
AT_REST = 1.5e-3  # the change in a round at which depths, if they are the only unknowns, are left alone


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

    def __init__(self, estimator: BodyEstimator, camera: VirtualCamera, rounds: int) -> None:
        self.estimator, self.camera = estimator, camera
        self.kept = 1.0  # the share of the depth that `points` shows
        while estimator.iterations < rounds and not (
            estimator.has_settled_links and self._at_rest(NO_POINTS, AT_REST / 2)
        ):
            estimator.iterate()

    @property
    def points(self) -> Array:
        return flattened(self.camera.in_camera(self.estimator.pose), self.kept, self.camera.focal is not None)

    @property
    def cost(self) -> float:
        return self.estimator.cost

    @property
    def pairs(self) -> Array:
        return self.estimator.links.pairs

    def refine(self, rounds: int | None = None) -> float:
        free = self.estimator.often_hidden()
        for _ in range(rounds or (FINAL_ROUNDS if self.estimator.model_prior is None else MODEL_FINAL_ROUNDS)):
            if self._at_rest(free, AT_REST):
                break
            self.estimator.iterate(free)
        return self.estimator.change

    def _at_rest(self, free: Array, limit: float) -> bool:
        return self.estimator.change < limit and not (len(free) or self.camera.focal)
