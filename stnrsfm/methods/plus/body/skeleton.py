"""Which pairs of points keep their distance, how long they are, and how exactly."""

from dataclasses import dataclass

import numpy as np

from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.models.scales import POSE_FRAMES, SAMPLED_FRAMES, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import compiled, step
from stnrsfm.numerics.geometry import evenly, known_median, known_quantiles, pair_distances
from stnrsfm.numerics.neighbours import NO_PAIRS, nearest_pairs
from stnrsfm.numerics.student import student_density
from stnrsfm.numerics.threads import map_blocks
from stnrsfm.numerics.trees import spanning_tree

LINKS_PER_POINT = 3  # beyond the tree; three distances fix a point
NOISE_SLACK = 2.0  # a link's slack is at least so many times the tracks' noise
# It is also at least this share of the link's length. That is more before a pinhole, whose distance is never exact.
PINHOLE_SLACK, ORTHOGRAPHIC_SLACK = 3e-3, 2e-4


@dataclass(frozen=True)
class Links:
    """B pairs of points that keep their lengths, to within their slacks."""

    pairs: Array  # (B, 2)
    lengths: Array
    slacks: Array  # the standard deviation of each length

    def blurred_slacks(self, blur: Array) -> Array:
        """Return the slacks (F, B), widened by the variance `blur` (F, P) of unseen image points."""
        return np.sqrt(self.slacks**2 + blur[:, self.pairs].sum(axis=2))


@dataclass(frozen=True)
class Belief:
    """What the priors alone make of the depth. Links are judged by it, or they would confirm their own mistakes."""

    depth: Array  # (F, P)
    covariance: Array  # (F, P, P), or larger with the depths first

    def along(self, pairs: Array) -> tuple[Array, Array]:
        """Return the mean and the variance (F, B) of each pair's difference in depth."""
        (first, second), covariance = pairs.T, self.covariance
        variance = covariance[:, first, first] + covariance[:, second, second] - 2 * covariance[:, first, second]
        return self.depth[:, first] - self.depth[:, second], np.maximum(variance, 1e-14)


def likely_bones(pose: Pose, seen: Array, known: Array) -> Array:
    """Guess a spanning tree (P − 1, 2) of pairs that stay short in the image and steady in the rough `pose`.

    It holds as many of the `known` bones as a tree can.
    """
    sample = evenly(len(seen), SAMPLED_FRAMES)
    (longest,) = known_quantiles(pair_distances(pose.points[sample, :2]).astype(np.float32), [0.98], axis=0)
    looseness = longest * pair_distances(pose.points[sample]).std(axis=0) + 1e-7
    looseness[seen.T.astype(int) @ seen < POSE_FRAMES] += looseness.max()
    looseness[_marked(known, len(looseness))] = 5e-8
    return spanning_tree(looseness)


def fitted_links(pairs: Array, pose: Pose, belief: Belief, seen: Array, noise: float) -> Links:
    """Fit a length and a slack to those of the `pairs` that are seen often enough and whose ends lie apart."""
    visible = seen[:, pairs[:, 0]] & seen[:, pairs[:, 1]]
    across = pose.spans(pairs)[0]
    usable = (visible.sum(axis=0) >= POSE_FRAMES) & (np.median(across, axis=0) > 1e-4)
    pairs, visible, across = pairs[usable], visible[:, usable], across[:, usable]
    if not len(pairs):
        return Links(NO_PAIRS, np.empty(0), np.empty(0))
    relative = PINHOLE_SLACK if pose.perspective else ORTHOGRAPHIC_SLACK
    least_slack = np.hypot(NOISE_SLACK * noise, relative * across.max(axis=0))
    return Links(pairs, *fit_lengths(across, visible, *belief.along(pairs), least_slack))


