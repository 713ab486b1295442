"""`ours_plus`: its stages, in order."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from stnrsfm.errors import require_choice
from stnrsfm.methods.plus import choose
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.floor.placing import on_floor
from stnrsfm.methods.plus.floor.search import Floor, FloorSearch
from stnrsfm.methods.plus.scene.offsets import drawn_together
from stnrsfm.methods.plus.scene.orthographic import OrthographicScene
from stnrsfm.methods.plus.scene.pinhole import PinholeScene
from stnrsfm.methods.plus.scene.quarter_turn import quarter_turns, turned, turned_back, with_doubt_of_up
from stnrsfm.methods.plus.scene.squeeze import squeeze_of
from stnrsfm.methods.plus.scene.windows import sample_of, solve_windows
from stnrsfm.methods.plus.tracks.bodies import cleaned_bodies, labels_of, with_landmarks_apart
from stnrsfm.methods.plus.tracks.body_tracks import LONG_FRAMES, BodyTracks
from stnrsfm.methods.plus.verdict.judging import with_verdict
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.trust import judged
from stnrsfm.models.scales import CORE_POINTS, TRACKER_ERROR
from stnrsfm.numerics.memory import require_memory
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import Problem, Reconstruction

OBSERVATION_BYTES = 30  # the memory that each observation of a short recording needs at least
LONG_OBSERVATION_BYTES = 200  # the same for a long recording
PAIR_BYTES = 60  # the same for each frame and each pair of points of a body that is solved in one piece
DENSE_OBSERVATIONS = 5_000_000  # beyond this, the tracks and the answer are held in single precision


class _Clip(NamedTuple):
    solved: Solved
    bodies: list[BodyTracks]
    is_sample: bool
    search: FloorSearch
    floor: Floor | None  # if it gives the depth, and the bodies were therefore left flat


@dataclass(frozen=True, kw_only=True)
class OursPlus(Ablation):
    """`ours_plus`. It has nothing to tune: each setting switches one part off, for the ablation."""

    takes_model: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_choice(name, value, True, False)

    def solve(self, problem: Problem) -> Reconstruction:
        """Reconstruct each body, place the bodies together, and judge the result."""
        problem = with_landmarks_apart(problem) if self.screening else problem
        if problem.rays is not None:
            problem = replace(problem, labels=labels_of(problem))
        if self._seeks_floor and (floor := choose.floor_of_the_model(problem)):
            return with_verdict(
                on_floor(problem, Solved.of_landmarks(labels_of(problem)), floor, self.shrinking), problem
            )
        clip = self._solved_clip(problem)
        quarters = 0
        if self.screening and clip.floor is None and not problem.from_below:
            quarters = quarter_turns(clip.solved)
        if quarters:
            problem = turned(problem, quarters)
            clip = self._solved_clip(problem)
        solved = with_doubt_of_up(clip.solved)
        floor = clip.floor or choose.floor_after_the_clip(clip.search, solved)
        if clip.is_sample and not (floor and floor.gives_depth):
            solved = solve_windows(problem, solved, clip.bodies, self)
        if floor is not None:
            solved = on_floor(problem, solved, floor, self.shrinking)
        solved = drawn_together(solved) if self.shrinking else solved
        return turned_back(with_verdict(solved, problem), quarters)

    def _solved_clip(self, problem: Problem) -> _Clip:
        """Solve the whole of a short recording, or a sample of a long one."""
        frames, _, points = problem.tracks.shape
        sample = sample_of(problem, self) if frames > LONG_FRAMES else None
        if frames > LONG_FRAMES and sample is None:
            require_memory(PAIR_BYTES * frames * min(points, CORE_POINTS) ** 2, frames, points)
        clip = sample or problem
        scene = OrthographicScene(clip, self) if clip.rays is None else PinholeScene(clip, self)
        labels = labels_of(clip, scene.initial_shape)
        bodies = cleaned_bodies(clip, labels, self)
        problem.progress("depth", 0, 1)
        starts, search = scene.starts(bodies), FloorSearch(problem)
        if self._seeks_floor and problem.rays is not None:
            search = FloorSearch.of_clip(problem, bodies, list(map(choose.takes_model, starts)))
        floor = choose.floor_before_the_clip(search, starts)
        explanations = [choose.zero_depth(each, each.camera) for each in starts] if floor else scene.explained(starts)
        problem.progress("checking the depth", 0, 1)
        trusts = map_items(lambda each: judged(each, self.shrinking), explanations)
        solved = scene.assembled(explanations, trusts)._replace(squeeze=squeeze_of(explanations, trusts))
        converged = max(each.state.change for each in explanations) <= TRACKER_ERROR
        solved = solved._replace(answer=replace(solved.answer, labels=labels, converged=converged))
        return _Clip(solved, bodies, sample is not None, search, floor)

    @property
    def _seeks_floor(self) -> bool:
        return self.floor and self.each_body and self.placement

    def peak_bytes(self, frames: int, points: int) -> float:
        """Estimate the peak memory of `solve`."""
        return (LONG_OBSERVATION_BYTES if frames > LONG_FRAMES else OBSERVATION_BYTES) * frames * points

    def fills_gaps(self, frames: int, has_lens: bool) -> bool:
        """Tell whether gaps may be left in the tracks.

        Only the start of a whole orthographic scene needs them filled.
        """
        return has_lens or frames > LONG_FRAMES

    def single_precision(self, frames: int, points: int) -> bool:
        """Tell whether the tracks are so dense that they are kept in single precision."""
        return frames <= LONG_FRAMES and frames * points > DENSE_OBSERVATIONS
