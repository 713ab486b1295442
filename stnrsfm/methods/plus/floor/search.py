"""Which bodies of a scene could stand on a floor, and the floors that are fitted to them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stnrsfm.methods.plus.floor.claim import JudgedFloor
from stnrsfm.methods.plus.floor.lifting import settled
from stnrsfm.methods.plus.tracks.body_tracks import LONG_FRAMES, BodyTracks
from stnrsfm.methods.plus.tracks.cleaning import is_video
from stnrsfm.methods.plus.tracks.landmarks import is_scenery
from stnrsfm.models.floor.checks import is_informative, stands
from stnrsfm.models.floor.fit import SEARCH_FRAMES, BodyFit, NoFloorError, Subject, fitted_floor, fitted_from
from stnrsfm.models.floor.footage import Footage
from stnrsfm.models.floor.start import camera_with
from stnrsfm.models.matching import Match
from stnrsfm.models.scales import CORE_POINTS, LEARNING_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, rms_radius
from stnrsfm.scene import LEAST_POINTS, Problem, Reconstruction


class Floor(NamedTuple):
    """A floor that has been found. The lists have an entry for each body on it."""

    judged: JudgedFloor
    places: list[int]  # the indices of these bodies among the scene's
    points: list[Array]  # those that were fitted, as indices into the scene's
    gives_depth: bool  # the bodies take their depth from the floor, and not only their distance
    same_camera: bool | None = None  # as that of a model which was learned on a floor


class FloorSearch:
    """The search for a floor. It has no `subjects` without a lens, or enough footage of every body that moves."""

    def __init__(self, problem: Problem, bodies: Sequence[tuple[int, Array, Match | None]] = ()) -> None:
        """Prepare the footage of the `bodies`.

        Each is given as its index in the scene, its points, and their model's match.
        """
        self.problem = problem
        self.places = [body[0] for body in bodies]
        self.points = [body[1] for body in bodies]
        self.subjects: list[Subject] = []
        self._fits: dict[tuple[float, bool], JudgedFloor | None] = {}
        if problem.rays is not None and problem.given_rotations is None:
            for _, points, match in bodies:
                footage = Footage.of(problem.rays[:, :, points], SEARCH_FRAMES if match else LEARNING_FRAMES)
                self.subjects.append(Subject(footage, None if match is None else match.mixture().merged()))
        if not all(subject.footage.effective_frames for subject in self.subjects):
            self.subjects = []

    @classmethod
    def of_clip(cls, problem: Problem, bodies: Sequence[BodyTracks], modelled: Sequence[bool]) -> "FloorSearch":
        """Prepare a search from cleaned bodies, which may hold only a sample of the frames. Landmarks are left out."""
        standing = []
        for place, (body, has_model) in enumerate(zip(bodies, modelled, strict=True)):
            if len(body.members) >= LEAST_POINTS and (has_model or not is_scenery(body.cleaned.tracks)):
                match = body.match if has_model else None
                if not body.video or (match is None and len(body.members) > CORE_POINTS):
                    return cls(problem)
                standing.append((place, body.members if match is None else body.members[body.core[match.known]], match))
        return cls(problem, standing)

    @classmethod
    def of_model(cls, problem: Problem, match: Match) -> "FloorSearch":
        """Prepare a search from the uncleaned tracks.

        It has no subjects unless the model has every point that moves.
        """
        rays, labels, standing = problem.rays, problem.labels, []
        if rays is None or labels is None:
            return cls(problem)
        for place, members in enumerate(np.flatnonzero(labels == label) for label in np.unique(labels)):
            if (match.points[members] >= 0).all() and (matched := match.of(members)):
                standing.append((place, members, matched))
            elif (match.points[members] >= 0).any() or not _is_still(rays[:, :, members]):
                return cls(problem)
        return cls(problem, standing if any(_is_video(rays[:, :, members]) for _, members, _ in standing) else ())

    def fitted(self, focal: float, find_focal: bool, ups: Sequence[Array] = ()) -> JudgedFloor | None:
        """Fit a floor, or return None unless all the bodies stand on it and it says something of their depth."""
        if (focal, find_focal) not in self._fits and self.subjects:
            self.problem.progress("looking for a floor", 0, 1)
            self._fits[focal, find_focal] = None
            with suppress(NoFloorError):
                if ups:
                    fit = fitted_from(self.subjects, camera_with(np.sum(ups, axis=0), focal))
                else:
                    fit = fitted_floor(self.subjects, focal, find_focal, self.problem.from_below)
                if all(stands(body) and is_informative(fit, body) for body in fit.bodies):
                    self._fits[focal, find_focal] = JudgedFloor(fit)
        return self._fits.get((focal, find_focal))


def depth_difference(body: BodyFit, answer: Reconstruction, points: Array) -> float:
    """Compare the depths that the floor gives these points with those in the `answer`, relative to the body's size."""
    shown = np.flatnonzero(answer.in_view()[:, points[0]])
    solved = answer.in_camera(shown[evenly(len(shown), SEARCH_FRAMES)])[:, :, points]
    camera = body.frames.camera
    found = settled(body.body, camera, camera.focal * solved[:, :2] / solved[:, 2:])
    one = centred(np.linalg.norm(solved, axis=1, keepdims=True)) / rms_radius(centred(solved))
    return rms_radius(one - centred(found.sight[:, None] @ found.shapes()) / rms_radius(centred(found.shapes())))


def _is_video(rays: Array) -> bool:
    return is_video(rays[~np.isnan(rays[:, 0]).all(axis=1)][:LONG_FRAMES])


def _is_still(rays: Array) -> bool:
    whole = rays[~np.isnan(rays[:, 0]).any(axis=1)][:LONG_FRAMES]
    return len(whole) > 0 and is_scenery(whole)
