"""A long recording: a sample of it is solved whole, and is the prior of the overlapping windows that cover it."""

from dataclasses import replace
from itertools import count, product

import numpy as np

from stnrsfm.methods.plus import choose
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.scene.sample_prior import Piece, SamplePrior, solved_window
from stnrsfm.methods.plus.scene.turning import TurningBody, placed
from stnrsfm.methods.plus.tracks.bodies import bones_of, groups_to_solve, labels_of, seen_tracks
from stnrsfm.methods.plus.tracks.body_tracks import BRIDGED_FRAMES, LONG_FRAMES, BodyTracks
from stnrsfm.methods.plus.tracks.cleaning import is_video
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.models.matching import Match
from stnrsfm.models.scales import CORE_POINTS, LEARNING_FRAMES, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import procrustes_turns
from stnrsfm.numerics.completion import bridged, completed
from stnrsfm.numerics.geometry import centred, evenly, full_rotations, still_camera
from stnrsfm.numerics.threads import map_in_order
from stnrsfm.numerics.viewpoint import apparent_turn
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS, Problem

WINDOW = 640  # frames that are solved together, which bounds the memory
OVERLAP = 40  # frames that two windows share, which hides the seam
STRETCH = 300  # the sample is made of stretches of so many frames, which is long enough for a body to turn round
STRETCHES = 4  # for each body
TRIED_STRETCHES = 8  # each stretch is the best of so many


def sample_of(problem: Problem, ablation: Ablation) -> Problem | None:
    """Cut a short problem with the same bodies out of a long one.

    Return None if the frames are no video, or if no short sample shows every point.
    """
    labels = labels_of(problem)
    chosen = _sample(seen_tracks(problem), problem.seen, groups_to_solve(labels, ablation))
    return None if chosen is None else _problem_on(problem, chosen, labels)


