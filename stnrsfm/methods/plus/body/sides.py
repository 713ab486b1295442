"""Limbs whose left and right a detector has exchanged, for a step or longer.

A *reading* of a frame says which limbs to exchange back. Three things choose among the readings of all frames: how
smoothly the limbs then move, how likely a body model finds each pose, and that a detector is mostly right.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from stnrsfm.errors import warn
from stnrsfm.methods.plus.body.model_depth import quick_check
from stnrsfm.models.matching import Match
from stnrsfm.models.names import plain_name
from stnrsfm.models.scales import CLEAR_CHANGE, FEW_POINTS, TRACKER_ERROR
from stnrsfm.models.viewpoint import pose_likelihoods
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import centred_on_known, known_median, known_rms_radius
from stnrsfm.numerics.threads import map_items
from stnrsfm.numerics.viterbi import state_probabilities
from stnrsfm.scene import Problem, Reconstruction

# The joints of a limb, from the trunk outwards. An exchange takes one of them and all that follow.
LEG = ("hip|thigh|thai", "knee", "ankle|heel|toe|foot|paw")
ARM = ("shoulder|front(thigh|thai)", "elbow|frontknee", "wrist|hand|finger|pinky|index|thumb|(front|fore)paw|pawfront")
# In nats: for each change of reading, and for each frame in which anything is exchanged.
READING_CHANGE, EXCHANGED_FRAME = 5.0, 0.1
MOTION_WEIGHT = 0.5  # each joint's motion counts for less than it claims, since the joints of a limb err together
POSE_WEIGHT = 0.1  # so does the model's evidence in one frame, since its errors persist
MOST_POSE_EVIDENCE = 1.0  # in nats, for one frame
POSE_STEP = 4  # the model judges only every fourth frame, since that takes most of the time
ANY_LEAP = 0.3  # how far a wrong detection leaps, in radii of the body
LEAPING_SHARE = 0.02  # a detection leaps in this share of the steps from frame to frame
MOST_EXCHANGED = 0.75  # a model that would exchange a larger share of the frames does not fit this body
SETTLED = 0.9  # the probability from which a side is not in doubt


class Sides(NamedTuple):
    """The exchanges of left and right that are found in one body's tracks."""

    members: Array  # (P,) its points among the scene's
    sources: Array  # (F, P) for each observation, the member whose detection it should take
    doubtful: Array  # (F,) frames in which the choice stays open, and matters

    @property
    def exchanged(self) -> Array:
        """Mark the observations (F, P) that take another point's detection."""
        return self.sources != np.arange(len(self.members))


def put_sides_right(problem: Problem, names: Sequence[str]) -> list[Sides]:
    """Exchange limbs back in the problem's tracks and confidence, in place. Return what was found in each body.

    Points are one body's if they share their label, if any, and the prefix of their names.
    """
    labels = np.zeros(len(names), dtype=int) if problem.labels is None else problem.labels
    bodies = defaultdict(list)
    for point, name in enumerate(names):
        bodies[labels[point], name.rpartition(":")[0]].append(point)
    match = Match.in_problem(problem)

    def sides_of(members: Array) -> Sides | None:
        member_names = [names[point] for point in members]
        sides = find_sides(problem.tracks[:, :, members], member_names, None if match is None else match.of(members))
        return None if sides is None else sides._replace(members=members)

    found = [sides for sides in map_items(sides_of, map(np.array, bodies.values())) if sides is not None]
    for members, sources, _ in found:
        problem.tracks[:, :, members] = np.take_along_axis(problem.tracks[:, :, members], sources[:, None], axis=2)
        if problem.confidence is not None:
            problem.confidence[:, members] = np.take_along_axis(problem.confidence[:, members], sources, axis=1)
    return found


def with_sides_marked(answer: Reconstruction, found: Sequence[Sides]) -> Reconstruction:
    """Mark what was exchanged as rejected and what stays open as not reliable, and say so in the verdict."""
    if not found or answer.rejected is None or answer.reliable_frames is None:
        return answer
    rejected = answer.rejected.copy()
    reliable = answer.reliable_frames.copy()
    notes = []
    for sides in found:
        rejected[:, sides.members] |= sides.exchanged
        reliable[np.ix_(sides.doubtful, np.unique(answer.body_of_each_point()[sides.members]))] = False
    if exchanged := np.any([sides.exchanged.any(axis=1) for sides in found], axis=0).sum():
        notes.append(f"Left and right limbs were exchanged in {exchanged:,} of the frames, and are put back.")
    if doubtful := np.any([sides.doubtful for sides in found], axis=0).sum():
        notes.append(f"Left and right stay in doubt in {doubtful:,} of the frames, where that body is not reliable.")
    for note in notes:
        warn(note)
    return replace(answer, rejected=rejected, reliable_frames=reliable, verdict=(*answer.verdict, *notes))


