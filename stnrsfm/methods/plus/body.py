"""The depth of one body."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stnrsfm.methods.plus.links import DepthBelief, Links, find_links
from stnrsfm.methods.plus.shape_model import ShapeModel
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import lift, row_space
from stnrsfm.numerics.low_rank_depth import log_det_shape, low_rank_shape

MOST_DIMENSIONS = 48
TEMPORAL_WEIGHT = 0.3
ANNEALING = np.geomspace(0.1, 0.003, 24)  # the ridge on both covariances, relative to the size of a coordinate
MOST_FRAMES_FOR_LOW_RANK = 1200  # those starts cost F³
EXACT_MARGIN = 3.0
REFINEMENTS, LINK_SEARCH_PERIOD = 24, 8


@dataclass(frozen=True)
class BodyFit:
    depth: Array  # (F, P)
    change: float  # in the last iteration, relative to the size of the body
    links: int = 0


@dataclass(frozen=True)
class BodySolver:
    """Fits the shape model to centred tracks. The switches exist for the ablation."""

    temporal: bool = True
    links: bool = True
    exact_start: bool = True

    def sketch(self, tracks: Array, rotations: Array) -> Array:
        """A quick depth (F, P) from the Gaussian model alone."""
        basis = row_space(tracks, MOST_DIMENSIONS)
        return self._annealed(tracks @ basis.T, rotations).shapes[:, 2] @ basis

    def fit(self, tracks: Array, seen: Array, rotations: Array, tick: Callable[[int, int], None]) -> BodyFit:
        """Anneal the Gaussian model, then refine it together with the rigid links."""
        basis = row_space(tracks, MOST_DIMENSIONS)
        model = self._best_start(tracks @ basis.T, rotations)
        links: Links | None = None
        for step in range(REFINEMENTS):
            tick(step, REFINEMENTS)
            model.refit(ANNEALING[-1])
            posterior = model.posterior()
            if self.links:
                # The links are judged without their own influence, or they would confirm their own mistakes.
                belief = DepthBelief(posterior.mean / model.scales, posterior.covariance / model.scales[..., None] ** 2)
                if step % LINK_SEARCH_PERIOD == 0:
                    links = find_links(tracks, seen, basis, belief)
                if links is not None:
                    posterior = model.posterior(links.evidence(belief))
            change = model.accept(posterior)
        return BodyFit(model.shapes[:, 2] @ basis, change, 0 if links is None else len(links.spans))

    def _best_start(self, compact: Array, rotations: Array) -> ShapeModel:
        """Annealing suits real bodies. But it blurs a shape of exactly low rank, which the log-determinant finds."""
        annealed = self._annealed(compact, rotations)
        if not self.exact_start or len(compact) > MOST_FRAMES_FOR_LOW_RANK:
            return annealed
        exact = self._run(log_det_shape(compact, rotations), rotations, np.full(8, ANNEALING[-1]))
        self._iterate(annealed, np.full(4, ANNEALING[-1]))
        return exact if exact.cost < annealed.cost - EXACT_MARGIN else annealed

    def _annealed(self, compact: Array, rotations: Array) -> ShapeModel:
        short = len(compact) <= MOST_FRAMES_FOR_LOW_RANK
        start = low_rank_shape(compact, rotations, max_iterations=20).shape if short else lift(compact, rotations)
        return self._run(start, rotations, ANNEALING)

    def _run(self, start: Array, rotations: Array, ridges: Array) -> ShapeModel:
        model = ShapeModel(start, rotations, TEMPORAL_WEIGHT if self.temporal else 0)
        self._iterate(model, ridges)
        return model

    @staticmethod
    def _iterate(model: ShapeModel, ridges: Array) -> None:
        for ridge in ridges:
            model.refit(ridge)
            model.accept(model.posterior())
