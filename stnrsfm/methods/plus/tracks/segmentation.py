"""Bodies are groups of points that stay close together and keep their distances."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import vq
from scipy.sparse.csgraph import connected_components

from stnrsfm.methods.plus.tracks.affinities import nearness, synchrony
from stnrsfm.methods.plus.tracks.landmarks import landmarks, on_bodies
from stnrsfm.models.scales import BLOCK_POINTS, LEARNING_FRAMES, POSE_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import evenly, known_quantiles, pair_distances
from stnrsfm.numerics.spectral import (
    MOST_CLUSTERS,
    by_first_appearance,
    normalised_cut,
    pivoted_clustering,
    spectral_clustering,
)
from stnrsfm.numerics.threads import map_blocks
from stnrsfm.numerics.trees import spanning_tree
from stnrsfm.scene import LEAST_POINTS

CLUSTERED_POINTS, MOST_DISTANCES = 400, 2e7  # these bound the time and the memory
# Two clusters are separate bodies if the tightest tie between them is CLEAR_TIE times as loose as the ties within
# them, and if a gap of CLEAR_GAP times their radii opens between them at some time.
CLEAR_TIE, CLEAR_GAP = 1.5, 1.0
# Less is asked of two that embrace. Each of those spans EMBRACE_SHARE of what both do together, which no limb does.
EMBRACE_TIE, EMBRACE_GAP, EMBRACE_SHARE = 1.25, 0.65, 0.7
LIMB_SHARE = 1 / 3  # a cluster with under this share of another's points may be its limb
HIGH = 0.95  # the quantile that stands for the largest value, which may be a detector's jump
NEVER = 1e6  # the distance of two points that are not seen together; finite, so that it can be averaged


def segment(
    tracks: Array,
    bodies: int | None,
    bones: Array,
    seed: int,
    initial_shape: Callable[[], Array] | None = None,
    names: Array | None = None,
) -> Array:
    """Label the body (P,) of each point. Still landmarks get a label of their own.

    A sample of the points is clustered, and each other point joins the sampled one that it stays nearest to.

    Args:
        tracks: (F, 2, P) with NaN where unseen.
        bodies: Their number, or None to count them.
        bones: (B, 2) pairs of points that must stay together.
        seed: For the clustering.
        initial_shape: Returns a rough shape (F, 3, P), which tells apart bodies that overlap throughout.
        names: (P,) each point's index in a body model, or −1. Named points are no landmarks, and count their bodies.
    """
    points = tracks.shape[2]
    if names is None or len(np.unique(names[names >= 0])) < LEAST_POINTS:
        names = np.full(points, -1)
    attached = on_bodies(bones, names)
    sample = np.union1d(evenly(points, max(CLUSTERED_POINTS, bodies or 0)), attached)
    frames = evenly(len(tracks), int(min(LEARNING_FRAMES, MOST_DISTANCES / len(sample) ** 2 + POSE_FRAMES)))
    shape = tracks if len(frames) == len(tracks) else tracks[frames]
    seen = ~np.isnan(shape[:, 0, sample])
    joined = np.zeros((len(sample),) * 2, dtype=bool)
    joined[tuple(np.searchsorted(sample, bones).T)] = True
    pieces = connected_components(joined, directed=False)[1]
    farthest, looseness = _ties(shape[:, :, sample], seen)
    moving = ~landmarks(shape[:, :, sample].astype(float)) | np.isin(sample, attached)
    among = np.ix_(moving, moving)
    farthest, looseness, pieces, seen = farthest[among], looseness[among], pieces[moving], seen[:, moving]
    if bodies is None or not moving.all():
        counted = _counted(farthest, looseness, pieces, seen, seed)
    if bodies is None or (not moving.all() and counted.max() + 2 == bodies):  # the number may include the landmarks
        found = counted
        count = _named_count(counted, names[sample[moving]])
        if bodies is None and count != len(np.unique(counted)):
            found = _clusters(nearness(looseness), pieces, count, seed)
    else:
        count = min(bodies, len(pieces))
        found = _clusters(nearness(looseness), pieces, count, seed)
        if count > 1 and initial_shape is not None and not _are_bodies(found, farthest, looseness, seen):
            shape = initial_shape()[frames]
            found = _overlapping(shape[:, :, sample[moving]], seen, pieces, count, seed)
    labels = np.full(len(sample), found.max() + 1)
    labels[moving] = found
    if len(sample) == points:
        return labels
    if not labels.any():
        return np.zeros(points, dtype=int)

    def trajectories(chosen: Array | slice) -> Array:
        part = shape[:, :, chosen]
        return np.nan_to_num(bridged(part, ~np.isnan(part[:, 0]))).reshape(-1, part.shape[2]).T

    known = trajectories(sample)
    return labels[np.concatenate(map_blocks(lambda part: vq(trajectories(part), known)[0], points, BLOCK_POINTS))]


def _counted(farthest: Array, looseness: Array, pieces: Array, seen: Array, seed: int) -> Array:
    """Cluster the points into as many groups as are clearly bodies."""
    labels = np.zeros(len(pieces), dtype=int)
    if (most := min(MOST_CLUSTERS, len(pieces) // LEAST_POINTS)) < 2:
        return labels
    near = nearness(looseness)
    for count in range(2, most + 1):
        proposal = _clusters(near, pieces, count, seed, quickly=True)  # only clear clusters will pass
        if _are_bodies(proposal, farthest, looseness, seen):
            labels = proposal
    return labels


def _named_count(labels: Array, names: Array) -> int:
    """Count the bodies by their points' names, where two noses mean two people.

    A cluster without names counts as one.
    """
    repeats = np.unique(names[names >= 0], return_counts=True)[1]
    return len(np.setdiff1d(labels, labels[names >= 0])) + (int(np.median(repeats) + 0.5) if len(repeats) else 0)


def _overlapping(shape: Array, seen: Array, pieces: Array, count: int, seed: int) -> Array:
    """Label bodies that overlap throughout, from a rough shape (F, 3, P).

    Nearness alone may cut off a swinging limb, and synchrony alone may join two bodies that keep time. So each of them
    and their product propose clusters, and those that cut the fewest ties of both kinds are kept.
    """
    near = nearness(_ties(shape, seen)[1])
    in_step = synchrony(shape)
    for affinity in (near, in_step):
        np.fill_diagonal(affinity, 0)  # a point's tie to itself is never cut
    proposals = [_clusters(affinity, pieces, count, seed) for affinity in (near, np.sqrt(near) * in_step, in_step)]
    whole = [labels for labels in proposals if labels.max() + 1 == count] or proposals
    return min(whole, key=lambda labels: normalised_cut(near, labels) + normalised_cut(in_step, labels))


def _clusters(affinity: Array, pieces: Array, count: int, seed: int, quickly: bool = False) -> Array:
    """Find spectral clusters, in which the points of one piece go where most of them do."""
    affinity = np.where(pieces[:, None] == pieces, 1, affinity)
    np.fill_diagonal(affinity, 0)
    votes = np.zeros((pieces.max() + 1, count))
    np.add.at(votes, (pieces, (pivoted_clustering if quickly else spectral_clustering)(affinity, count, seed)), 1)
    return by_first_appearance(votes.argmax(axis=1)[pieces])


def _ties(shape: Array, seen: Array) -> tuple[Array, Array]:
    """Return how far apart pairs (P, P) get in the image, and their looseness.

    The looseness is the geometric mean of that and of how much their distance varies. Both use quantiles over the
    frames that show the pair, so that a detector's jumps do not count.
    """
    shared = (seen.T @ seen.astype(float)).astype(int)

    def quantiles(points: Array, *shares: float) -> Array:
        distances = pair_distances(np.where(seen[:, None], points, np.nan)).astype(np.float32)
        return np.nan_to_num(known_quantiles(distances, shares, axis=0, nearest=True), nan=NEVER).astype(np.float32)

    low, high = quantiles(shape, 1 - HIGH, HIGH)
    farthest = high if shape.shape[1] == 2 else quantiles(shape[:, :2], HIGH)[0]
    # No pair counts as more rigid than a rough shape can tell, or rounding would carve up a rigid body.
    looseness = np.sqrt(farthest * ((high - low) / 3 + 1e-3 * farthest), dtype=float) + 1e-9
    strangers = shared < np.minimum(POSE_FRAMES, np.minimum.outer(*[shared.diagonal()] * 2) / 2)
    return np.where(strangers, NEVER, farthest), np.where(strangers, NEVER, looseness)


class _Cluster(NamedTuple):
    members: Array
    regulars: Array  # the points that are seen in most of its frames
    present: Array  # (F,)
    radius: float
    tie: float  # the loosest that holds it together


def _cluster(members: Array, farthest: Array, looseness: Array, seen: Array) -> _Cluster:
    counts = seen[:, members].sum(axis=1)
    present = counts >= counts.max() / 3
    attendance = seen[present][:, members].mean(axis=0)
    ties = looseness[*members[spanning_tree(looseness[np.ix_(members, members)])].T]
    regulars = members[attendance >= 0.7 * attendance.max()]
    return _Cluster(members, regulars, present, _radius(members, farthest), np.quantile(ties, HIGH, method="nearest"))


def _radius(members: Array, farthest: Array) -> float:
    distances = farthest[np.ix_(members, members)]
    return float(np.sqrt(np.mean(distances[distances < NEVER] ** 2) / 2))


def _are_bodies(labels: Array, farthest: Array, looseness: Array, seen: Array) -> bool:
    """Tell whether every two clusters are tied much more loosely to each other than within themselves.

    They must also at some time leave a gap as wide as their radii, for a limb never leaves its trunk. Less of both is
    asked of two that come and go at different times.
    """
    if np.bincount(labels).min() < LEAST_POINTS:
        return False
    clusters = [_cluster(np.flatnonzero(labels == label), farthest, looseness, seen) for label in np.unique(labels)]
    for one, other in combinations(clusters, 2):
        between = np.ix_(one.regulars, other.regulars)
        company = np.count_nonzero(one.present & other.present) / np.count_nonzero(one.present | other.present)
        radius, tie = (np.sqrt(company * a * b) for a, b in ((one.radius, other.radius), (one.tie, other.tie)))
        fewer, more = sorted((one, other), key=lambda cluster: len(cluster.members))
        if len(fewer.members) < LIMB_SHARE * len(more.members):  # a foot is small, so its own radius asks too little
            radius = max(radius, np.sqrt(company) * more.radius)
        both = _radius(np.r_[one.members, other.members], farthest)
        embracing = min(one.radius, other.radius) > EMBRACE_SHARE * both
        least_tie, least_gap = (EMBRACE_TIE, EMBRACE_GAP) if embracing else (CLEAR_TIE, CLEAR_GAP)
        if farthest[between].min() <= least_gap * radius or looseness[between].min() <= least_tie * tie:
            return False
    return True