def find_links(pose: Pose, belief: Belief, seen: Array, noise: float, likely: Array, known: Array) -> Links:
    """Choose the rigid links: the tightest spanning tree, the `known` bones, and each point's steadiest other pairs.

    Those others must already be steady in the `pose`, since any pair can be made rigid by inventing depth.
    """
    points = seen.shape[1]
    distances = pair_distances(pose.points[evenly(len(seen), SAMPLED_FRAMES)])
    variation = distances.std(axis=0)
    candidates = np.r_[known, likely, nearest_pairs(variation, LINKS_PER_POINT)[0]]
    links = fitted_links(np.unique(np.sort(candidates, axis=1), axis=0), pose, belief, seen, noise)
    ends = tuple(links.pairs.T)
    looseness = np.zeros((points, points))
    given = _marked(known, points)[ends]
    looseness[ends] = np.where(given, 5e-8, links.slacks * links.lengths + 1e-7)
    tree = spanning_tree(looseness)
    steady = variation < noise + TRACKER_ERROR * distances.mean(axis=0) / 2
    kept = given | (_marked(tree, points) | steady)[ends]
    return Links(links.pairs[kept], links.lengths[kept], links.slacks[kept])


def _marked(pairs: Array, points: int) -> Array:
    marks = np.zeros((points, points), dtype=bool)
    marks[tuple(pairs.T)] = True
    return marks | marks.T


def fit_lengths(
    across: Array, visible: Array, depth: Array, variance: Array, least_slack: Array
) -> tuple[Array, Array]:
    """Search a grid for the likeliest length L and slack σ of each pair, from the frames that show both ends.

    The likelihood of an image length l sums the belief about depth at ±√(L² − l²), times the Jacobian of that root. The
    Jacobian peaks at l = L, so a pair that keeps returning to one longest image earns a small σ.
    """
    shown = np.where(visible, across, np.nan)
    longest, long = known_quantiles(shown, [0.997, 0.97], axis=0)
    typical = np.maximum(known_median(np.hypot(shown, depth), axis=0), long)
    grid = np.geomspace(least_slack, np.maximum(0.12 * long, 3 * least_slack), 8)
    tried = [(longest, longest - slack, longest - 2 * slack, long - slack, long - 2 * slack, typical) for slack in grid]
    lengths = np.maximum(np.vstack(tried), long / 2 + 1e-6)
    slacks = np.repeat(grid, 6, axis=0)
    sample = evenly(len(across), SAMPLED_FRAMES)
    frames = np.array(
        [values[sample] for values in (visible, across, depth, 2 * variance)], dtype=np.float32, order="C"
    )
    options = np.stack([lengths, slacks], axis=1).astype(np.float32, order="C")
    scores = np.vstack(
        map_blocks(lambda part: _log_likelihoods(frames, options[part]), len(options), len(options) // 2)
    )
    best = np.argmax(scores, axis=0), np.arange(len(longest))
    return lengths[best], slacks[best]


@compiled
def _log_likelihoods(frames: Array, options: Array) -> Array:
    """Score each option (N, 2, B) for the lengths and slacks, in single precision."""
    scores = np.zeros((len(options), frames.shape[2]))
    for option in range(len(options)):
        _add_log_likelihoods(scores[option], frames, options[option])
    return scores


@step
def _add_log_likelihoods(scores: Array, frames: Array, tried: Array) -> None:
    _, count, pairs = frames.shape
    zero, products = np.float32(0), np.ones(pairs)
    for frame in range(count):
        for pair in range(pairs):
            across, depth = frames[1, frame, pair], frames[2, frame, pair]
            length, slack = tried[0, pair], tried[1, pair]
            size = np.sqrt(max(length * length - across * across, zero))
            play = slack * length
            spread = frames[3, frame, pair] + play * play / (size * size + play)
            excess = max(across - length, zero) / slack
            near = (depth - size) * (depth - size)
            far = (depth + size) * (depth + size)
            density = student_density(near / spread) + student_density(far / spread)
            density *= length / np.sqrt(spread * (size * size + play))
            likelihood = (density + 1e-30) * (student_density(excess * excess) + 1e-40)
            products[pair] *= likelihood if frames[0, frame, pair] else 1.0
        if frame % 4 == 3 or frame == count - 1:  # logarithms are slow, and four factors cannot underflow
            for pair in range(pairs):
                scores[pair] = scores[pair] + np.log(products[pair])
                products[pair] = 1.0
