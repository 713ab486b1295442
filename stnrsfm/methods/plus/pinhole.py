"""A scene before a pinhole camera: the focal length, each body's mirror image, and their distances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stnrsfm.errors import warn
from stnrsfm.methods.plus.body import Attempt, BodySolver, borrowers
from stnrsfm.methods.plus.distances import relative_scales
from stnrsfm.methods.plus.focal import best_focal
from stnrsfm.methods.plus.lookalike import resembles
from stnrsfm.methods.plus.mirrors import best_mirrors
from stnrsfm.methods.plus.standing import Standing
from stnrsfm.numerics import Array
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem

BOTH = (False, True)
VAGUE_MIRROR = 1.0


class Chosen(NamedTuple):
    attempts: list[Attempt]
    focal: float
    change: float  # in the last round of refinement


def chosen_attempts(solvers: Sequence[BodySolver], problem: Problem) -> Chosen:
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
    if vague := int(np.sum(np.array(margins) < VAGUE_MIRROR)):
        warn(f"the tracks hardly tell {vague} of {len(solvers)} bodies from their mirror image in depth")
    return Chosen(attempts, focal, max(changes))


def scales_of(solvers: Sequence[BodySolver], attempts: Sequence[Attempt], use_floor: bool) -> Array:
    """The factor that brings each body to its distance."""
    return relative_scales([_standing(*pair) for pair in zip(solvers, attempts, strict=True)], use_floor)


def _mirrors(solvers: Sequence[BodySolver], options: list[list[Attempt]]) -> tuple[list[int], list[float]]:
    standing = [[_standing(solver, attempt) for attempt in own] for solver, own in zip(solvers, options, strict=True)]
    return best_mirrors(standing, [[attempt.cost for attempt in own] for own in options])


def _standing(solver: BodySolver, attempt: Attempt) -> Standing:
    body = solver.body
    shown = np.zeros(len(body.present), dtype=bool)
    shown[body.frames] = body.cleaned.trusted
    return Standing(body.in_every_frame(attempt.points), shown, np.sqrt(body.cleaned.weights[body.cleaned.trusted]))
