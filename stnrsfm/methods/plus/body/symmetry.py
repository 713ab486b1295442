"""Left and right. Most animals are their own mirror image, so each pose also shows a pose of the other side."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from stnrsfm.models.scales import CLEAR_CHANGE, SAMPLED_FRAMES, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, pair_distances

MOST_PLANES = 400  # so many mirror planes are tried
BEST_PLANES = 60  # and so many of the best each propose a pairing of the points


class SteadyLengths:
    """The distances between a body's points, each weighted by how little it varies: the body's build."""

    def __init__(self, shapes: Array) -> None:
        distances = pair_distances(shapes[evenly(len(shapes), SAMPLED_FRAMES)]) + CLEAR_CHANGE
        self.logs = np.log(distances.mean(axis=0))
        self.weights = (1 - np.eye(len(self.logs))) / (distances.var(axis=0) + TRACKER_ERROR**2)

    def mismatch(self, logs: Array, any_size: bool = False) -> float:
        """Return the weighted RMS difference from other log lengths (P, P), ignoring a common scale if `any_size`."""
        differences = self.logs - logs
        if any_size:
            differences -= np.average(differences, weights=self.weights)
        return float(np.sqrt(np.average(differences**2, weights=self.weights)))


def opposite_points(shapes: Array, mean: Array) -> Array | None:
    """Find each point's partner on the other side (P,), or return None if the body is not symmetric.

    Mirror planes of the `mean` (3, P) propose pairings. They are judged by the lengths in `shapes` (F, 3, P) that
    barely vary, since a pose need not be symmetric but its bones must.
    """
    steady = SteadyLengths(shapes)
    lengths, weights = steady.logs, steady.weights

    def mismatch(pairing: Array) -> float:
        return steady.mismatch(lengths[np.ix_(pairing, pairing)])

    def improved(pairing: Array) -> Array:
        others = lengths[:, pairing]
        costs = weights @ others.T**2 - 2 * (weights * lengths) @ others.T
        return _paired(costs + np.sum(weights * lengths**2, axis=1, keepdims=True))

    gaps = np.array([cdist(mean.T, image.T, "sqeuclidean") for image in _reflections(mean)])
    best_planes = np.argsort(gaps.min(axis=2).sum(axis=1), kind="stable")[:BEST_PLANES]
    proposals = np.unique([_paired(gaps[plane]) for plane in best_planes], axis=0)
    pairings = [*proposals, *(improved(improved(proposal)) for proposal in proposals)]
    identity = np.arange(len(lengths))
    pairings = [p for p in pairings if np.array_equal(p[p], identity) and np.mean(p != identity) >= 0.5]
    best = min(pairings, key=mismatch, default=None)
    return best if best is not None and mismatch(best) < CLEAR_CHANGE else None


def _paired(costs: Array) -> Array:
    return linear_sum_assignment(costs + costs.T)[1]


def _reflections(mean: Array) -> Array:
    """Mirror a shape in planes that lie halfway between two of its points, and return the images (N, 3, P)."""
    first, second = np.triu_indices(mean.shape[1], 1)
    chosen = evenly(len(first), MOST_PLANES)
    one, other = mean.T[first[chosen]], mean.T[second[chosen]]
    normals = (one - other) / (np.linalg.norm(one - other, axis=1, keepdims=True) + 1e-12)
    heights = normals @ mean - np.sum(normals * (one + other) / 2, axis=1, keepdims=True)
    return mean - 2 * normals[:, :, None] * heights[:, None]
