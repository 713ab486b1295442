"""Bodies are groups of points that stay close together and keep their distances."""

from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.metrics import pairwise_distances_argmin

from stnrsfm.checks import LEAST_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, rms_radius
from stnrsfm.numerics.spectral import MOST_CLUSTERS, spectral_clustering

MOST_POINTS = 400
MOST_FRAMES = 150
SHARPNESS = 8
CLEAR_GAP = 2.0


def segment(shape: Array, bodies: int | None, seed: int) -> Array:
    """Labels (P,) for a rough shape (F, 3, P) in camera coordinates. Without `bodies`, they are counted.

    A sample of the points is clustered, and each other point joins the sampled one that it stays nearest to.
    """
    shape = shape[evenly(len(shape), MOST_FRAMES)]
    sample = evenly(shape.shape[2], max(MOST_POINTS, bodies or 0))
    sampled = shape[:, :, sample]
    farthest = np.quantile(_distances(sampled[:, :2]).astype(np.float32), 0.98, axis=0)
    # No pair counts as more rigid than the sketch can tell, or rounding would carve up a rigid body.
    variation = _distances(sampled).std(axis=0) + 1e-3 * farthest
    looseness = np.sqrt(farthest * variation) + 1e-9
    reach = np.sort(looseness, axis=1)[:, 3]  # to the third nearest other point
    affinity = 1 / (1 + (looseness / np.sqrt(np.outer(reach, reach))) ** SHARPNESS)
    np.fill_diagonal(affinity, 0)
    labels = spectral_clustering(affinity, bodies or 1, seed)
    if bodies is None:
        for count in range(2, min(MOST_CLUSTERS, len(sample) // LEAST_POINTS) + 1):
            proposal = spectral_clustering(affinity, count, seed)
            if _gap(looseness, proposal) > CLEAR_GAP and _come_apart(sampled, farthest, proposal):
                labels = proposal
    if len(sample) == shape.shape[2]:
        return labels
    trajectories = shape.reshape(-1, shape.shape[2]).T
    return labels[pairwise_distances_argmin(trajectories, trajectories[sample])]


def _distances(points: Array) -> Array:
    gram = points.mT @ points
    squares = np.einsum("fii->fi", gram)
    return np.sqrt(np.maximum(squares[:, :, None] + squares[:, None] - 2 * gram, 0))


def _come_apart(shape: Array, farthest: Array, labels: Array) -> bool:
    """Whether every two clusters at some time leave a gap as wide as their radii. A limb never leaves its trunk."""
    clusters = [labels == label for label in np.unique(labels)]
    sized = [(members, rms_radius(centred(shape[:, :, members]))) for members in clusters]
    return all(farthest[np.ix_(a, b)].min() > np.sqrt(one * other) for (a, one), (b, other) in combinations(sized, 2))


def _gap(looseness: Array, labels: Array) -> float:
    """The tightest tie between two clusters, over the ties that hold the clusters themselves together."""
    if np.bincount(labels).min() < LEAST_POINTS:
        return 0.0
    same = labels[:, None] == labels
    ties = minimum_spanning_tree(looseness * same * ~np.eye(len(labels), dtype=bool)).data
    return float(looseness[~same].min() / np.quantile(ties, 0.95))