def find_sides(tracks: Array, names: Sequence[str], match: Match | None) -> Sides | None:
    """Check the video (F, 2, P) of one body. Return None if its names show no left and right limbs."""
    pairs, readings = _readings(names)
    if len(readings) == 1 or len(set(names)) < len(names):
        return None
    radius = known_rms_radius(centred_on_known(tracks)) or 1.0
    tracks = tracks / radius
    orders = np.tile(np.arange(len(names)), (len(readings), 1))
    for order, reading in zip(orders, readings, strict=True):
        order[pairs[reading]] = pairs[reading][:, ::-1]
    differing = readings[:, None] != readings
    changes = MOTION_WEIGHT * np.einsum("fk,abk->fab", _change_costs(tracks, pairs), differing, optimize=True)
    changes += READING_CHANGE * differing.any(axis=2)
    costs = EXCHANGED_FRAME * readings.any(axis=1) * np.ones((len(tracks), 1))
    ends = np.flatnonzero(~np.isnan(tracks[:, 0]).all(axis=1))[[0, -1]]
    at_the_ends = np.zeros_like(costs)
    at_the_ends[ends] = READING_CHANGE * readings.any(axis=1)  # for the change that is not seen
    poses = None if match is None else _pose_costs(tracks, orders, match)
    exchanged = None if poses is None else state_probabilities(costs + at_the_ends + poses, changes) @ readings
    if exchanged is None or exchanged.mean(axis=0).max() > MOST_EXCHANGED:
        # A detector that turns out to err in half of the frames says nothing of which half is right.
        errs = np.mean(state_probabilities(costs + at_the_ends, changes) @ readings, axis=0).max()
        exchanged = state_probabilities((costs + at_the_ends) * max(1 - 2 * errs, 0), changes) @ readings

    # An exchange must not take a point's last detection. In those frames its side stays open.
    seen = ~np.isnan(tracks[:, 0, pairs])
    seen_afterwards = np.where(exchanged[..., None] > 0.5, seen[..., ::-1], seen).any(axis=0)
    exchanged[(seen & ~seen_afterwards).any(axis=2)] = 0.5

    sources = np.tile(np.arange(len(names)), (len(tracks), 1))
    sources[:, pairs] = np.where(exchanged[..., None] > 0.5, pairs[:, ::-1], pairs)
    apart = ~(np.linalg.norm(np.diff(tracks[:, :, pairs])[..., 0], axis=1) < CLEAR_CHANGE)
    shown = seen.any(axis=2)
    is_open = np.maximum(exchanged, 1 - exchanged) < SETTLED
    return Sides(np.arange(len(names)), sources, (is_open & apart & shown).any(axis=1))


def _readings(names: Sequence[str]) -> tuple[Array, Array]:
    """Return the pairs (K, 2) of left and right points, and which of them each reading (S, K) exchanges."""
    places = {plain_name(name): place for place, name in enumerate(names)}
    joints = [name[5:] for name in places if name.startswith("left ") and f"right {name[5:]}" in places]
    pairs = np.array([(places[f"left {joint}"], places[f"right {joint}"]) for joint in joints], dtype=int)

    def levels(limb: Sequence[str]) -> Array:
        found = [[level for level, words in enumerate(limb) if re.search(words, joint)] for joint in joints]
        return np.array([max(matching, default=-1) for matching in found], dtype=int)

    arm = levels(ARM)
    leg = np.where(arm < 0, levels(LEG), -1)
    choices = [[limb >= level for level in (3, 2, 1, 0)] for limb in (leg, arm)]
    del choices[1][1]  # hands alone are left to the check of single pairs
    readings = [legs | arms for legs, arms in product(*choices)]
    if (leg >= 0).any() and (arm >= 0).any():
        readings[-1] = np.ones(len(joints), dtype=bool)  # a body that is taken to face the other way, with its ears
    return pairs, np.unique(readings, axis=0) if joints else np.zeros((1, 0), dtype=bool)


def _change_costs(tracks: Array, pairs: Array) -> Array:
    """Return what it costs (F − 1, K) in smoothness if a pair changes sides between two frames. It may be negative.

    Such a change enters the accelerations of both frames.
    """
    points = np.pad(tracks[:, :, pairs], ((1, 1), (0, 0), (0, 0), (0, 0)), constant_values=np.nan)
    first, second, third, fourth = (points[start : start + len(tracks) - 1] for start in range(4))
    usual = known_median(np.linalg.norm(first - 2 * second + third, axis=1).mT.reshape(-1, len(pairs)), 0, ANY_LEAP)
    spread = np.clip(usual, TRACKER_ERROR / 2, ANY_LEAP)[:, None]

    def cost(third: Array, fourth: Array) -> Array:
        accelerations = np.array([first - 2 * second + third, second - 2 * third + fourth])
        squares = np.sum(accelerations**2, axis=2)
        # Two densities in the plane, each Student's t with two degrees of freedom: of smooth motion, and of a leap.
        odds = (ANY_LEAP / spread * (1 + squares / (2 * ANY_LEAP**2)) / (1 + squares / (2 * spread**2))) ** 2
        return -np.nansum(np.log(LEAPING_SHARE + (1 - LEAPING_SHARE) * odds), axis=(0, 3))

    return cost(third[..., ::-1], fourth[..., ::-1]) - cost(third, fourth)


def _pose_costs(tracks: Array, orders: Array, match: Match) -> Array | None:
    """Return how much less likely (F, S) the model finds each reading of each frame than the frame as it is.

    Return None if the model does not apply to this body.
    """
    if match.optional and not ((check := quick_check(tracks, match)) and check.fits):
        return None
    seen = ~np.isnan(tracks[:, 0])
    usual = match.known[seen[:, match.known].mean(axis=0) > 0.5 * seen.mean(axis=0).max()]
    usual = usual[np.isin(orders[:, usual], usual).all(axis=0)]
    used = np.sort(usual[np.argsort(orders[-1, usual] == usual, kind="stable")][: 2 * FEW_POINTS])
    if (part := match.of(used)) is None:
        return None
    whole = bridged(tracks, seen)[::POSE_STEP]
    likelihoods = pose_likelihoods(part.mixture(), [whole[:, :, order[used]] for order in orders], match.from_below)
    costs = np.clip(POSE_WEIGHT * (likelihoods[:, :1] - likelihoods), -MOST_POSE_EVIDENCE, MOST_POSE_EVIDENCE)
    nearest_judged = (np.arange(len(seen)) / POSE_STEP).round().astype(int).clip(max=len(costs) - 1)
    return costs[nearest_judged] * seen[:, used].mean(axis=1, keepdims=True) ** 4  # gaps weaken the evidence
