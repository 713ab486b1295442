"""From a problem to its bodies' cleaned tracks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.tracks.landmarks import landmarks, never_moves, on_bodies
from stnrsfm.methods.plus.tracks.segmentation import CLUSTERED_POINTS, segment
from stnrsfm.models.matching import Match
from stnrsfm.models.scales import SAMPLED_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.numerics.neighbours import NO_PAIRS
from stnrsfm.numerics.spectral import by_first_appearance
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem


def seen_tracks(problem: Problem) -> Array:
    """Return the rays if there is a lens, and else the tracks, with NaN where unseen."""
    if problem.rays is not None:
        return problem.rays
    return problem.tracks if problem.seen.all() else np.where(problem.seen[:, None], problem.tracks, np.nan)


def bones_of(problem: Problem) -> Array:
    """Return the problem's skeleton, which may have no bones."""
    return NO_PAIRS if problem.skeleton is None else problem.skeleton


def labels_of(problem: Problem, initial_shape: Callable[[], Array] | None = None) -> Array:
    """Return the given labels, or else segment the tracks."""
    if problem.labels is not None:
        return problem.labels
    problem.progress("segmenting", 0, 1)
    tracks, bones = seen_tracks(problem), bones_of(problem)
    labels = segment(tracks, problem.bodies, bones, problem.seed, initial_shape, problem.model_points)
    return by_first_appearance(labels)  # as `reconstruct` will number them, since the verdict names them


def with_landmarks_apart(problem: Problem) -> Problem:
    """Give still points a label of their own after the given ones, whichever body they were listed under."""
    if problem.labels is None:
        return problem
    labels = problem.labels.copy()
    frames = evenly(len(problem.tracks), SAMPLED_FRAMES)
    tracks = problem.tracks[frames] if problem.rays is None else problem.rays[frames]
    attached = on_bodies(bones_of(problem), problem.model_points)
    for members in (np.flatnonzero(problem.labels == label) for label in np.unique(problem.labels)):
        if len(members) <= CLUSTERED_POINTS:
            shown = np.where(problem.seen[frames][:, None, members], tracks[:, :, members], np.nan).astype(float)
            labels[np.setdiff1d(members[landmarks(shown)], attached)] = problem.labels.max() + 1
    return replace(problem, labels=labels)


def groups_to_solve(labels: Array, ablation: Ablation) -> Array:
    """Return the group (P,) that each point is solved with: its body, or one group for all if that part is off."""
    return labels if ablation.each_body else np.zeros_like(labels)


def cleaned_bodies(problem: Problem, labels: Array, ablation: Ablation) -> list[BodyTracks]:
    """Clean the tracks of each body, or of all as one if the bodies are not solved apart."""
    problem.progress("cleaning the tracks", 0, 1)
    tracks = seen_tracks(problem)
    groups = groups_to_solve(labels, ablation)
    may_be_sheet = problem.rays is not None and ablation.links
    still = _still_groups(tracks, groups, problem.rays is not None) if ablation.screening else []

    def cleaned(group: int) -> BodyTracks:
        members = np.flatnonzero(groups == group)
        match = None if group in still else Match.in_problem(problem)
        body = BodyTracks.of(
            tracks, problem.confidence, members, bones_of(problem), may_be_sheet, match, ablation.cleaning
        )
        return replace(body, still=True, as_sheet=None) if group in still else body

    return map_items(cleaned, np.unique(groups))


def _still_groups(tracks: Array, groups: Array, is_placed: bool) -> list[int]:
    """List the groups that never move while another does, such as a person on a poster."""
    every = np.unique(groups).tolist()
    if len(every) == 1:
        return []
    still = [group for group in every if never_moves(tracks, np.flatnonzero(groups == group), is_placed)]
    return still if len(still) < len(every) else []
