"""Whether a scene has a floor, and which of its bodies should take their depth from that."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from stnrsfm.methods.plus.body.solver import BodySolver
from stnrsfm.methods.plus.floor.lifting import settled
from stnrsfm.methods.plus.floor.placing import Floor
from stnrsfm.methods.plus.tracks.landmarks import is_scenery
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.models.floor.checks import is_informative, is_tall, outlook_of, stands
from stnrsfm.models.floor.fit import SEARCH_FRAMES, BodyFit, FloorFit, NoFloorError, Subject, fitted_floor, fitted_from
from stnrsfm.models.floor.footage import Footage
from stnrsfm.models.floor.start import camera_with
from stnrsfm.models.scales import LEARNING_FRAMES, MOST_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, rms_radius
from stnrsfm.scene import LEAST_POINTS, Problem, Reconstruction


class FloorSearch:
    """For a scene whose `solvers` may hold only a sample of its frames."""

    def __init__(self, problem: Problem, solvers: Sequence[BodySolver]) -> None:
        self.problem, self.solvers = problem, solvers
        self.places = [place for place, solver in enumerate(solvers) if _may_stand(solver)]
        self.points: list[Array] = []
        self.subjects: list[Subject] = []
        self._fits: dict[tuple[float, bool], FloorFit | None] = {}
        if problem.rays is None or problem.given_rotations is not None:
            return
        for solver in (solvers[place] for place in self.places):
            body, match = solver.body, None if solver.model is None else solver.body.match
            own = body.members if match is None else body.members[body.core[match.known]]
            if not body.video or (match is None and len(own) > MOST_POINTS):
                return
            footage = Footage.of(problem.rays[:, :, own], SEARCH_FRAMES if match else LEARNING_FRAMES)
            if not footage.worth:
                return
            self.subjects.append(Subject(footage, match and match.mixture().merged()))
            self.points.append(own)

    def instead_of_the_clip(self) -> Floor | None:
        """A floor that gives the depth of bodies which the clip alone could not solve, so that it need not try."""
        if any(solver.model is not None for solver in self.solvers):
            return None
        fit = self._fitted(1.0, self.problem.find_focal)
        if fit is None or any(map(is_tall, fit.bodies)):
            return None
        # A wrong floor explains a turning body as a deforming one, so the tracks are asked too.
        solvable = any(solver.shows_all_sides() or solver.is_sheet() for solver in self.solvers)
        return None if solvable else Floor(fit, self.places, self.points, gives_depth=True)

    def beside(self, solved: Solved) -> Floor | None:
        """The floor of bodies that have been solved one by one. It gives their depth too if it promises better."""
        trusts = [solved.trusts[place] for place in self.places]
        if solved.answer.intrinsics is None or any(trust.sheet for trust in trusts):
            return None
        focal = float(solved.answer.intrinsics[0, 0])
        find_focal = self.problem.find_focal and not any(trust.reliable or trust.modelled for trust in trusts)
        ups = [trust.model_up for trust in trusts if trust.model_up is not None]
        if (fit := self._fitted(1.0 if find_focal else focal, find_focal, ups)) is None:
            return None
        gives = []
        for own, body, trust in zip(self.points, fit.bodies, trusts, strict=True):
            outlook = outlook_of(fit, body)
            gives.append(not (trust.modelled or is_tall(body)) and outlook.of_flat < trust.outlook.of_flat)
            room = np.hypot(outlook.error, trust.outlook.error)
            if not (gives[-1] or trust.modelled or _difference(body, solved.answer, own) < room):
                return None
        # A floor that serves some bodies worse than the clip does is too hopeful about the others.
        if not all(gives) and (any(gives) or fit.camera.focal != focal):
            return None
        return Floor(fit, self.places, self.points, all(gives))

    def _fitted(self, focal: float, find_focal: bool, ups: Sequence[Array] = ()) -> FloorFit | None:
        """None unless all the bodies stand on it, and it says something of their depth."""
        if (focal, find_focal) not in self._fits and 0 < len(self.subjects) == len(self.places):
            self.problem.progress("looking for a floor", 0, 1)
            self._fits[focal, find_focal] = None
            with suppress(NoFloorError):
                if ups:
                    fit = fitted_from(self.subjects, camera_with(np.sum(ups, axis=0), focal))
                else:
                    fit = fitted_floor(self.subjects, focal, find_focal)
                if all(stands(body) and is_informative(fit, body) for body in fit.bodies):
                    self._fits[focal, find_focal] = fit
        return self._fits.get((focal, find_focal))


def _may_stand(solver: BodySolver) -> bool:
    """Landmarks do not."""
    moves = solver.model is not None or not is_scenery(solver.body.cleaned.tracks)
    return moves and len(solver.body.members) >= LEAST_POINTS


def _difference(body: BodyFit, answer: Reconstruction, points: Array) -> float:
    """Between the depths that the floor gives these points and those in the `answer`, relative to the body's size."""
    shown = np.flatnonzero(answer.in_view()[:, points[0]])
    own, camera = answer.in_camera(shown[evenly(len(shown), SEARCH_FRAMES)])[:, :, points], body.explained.camera
    found = settled(body.body, camera, camera.focal * own[:, :2] / own[:, 2:])
    one = centred(np.linalg.norm(own, axis=1, keepdims=True)) / rms_radius(centred(own))
    return rms_radius(one - centred(found.sight[:, None] @ found.shapes()) / rms_radius(centred(found.shapes())))
