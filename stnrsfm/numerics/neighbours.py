"""Which points stay near each other."""

import numpy as np
from scipy.spatial.distance import cdist

from stnrsfm.numerics import Array

NO_PAIRS = np.empty((0, 2), dtype=int)  # with the shape and the type that indexing needs


def farthest_distances(tracks: Array, metric: str = "euclidean") -> Array:
    """(P, P) the largest distance of each pair over the frames; infinite for two that are never seen together."""
    farthest = np.full((tracks.shape[2],) * 2, np.nan)
    for frame in tracks:
        np.fmax(farthest, cdist(frame.T, frame.T, metric), out=farthest)
    return np.nan_to_num(farthest, nan=np.inf)


def nearest_pairs(distances: Array, count: int) -> tuple[Array, Array]:
    """The pairs (E, 2) in which one point is among the other's `count` nearest, and for how many of the two."""
    apart = distances + np.diag(np.full(len(distances), np.inf))
    chosen = np.zeros(apart.shape, dtype=int)
    np.put_along_axis(chosen, np.argsort(apart, axis=1, kind="stable")[:, :count], 1, axis=1)
    votes = np.triu((chosen + chosen.T) * np.isfinite(apart))
    return np.argwhere(votes), votes[votes > 0]


def filled_from_neighbours(shape: Array, distances: Array) -> Array:
    """Each unknown point of (F, D, P) at the mean of its three nearest known ones; an empty frame at the mean shape."""
    filled, known = shape.copy(), np.asarray(~np.isnan(shape).any(axis=1))
    for points, have in zip(filled, known, strict=True):
        if have.any() and not have.all():
            nearest = np.argsort(distances[np.ix_(~have, have)], axis=1, kind="stable")[:, :3]
            points[:, ~have] = points[:, have][:, nearest].mean(axis=2)
    empty = ~known.any(axis=1)
    filled[empty] = filled[~empty].mean(axis=0)
    return filled


def spread_sample(vectors: Array, count: int) -> Array:
    """The indices of `count` of the rows, each in turn the farthest from those before it."""
    chosen, gaps = [], np.sum((vectors - vectors.mean(axis=0)) ** 2, axis=1)
    for _ in range(min(count, len(vectors))):
        chosen.append(int(np.argmax(gaps)))
        from_newest = np.sum((vectors - vectors[chosen[-1]]) ** 2, axis=1)
        gaps = np.minimum(gaps, from_newest) if len(chosen) > 1 else from_newest
        gaps[chosen[-1]] = -1
    return np.array(chosen)
