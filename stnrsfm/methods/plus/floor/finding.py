"""Whether a scene has a floor, and which of its bodies should take their depth from that."""

from collections.abc import Sequence

import numpy as np

from stnrsfm.checks import LEAST_POINTS
from stnrsfm.methods.plus.floor.checks import INFORMATIVE, depth_errors, stands
from stnrsfm.methods.plus.floor.fit import SEARCH_FRAMES, BodyFit, NoFloorError, Subject, fitted_floor, fitted_from
from stnrsfm.methods.plus.floor.footage import Footage
from stnrsfm.methods.plus.floor.lifting import settled
from stnrsfm.methods.plus.floor.placing import Floor
from stnrsfm.methods.plus.floor.start import camera_with
from stnrsfm.methods.plus.scene.solved import Solved
from stnrsfm.methods.plus.tracks.body_tracks import MOST_POINTS, BodyTracks
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, rms_radius
from stnrsfm.scene import Problem, Reconstruction

MOST_FRAMES = 600  # of one clip


def found_floor(problem: Problem, solved: Solved, bodies: Sequence[BodyTracks]) -> Floor | None:
    """The floor of a scene whose bodies have been solved one by one, perhaps only in a sample of its frames."""
    moving = [place for place, trust in enumerate(solved.trusts) if not trust.scenery and trust.points >= LEAST_POINTS]
    if problem.rays is None or problem.given_rotations is not None or solved.answer.intrinsics is None or not moving:
        return None
    subjects, points, trusts = [], [], [solved.trusts[place] for place in moving]
    for body, trust in zip((bodies[place] for place in moving), trusts, strict=True):
        match = body.match if trust.modelled else None
        own = body.members if match is None else body.members[body.core[match.known]]
        footage = Footage.of(problem.rays[:, :, own], SEARCH_FRAMES if match else MOST_FRAMES)
        if not body.video or trust.sheet or (match is None and len(own) > MOST_POINTS) or not footage.worth:
            return None
        subjects.append(Subject(footage, None if match is None else match.mixture().merged()))
        points.append(own)
    problem.progress("looking for a floor", 0, 1)
    focal = float(solved.answer.intrinsics[0, 0])
    ups = [trust.model_up for trust in trusts if trust.model_up is not None]
    find_focal = problem.find_focal and not any(trust.reliable for trust in trusts)
    try:
        if ups:
            fit = fitted_from(subjects, camera_with(np.sum(ups, axis=0), focal))
        else:
            fit = fitted_floor(subjects, 1.0 if find_focal else focal, find_focal)
    except NoFloorError:
        return None
    if not all(map(stands, fit.bodies)):
        return None
    gives = []
    for place, own, fitted, trust in zip(moving, points, fit.bodies, trusts, strict=True):
        errors = depth_errors(fit, fitted)
        agrees = trust.modelled or _difference(fitted, solved.answer, own) < np.hypot(errors.own, trust.expected_error)
        sure = trust.reliable and solved.clear_mirrors[place]
        doubt = 2 if not sure else 1 if agrees else 1.25  # a body that may be mirrored errs more than it expects
        # A tall body, such as a person, turns about its own axis and bends too much for the floor's one Gaussian.
        tall = np.ptp(fitted.body.mean, axis=1).argmax() == 2
        gives.append(not (trust.modelled or tall) and bool(errors.own < doubt * trust.expected_error))
        if errors.own > INFORMATIVE * errors.flat or not (gives[-1] or agrees):
            return None
    # A floor that serves some bodies worse than the clip does is too hopeful about the others.
    if not all(gives) and (any(gives) or fit.camera.focal != focal):
        return None
    return Floor(fit, moving, points, all(gives))


def _difference(body: BodyFit, answer: Reconstruction, points: Array) -> float:
    """Between the depths that the floor gives these points and those in the `answer`, relative to the body's size."""
    shown = np.flatnonzero(answer.in_view()[:, points[0]])
    own, camera = answer.in_camera(shown[evenly(len(shown), SEARCH_FRAMES)])[:, :, points], body.explained.camera
    found = settled(body.body, camera, camera.focal * own[:, :2] / own[:, 2:], video=False)
    one = centred(np.linalg.norm(own, axis=1, keepdims=True)) / rms_radius(centred(own))
    return rms_radius(one - centred(found.sight[:, None] @ found.shapes()) / rms_radius(centred(found.shapes())))
