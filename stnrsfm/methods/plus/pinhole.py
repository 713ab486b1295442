"""A scene before a pinhole camera: the focal length, each body's mirror image, and their distances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stnrsfm.methods.plus.body import Attempt, BodySolver, borrowers
from stnrsfm.methods.plus.distances import relative_scales
from stnrsfm.methods.plus.focal import best_focal
from stnrsfm.methods.plus.lookalike import resembles
from stnrsfm.methods.plus.mirrors import best_mirrors
from stnrsfm.methods.plus.standing import Standing
from stnrsfm.methods.plus.trust import Trust
from stnrsfm.numerics import Array
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem

BOTH = (False, True)
CLEAR_MIRROR = 5.0  # the margin in cost


class Chosen(NamedTuple):
    solvers: list[BodySolver]  # that made the attempts
    attempts: list[Attempt]
    clear_mirrors: list[bool]
    focal: float
    change: float  # in the last round of refinement


def chosen_attempts(solvers: list[BodySolver], problem: Problem) -> Chosen:
    """Solve each body and its mirror image, and refine the better."""
    problem.progress("depth", 0, 1)
    focal, options = 1.0, map_items(lambda solver: solver.attempts(1.0, BOTH), solvers)
    choice, margins = _mirrors(solvers, options)
    if problem.find_focal:
        problem.progress("focal length", 0, 1)
        picks = list(zip(solvers, choice, strict=True))

        def cost(multiple: float) -> float:
            return sum(map_items(lambda pick: pick[0].attempts(multiple, (BOTH[pick[1]],))[0].cost, picks))

        focal = best_focal(cost, sum(own[index].cost for own, index in zip(options, choice, strict=True)))
        options = map_items(lambda solver: solver.attempts(focal, BOTH), solvers)
        choice, margins = _mirrors(solvers, options)
    problem.progress("refining", 0, 1)
    attempts = [own[index] for own, index in zip(options, choice, strict=True)]
    changes = map_items(lambda attempt: attempt.refine(), attempts)
    if again := borrowers(solvers, attempts):
        options = map_items(
            lambda place: again[place].attempts(focal, BOTH) if place in again else [attempts[place]],
            range(len(solvers)),
        )
        choice, new_margins = _mirrors(solvers, options)
        for place, solver in again.items():
            attempt = options[place][choice[place]]
            change = attempt.refine()
            if solver.lent is not None and resembles(attempt.points[solver.body.cleaned.trusted], solver.lent):
                attempts[place], margins[place], changes[place] = attempt, new_margins[place], change
                solvers = [*solvers[:place], solver, *solvers[place + 1 :]]
    return Chosen(solvers, attempts, [margin >= CLEAR_MIRROR for margin in margins], focal, max(changes))


def placed(
    solvers: Sequence[BodySolver], attempts: Sequence[Attempt], trusts: Sequence[Trust], use_floor: bool
) -> tuple[list[Array], bool]:
    """Each body's core at its distance, and whether a floor vouches for those.

    Size tells the distance. But landmarks have no usual size, and a small group of points that is not reliable may
    be only part of a body, so it goes with the largest.
    """
    cores = [attempt.points for attempt in attempts]
    moving = [place for place, trust in enumerate(trusts) if not trust.scenery]
    if not moving:
        return cores, False
    largest = max(moving, key=lambda place: trusts[place].points)
    sized = [at for at in moving if trusts[at].reliable or trusts[at].points > 0.75 * trusts[largest].points]
    scales, on_floor = relative_scales([_standing(solvers[at], attempts[at]) for at in sized], use_floor)
    for place, scale in zip(sized, scales, strict=True):
        cores[place] = scale * cores[place]
    depth = solvers[largest].body.in_every_frame(cores[largest])[:, 2:].mean(axis=2, keepdims=True)
    for place in set(moving) - set(sized):
        cores[place] = (
            cores[place] * depth[solvers[place].body.frames] / cores[place][:, 2:].mean(axis=2, keepdims=True)
        )
    return cores, on_floor


def _mirrors(solvers: Sequence[BodySolver], options: list[list[Attempt]]) -> tuple[list[int], list[float]]:
    standing = [[_standing(solver, attempt) for attempt in own] for solver, own in zip(solvers, options, strict=True)]
    return best_mirrors(standing, [[attempt.cost for attempt in own] for own in options])


def _standing(solver: BodySolver, attempt: Attempt) -> Standing:
    body = solver.body
    shown = np.zeros(len(body.present), dtype=bool)
    shown[body.frames] = body.cleaned.trusted
    return Standing(body.in_every_frame(attempt.points), shown, np.sqrt(body.cleaned.weights[body.cleaned.trusted]))
