"""Which pairs of points keep their distance, how long they are, and how exactly."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from stnrsfm.methods.plus.pose import Pose
from stnrsfm.methods.plus.signs import surprise
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, pair_distances
from stnrsfm.numerics.neighbours import nearest_pairs

CANDIDATES_PER_POINT, LINKS_PER_POINT = 6, 3
MOST_SLACK = 0.06  # standard deviation of a link's length, relative to the length
STEADY = 0.01
RETREE, TREE_POWER, KEEP, EXTRA_EASE, EXTRA_STD = True, 1, 0.7, 1, 0
LEAST_SHARED_FRAMES = 10
SAMPLED_FRAMES = 300


@dataclass(frozen=True)
class Links:
    """B pairs of points."""

    pairs: Array  # (B, 2)
    lengths: Array
    slacks: Array  # the standard deviation of each length


def likely_bones(pose: Pose, seen: Array, known: Array) -> Array:
    """A spanning tree (P − 1, 2) of pairs that stay short in the image and steady in the rough `pose`.

    It holds as many of the `known` bones as a tree can.
    """
    sample = evenly(len(seen), SAMPLED_FRAMES)
    longest = np.quantile(pair_distances(pose.points[sample, :2]), 0.98, axis=0)
    looseness = longest * pair_distances(pose.points[sample]).std(axis=0) + 1e-9
    looseness[seen.T.astype(int) @ seen < LEAST_SHARED_FRAMES] += looseness.max()
    looseness[tuple(known.T)] = 1e-12
    return np.transpose(minimum_spanning_tree(np.triu(looseness, 1)).nonzero())


def find_links(
    pose: Pose, belief: Pose, covariance: Array, seen: Array, bones: Array, noise: float, extra: bool
) -> Links:
    """The `bones`, and each point's most rigid other pairs.

    `belief` and its `covariance` must owe nothing to links, or a pair made rigid by invented depth would stay.
    """
    sample = evenly(len(seen), SAMPLED_FRAMES)
    distances = pair_distances(pose.points[sample])
    variation = np.where(distances.mean(axis=0) > 1e-4, distances.std(axis=0), np.inf)
    others = nearest_pairs(variation, CANDIDATES_PER_POINT)[0]
    steady = variation < noise + STEADY * distances.mean(axis=0)
    others = others[(steady[tuple(others.T)] | RETREE) & extra]
    pairs, first_place = np.unique(np.r_[bones, others], axis=0, return_index=True)
    visible = seen[:, pairs].all(axis=2)
    usable = (visible.sum(axis=0) >= min(LEAST_SHARED_FRAMES, len(seen))) & np.isfinite(variation[tuple(pairs.T)])
    pairs, visible, is_bone = pairs[usable], visible[:, usable], first_place[usable] < len(bones)
    if not len(pairs):
        return Links(pairs, np.empty(0), np.empty(0))
    across = pose.spans(pairs)[0]
    least_slack = np.hypot(NOISE_SLACK * noise, (PINHOLE_SLACK if pose.perspective else 2e-4) * across.max(axis=0))
    lengths, slacks = fit_lengths(
        across, visible, belief.spans(pairs)[1], BV * span_variance(covariance, pairs), least_slack
    )
    looseness = np.full(variation.shape, np.inf)
    looseness[tuple(pairs.T)] = looseness[tuple(pairs.T[::-1])] = slacks / lengths
    rigid = np.zeros(variation.shape, dtype=bool)
    rigid[tuple(nearest_pairs(looseness, LINKS_PER_POINT)[0].T)] = True
    if RETREE and extra:
        sc = np.zeros(variation.shape)
        sc[tuple(pairs.T)] = slacks * lengths**TREE_POWER * np.where(is_bone, KEEP, 1)
        t = minimum_spanning_tree(sc).toarray()
        is_bone = (t + t.T)[tuple(pairs.T)] > 0
    rigid &= steady
    slacks = np.where(is_bone, slacks, np.maximum(slacks * EXTRA_EASE, EXTRA_STD * variation[tuple(pairs.T)]))
    kept = is_bone | (rigid[tuple(pairs.T)] & (slacks < MOST_SLACK * lengths))
    return Links(pairs[kept], lengths[kept], slacks[kept])


NOISE_SLACK, PINHOLE_SLACK, BV = 2.0, 0.003, 2.0


def span_variance(covariance: Array, pairs: Array) -> Array:
    """Of each pair's difference in depth (F, B)."""
    first, second = pairs.T
    variance = covariance[:, first, first] + covariance[:, second, second] - 2 * covariance[:, first, second]
    return np.maximum(variance, 1e-14)


def fit_lengths(
    across: Array, visible: Array, depth: Array, variance: Array, least_slack: Array
) -> tuple[Array, Array]:
    """The most likely length L and slack σ of each pair, on a grid, from the frames that show both ends.

    The likelihood of an image length l sums the belief about depth at ±√(L² − l²), times the Jacobian of that
    root. The Jacobian peaks at l = L, so a pair that keeps returning to one longest image earns a small σ.
    """
    shown = np.where(visible, across, np.nan)
    longest, long = np.nanquantile(shown, [0.997, 0.97], axis=0).astype(np.float32)
    typical = np.nanmedian(np.hypot(shown, depth), axis=0).astype(np.float32)
    sample = evenly(len(across), SAMPLED_FRAMES)
    across, depth, variance = (values[sample].astype(np.float32) for values in (across, depth, variance))
    lengths, slacks, scores = [], [], []
    for slack in np.geomspace(least_slack, np.maximum(0.12 * long, 3 * least_slack), 8, dtype=np.float32):
        for length in (
            *(longest - k * slack for k in (0, 1, 2)),
            long - slack,
            long - 2 * slack,
            np.maximum(typical, long),
        ):
            length = np.maximum(length, long / 2 + 1e-6)
            sizes = np.sqrt(np.maximum(length**2 - across**2, 0))
            spread = variance + size_variance(sizes, length, slack)
            density = np.exp(-surprise(depth - sizes, spread) / 2) + np.exp(-surprise(depth + sizes, spread) / 2)
            density *= length / np.sqrt(spread * (sizes**2 + slack * length))
            too_long = surprise(np.maximum(across - length, 0), slack**2)
            scores.append(np.sum(np.log(density + 1e-30) - too_long / 2, axis=0, where=visible[sample]))
            lengths.append(length)
            slacks.append(slack)
    best = np.argmax(scores, axis=0), np.arange(len(longest))
    return np.array(lengths, dtype=float)[best], np.array(slacks, dtype=float)[best]


def size_variance(sizes: Array, length: Array, slack: Array) -> Array:
    """Of √(L² − l²) when L varies by σ: (σL/size)² for a steep link, and σL for one that faces the camera."""
    return (slack * length) ** 2 / (sizes**2 + slack * length)
