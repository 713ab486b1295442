"""`ours_plus`: its stages, in order."""

from dataclasses import dataclass, replace
from typing import ClassVar

from stnrsfm.errors import require_choice
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.solver import Fit
from stnrsfm.methods.plus.floor.applying import with_model_of_tracks
from stnrsfm.methods.plus.floor.finding import FloorSearch
from stnrsfm.methods.plus.floor.placing import on_floor
from stnrsfm.methods.plus.scene.orthographic import OrthographicScene
from stnrsfm.methods.plus.scene.pinhole import PinholeScene
from stnrsfm.methods.plus.scene.quarter_turn import quarter_turns, turned, turned_back, with_doubt_of_up
from stnrsfm.methods.plus.scene.windows import LONG_FRAMES, sample_of, solve_windows
from stnrsfm.methods.plus.tracks.bodies import cleaned_bodies, labels_of
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.summary import with_verdict
from stnrsfm.methods.plus.verdict.trust import judged_and_shrunk
from stnrsfm.models.scales import MOST_POINTS, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.memory import require_memory
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction

# The least that is needed: for each observation of a short and of a long scene, and for each frame and pair of points
# of a body that is solved whole.
OBSERVATION_BYTES, LONG_OBSERVATION_BYTES, PAIR_BYTES = 30, 200, 60
DENSE_OBSERVATIONS = 5_000_000  # beyond this, the tracks and the answer are held in single precision


@dataclass(frozen=True, kw_only=True)
class OursPlus(Ablation):
    """`ours_plus`. It has nothing to tune: each setting switches one part off, for the ablation."""

    takes_model: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_choice(name, value, True, False)

    def solve(self, problem: Problem) -> Reconstruction:
        problem = replace(problem, labels=labels_of(problem)) if problem.rays is not None else problem
        by_model = self._seeks_floor and with_model_of_tracks(problem)
        return with_verdict(by_model, problem.model) if by_model else self._from_the_clip(problem, self.screening)

    @property
    def _seeks_floor(self) -> bool:
        return self.floor and self.each_body and self.placement

    def _from_the_clip(self, problem: Problem, may_turn: bool) -> Reconstruction:
        frames, _, points = problem.tracks.shape
        sample = sample_of(problem, self) if frames > LONG_FRAMES else None
        if frames > LONG_FRAMES and sample is None:
            require_memory(PAIR_BYTES * frames * min(points, MOST_POINTS) ** 2, frames, points)
        part = sample or problem
        scene = OrthographicScene(part, self) if part.rays is None else PinholeScene(part, self)
        labels = labels_of(part, scene.initial_shape)
        bodies = cleaned_bodies(part, labels, self)
        problem.progress("depth", 0, 1)
        solvers = scene.solvers(bodies)
        search = FloorSearch(problem, solvers) if self._seeks_floor else None
        if search and (floor := search.instead_of_the_clip()):
            flat = _judged(scene, [Fit(solver, solver.flat(solver.focal), 0) for solver in solvers], labels)
            return with_verdict(on_floor(problem, flat, floor, self.shrinking), problem.model)
        solved = _judged(scene, scene.fitted(solvers), labels)
        if may_turn and (quarters := quarter_turns(solved)):
            return turned_back(self._from_the_clip(turned(problem, quarters), may_turn=False), quarters)
        solved = with_doubt_of_up(solved)
        floor = search.beside(solved) if search else None
        if sample is not None and not (floor and floor.gives_depth):
            solved = solve_windows(problem, solved, bodies, self)
        return with_verdict(
            solved if floor is None else on_floor(problem, solved, floor, self.shrinking), problem.model
        )

    def peak_bytes(self, frames: int, points: int) -> float:
        return (LONG_OBSERVATION_BYTES if frames > LONG_FRAMES else OBSERVATION_BYTES) * frames * points

    def fills_gaps(self, frames: int, has_lens: bool) -> bool:
        """Only the initialisation of a whole orthographic scene needs complete tracks."""
        return has_lens or frames > LONG_FRAMES

    def single_precision(self, frames: int, points: int) -> bool:
        return frames <= LONG_FRAMES and frames * points > DENSE_OBSERVATIONS


def _judged(scene: OrthographicScene | PinholeScene, fits: list[Fit], labels: Array) -> Solved:
    scene.problem.progress("checking the depth", 0, 1)
    solved = scene.assembled(fits, map_items(judged_and_shrunk, fits))
    converged = max(fit.change for fit in fits) <= TRACKER_ERROR
    return solved._replace(answer=replace(solved.answer, labels=labels, converged=converged))
