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
STEADY = 0.01  # how much, beyond the noise, the length of a pair may vary before it becomes a link
# The least slack: in white noises; and in lengths, by camera, since a pinhole's distance is never exact.
NOISE_SLACK, PINHOLE_SLACK, ORTHOGRAPHIC_SLACK = 2.0, 3e-3, 2e-4
LEAST_SHARED_FRAMES = 16
SAMPLED_FRAMES = 300


@dataclass(frozen=True)
class Links:
    """B pairs of points."""

    pairs: Array  # (B, 2)
    lengths: Array
    slacks: Array  # the standard deviation of each length


NO_PAIRS = np.empty((0, 2), dtype=int)
NO_LINKS = Links(NO_PAIRS, np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Belief:
    """What the priors alone make of the depth. Links are judged by it, or they would confirm their own mistakes."""

    depth: Array  # (F, P)
    covariance: Array  # (F, P, P), or larger with the depths first

    def along(self, pairs: Array) -> tuple[Array, Array]:
        """The mean and the variance (F, B) of each pair's difference in depth."""
        (first, second), covariance = pairs.T, self.covariance
        variance = covariance[:, first, first] + covariance[:, second, second] - 2 * covariance[:, first, second]
        return self.depth[:, first] - self.depth[:, second], np.maximum(variance, 1e-14)


def likely_bones(pose: Pose, seen: Array, known: Array) -> Array:
    """A spanning tree (P − 1, 2) of pairs that stay short in the image and steady in the rough `pose`.

    It holds as many of the `known` bones as a tree can.
    """
    sample = evenly(len(seen), SAMPLED_FRAMES)
    longest = np.quantile(pair_distances(pose.points[sample, :2]), 0.98, axis=0)
    looseness = longest * pair_distances(pose.points[sample]).std(axis=0) + 1e-7
    looseness[seen.T.astype(int) @ seen < LEAST_SHARED_FRAMES] += looseness.max()
    looseness[_marked(known, len(looseness))] = 5e-8
    return np.transpose(minimum_spanning_tree(np.triu(looseness, 1)).nonzero())


def fitted_links(pairs: Array, pose: Pose, belief: Belief, seen: Array, noise: float) -> Links:
    """Those of the `pairs` that are seen often enough and have a length, with that length and its slack."""
    visible, across = seen[:, pairs[:, 0]] & seen[:, pairs[:, 1]], pose.spans(pairs)[0]
    usable = (visible.sum(axis=0) >= LEAST_SHARED_FRAMES) & (np.median(across, axis=0) > 1e-4)
    pairs, visible, across = pairs[usable], visible[:, usable], across[:, usable]
    if not len(pairs):
        return NO_LINKS
    relative = PINHOLE_SLACK if pose.perspective else ORTHOGRAPHIC_SLACK
    least_slack = np.hypot(NOISE_SLACK * noise, relative * across.max(axis=0))
    return Links(pairs, *fit_lengths(across, visible, *belief.along(pairs), least_slack))


def find_links(pose: Pose, belief: Belief, seen: Array, noise: float, likely: Array, known: Array) -> Links:
    """The tightest spanning tree, the `known` bones, and each point's most rigid other pairs.

    Those must already be steady in the `pose`, since any pair can be made rigid by inventing depth.
    """
    points = seen.shape[1]
    distances = pair_distances(pose.points[evenly(len(seen), SAMPLED_FRAMES)])
    variation = distances.std(axis=0)
    candidates = np.r_[known, likely, nearest_pairs(variation, CANDIDATES_PER_POINT)[0]]
    links = fitted_links(np.unique(np.sort(candidates, axis=1), axis=0), pose, belief, seen, noise)
    ends = tuple(links.pairs.T)

    def table(values: Array, elsewhere: float) -> Array:
        full = np.full((points, points), elsewhere, dtype=float)
        full[ends] = full[ends[::-1]] = values
        return full

    given = _marked(known, points)[ends]
    looseness = links.slacks * links.lengths
    tree = np.transpose(minimum_spanning_tree(table(np.where(given, 5e-8, looseness + 1e-7), 0)).nonzero())
    most_rigid = _marked(nearest_pairs(table(links.slacks / links.lengths, np.inf), LINKS_PER_POINT)[0], points)
    steady = variation < noise + STEADY * distances.mean(axis=0)
    kept = (
        given
        | _marked(tree, points)[ends]
        | ((most_rigid & steady)[ends] & (links.slacks < MOST_SLACK * links.lengths))
    )
    return Links(links.pairs[kept], links.lengths[kept], links.slacks[kept])


def _marked(pairs: Array, points: int) -> Array:
    marks = np.zeros((points, points), dtype=bool)
    marks[tuple(pairs.T)] = True
    return marks | marks.T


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
    across, depth, variance = (values[sample].astype(np.float32) for values in (across, depth, 2 * variance))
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