def solve_windows(problem: Problem, sample: Solved, bodies: list[BodyTracks], ablation: Ablation) -> Solved:
    """Solve the whole recording in overlapping windows, given its solved `sample` and the `bodies` of that."""
    tracks = seen_tracks(problem)
    priors = _priors(sample, bodies, Match.in_problem(problem))
    frames, _, points = tracks.shape
    starts = np.linspace(0, frames - WINDOW, -(-(frames - OVERLAP) // (WINDOW - OVERLAP))).round().astype(int)
    turning = any(prior.trust.turns for prior in priors)

    def solve(start: int) -> list[Piece | None]:
        window = slice(start, start + WINDOW)
        confidence = None if problem.confidence is None else problem.confidence[window]
        pieces = [
            solved_window(prior, tracks[window], confidence, bones_of(problem), ablation)
            if problem.seen[window, prior.members].any()
            else None
            for prior in priors
        ]
        if problem.rays is None and turning and ablation.placement:
            _place(priors, pieces, problem, window)
        return pieces

    shape = np.zeros((frames, 3, points))
    uncertainty = np.zeros((frames, 1, points))
    total = np.zeros((frames, len(priors)))
    rejected, present = np.zeros((2, frames, points), dtype=bool)
    fade = np.minimum(np.minimum(np.arange(WINDOW), np.arange(WINDOW)[::-1]) + 0.5, OVERLAP) ** 2
    changes = []
    problem.progress("windows", 0, len(starts))
    for done, start, pieces in zip(count(1), starts, map_in_order(solve, starts)):
        window = slice(start, start + WINDOW)
        for group, (prior, piece) in enumerate(zip(priors, pieces, strict=True)):
            if piece is not None:
                members = prior.members
                weight = fade * problem.seen[window, members].any(axis=1)
                shape[window, :, members] += weight[:, None, None] * piece.points
                uncertainty[window, 0, members] += weight[:, None] * piece.uncertainty
                surer = (weight > total[window, group])[:, None]
                rejected[window, members] = np.where(surer, piece.rejected, rejected[window, members])
                total[window, group] += weight
                changes.append(piece.change)
        problem.progress("windows", done, len(starts))
    for prior, weight in zip(priors, total.T, strict=True):
        there = present[:, prior.members] = weight[:, None] > 0
        for values, point in product((shape, uncertainty), prior.members):  # one at a time, to save memory
            mean = values[:, :, point, None] / np.where(there, weight[:, None], 1)[:, None]
            values[:, :, point, None] = mean if there.all() else bridged(mean, there)
    rotations = problem.given_rotations
    if rotations is None and (problem.rays is not None or not turning):
        rotations = still_camera(frames)
    elif rotations is None:
        steadiest = max(priors, key=lambda prior: present[:, prior.members].sum() * prior.trust.reliable).members
        rotations = procrustes_turns(centred(shape[:, :, steadiest[evenly(len(steadiest), CORE_POINTS)]])).mT[:, :2]
    centres = shape.mean(axis=2)
    for window in (slice(start, start + WINDOW) for start in range(0, frames, WINDOW)):  # in place, to save memory
        shape[window] = full_rotations(rotations[window]).mT @ centred(shape[window])
    answer = replace(
        sample.answer,
        shape=shape,
        rotations=rotations,
        translations=None if problem.rays is None else centres,
        rejected=rejected,
        present=present,
        depth_uncertainty=uncertainty[:, 0],
        converged=sample.answer.converged and bool(np.median(changes) <= TRACKER_ERROR),
        details={**sample.answer.details, "windows": len(starts)},
    )
    return sample._replace(answer=answer)


def _sample(tracks: Array, seen: Array, groups: Array) -> Array | None:
    """Choose the sample's frames, with −1 for the pauses between their stretches.

    Each part of a body's stay gives the stretch in which it seems to turn the most. Bodies share their stretches.
    """
    shown = np.add.reduceat(seen, np.arange(0, len(seen), STRETCH), axis=0, dtype=int)  # (stretches, P)
    taken = np.zeros(len(shown), dtype=bool)
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        core = members[evenly(len(members), CORE_POINTS)]
        attendance = shown[:, members].mean(axis=1)

        def turn(stretch: int, core: Array = core) -> float:
            image = tracks[STRETCH * stretch : STRETCH * (stretch + 1), :, core]
            image = image[:, :, ~np.isnan(image[:, 0]).all(axis=0)]
            return apparent_turn(bridged(image, ~np.isnan(image[:, 0]))) if image.shape[2] >= LEAST_POINTS else 0.0

        for part in np.array_split(np.flatnonzero(attendance >= 0.6 * attendance.max()), STRETCHES):
            if len(part) and not taken[part].any():
                taken[max(part[evenly(len(part), TRIED_STRETCHES)], key=turn)] = True
    while (lacking := shown[taken].sum(axis=0) == 0).any():
        taken[np.argmax(np.count_nonzero(shown[:, lacking], axis=1))] = True
    stretches = [
        np.arange(STRETCH * place, min(STRETCH * (place + 1), len(seen))) for place in np.flatnonzero(taken).tolist()
    ]
    if not is_video(tracks[stretches[0]][:, :, evenly(tracks.shape[2], CORE_POINTS)]):
        return None
    if taken.sum() > max(LONG_FRAMES / STRETCH, STRETCHES * len(np.unique(groups))):
        return None
    return np.concatenate([np.r_[stretch, [-1] * 2 * BRIDGED_FRAMES] for stretch in stretches])[: -2 * BRIDGED_FRAMES]


def _problem_on(problem: Problem, chosen: Array, labels: Array) -> Problem:
    seen = problem.seen[chosen] & (chosen >= 0)[:, None]
    chosen = np.maximum.accumulate(chosen)
    tracks = problem.tracks[chosen]
    return replace(
        problem,
        tracks=tracks if problem.rays is not None else completed(tracks, seen),
        seen=seen,
        rays=None if problem.rays is None else np.where(seen[:, None], problem.rays[chosen], np.nan),
        confidence=None if problem.confidence is None else problem.confidence[chosen],
        given_rotations=None if problem.given_rotations is None else problem.given_rotations[chosen],
        labels=labels,
    )


def _priors(sample: Solved, bodies: list[BodyTracks], match: Match | None) -> list[SamplePrior]:
    answer = sample.answer
    assert answer.skeleton is not None
    points, priors = answer.in_camera(), []
    for body, trust in zip(bodies, sample.trusts, strict=True):
        frames = body.frames[body.cleaned.trusted]
        priors.append(
            SamplePrior(
                members=body.members,
                shapes=points[frames[evenly(len(frames), LEARNING_FRAMES)]][:, :, body.members],
                pairs=np.searchsorted(body.members, answer.skeleton[np.isin(answer.skeleton[:, 0], body.members)]),
                trust=trust,
                match=choose.model_for_windows(match, trust),
                focal=None if answer.intrinsics is None else float(answer.intrinsics[0, 0]),
            )
        )
    return priors


def _place(priors: list[SamplePrior], pieces: list[Piece | None], problem: Problem, window: slice) -> None:
    """Add the depth between bodies before an orthographic camera, so that its mean over them is zero."""
    moving, bodies = [], []
    for prior, piece in zip(priors, pieces, strict=True):
        present = np.asarray(problem.seen[window, prior.members].any(axis=1))
        if piece is not None and not prior.trust.scenery and present.sum() >= LEAST_FRAMES:
            core = piece.points[:, :, evenly(len(prior.members), CORE_POINTS)]
            moving.append(piece)
            bodies.append(TurningBody(core, present, len(prior.members)))
    if len(bodies) > 1:
        given = None if problem.given_rotations is None else problem.given_rotations[window]
        offsets = placed(bodies, given).offsets
        for piece, offset in zip(moving, offsets - offsets.mean(axis=0), strict=True):
            piece.points[:, 2] += offset[:, None]
