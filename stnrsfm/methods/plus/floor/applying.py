"""A model that was learned on a floor needs no other stage for tracks that show such bodies on one."""

import numpy as np

from stnrsfm.methods.plus.floor.placing import Floor, on_floor
from stnrsfm.methods.plus.scene.windows import LONG_FRAMES
from stnrsfm.methods.plus.tracks.cleaning import is_video
from stnrsfm.methods.plus.tracks.landmarks import is_scenery
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.models.floor.checks import is_another_camera, stands
from stnrsfm.models.floor.fit import SEARCH_FRAMES, NoFloorError, Subject, fitted_floor, fitted_from
from stnrsfm.models.floor.footage import Footage
from stnrsfm.models.floor.start import camera_with
from stnrsfm.models.matching import Match
from stnrsfm.numerics import Array
from stnrsfm.scene import Problem, Reconstruction


def with_model_of_tracks(problem: Problem) -> Solved | None:
    """The whole solve. None unless every body is the model's and stands on a floor; landmarks may be there too."""
    match, rays, labels = Match.in_problem(problem), problem.rays, problem.labels
    if match is None or rays is None or labels is None:
        return None
    if match.model.floor is None or problem.given_rotations is not None:
        return None
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    moving = [at for at, own in enumerate(members) if (match.points[own] >= 0).any() or not _is_still(rays[:, :, own])]
    subjects = [subject for at in moving if (subject := _subject(rays[:, :, members[at]], match.of(members[at])))]
    if len(subjects) < len(moving) or not any(_is_video(rays[:, :, members[at]]) for at in moving):
        return None
    problem.progress("looking for a floor", 0, 1)
    try:
        same = fitted_from(subjects, camera_with(match.model.floor[:3], 1.0), tilt_spread=0)
        free = fitted_floor(subjects, 1.0, problem.find_focal)
    except NoFloorError:
        return None
    fit = free if is_another_camera(same, free) else same
    if not all(map(stands, fit.bodies)):
        return None
    details, trusts = {"same_camera": float(fit is same)}, [Trust.of_landmarks(len(own)) for own in members]
    empty = Reconstruction(shape=np.empty(0), rotations=np.empty(0), labels=labels, details=details)
    floor = Floor(fit, moving, [members[at] for at in moving], gives_depth=True)
    return on_floor(problem, Solved(empty, members, trusts, [True] * len(members), None), floor)


def _subject(rays: Array, match: Match | None) -> Subject | None:
    if match is None or (match.points < 0).any():
        return None
    footage = Footage.of(rays, SEARCH_FRAMES)
    return Subject(footage, match.mixture().merged()) if footage.worth else None


def _is_video(rays: Array) -> bool:
    return is_video(rays[~np.isnan(rays[:, 0]).all(axis=1)][:LONG_FRAMES])


def _is_still(rays: Array) -> bool:
    whole = rays[~np.isnan(rays[:, 0]).any(axis=1)][:LONG_FRAMES]
    return len(whole) > 0 and is_scenery(whole)
