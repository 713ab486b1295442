"""How far one body's depth can be trusted. experiments/calibrate.py fits the coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from stnrsfm.checks import LEAST_POINTS
from stnrsfm.methods.plus.body import Attempt, BodySolver, Modelled, Stretchless
from stnrsfm.methods.plus.landmarks import is_scenery
from stnrsfm.methods.plus.rehearsal import rehearsal_error
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, rms_radius
from stnrsfm.numerics.viewpoint import apparent_turn

# On `evidence`: the log odds that the depth is real, and the logarithm of its error if it is.
ODDS = np.array([-1.57, 3.03, 1.2, -13.14])
ERROR = np.array([0.95, -0.37, -0.15, 1.89])
FLAT_ERROR = 0.27  # what zero depth usually scores
SURE = 0.9  # the belief from which a body is reliable, and keeps all its depth
SHEET_ERROR = np.array([0.65, -1.0])  # on `sheet_evidence`
FLAT_SHEET_ERROR = 0.13
SPREAD = 1.2  # the standard deviation of a depth, in radii, over the error: aligning a frame hides part of it


@dataclass(frozen=True, kw_only=True)
class Trust:
    """The judgement on one body."""

    reliable: bool
    expected_error: float  # e3d_scaled_body, once the depth is shrunk
    kept: float  # the share of the depth that is believed
    spread: Array  # (frames, core) the standard deviation of each depth, in radii of the body
    turn: float  # RMS degrees, as the image shows it
    points: int
    frames: int
    sheet: bool
    scenery: bool


def evidence(solver: BodySolver, attempt: Modelled) -> Array:
    """The logarithms of the rehearsal's error, the apparent turn and the number of spare points, and a one."""
    spare = len(solver.body.core) - LEAST_POINTS + 1
    return np.log([rehearsal_error(solver, attempt) + 1e-4, _turn(solver) + 0.5, spare, np.e])


def sheet_evidence(attempt: Stretchless) -> Array:
    """The logarithm of the links' misfit over the sheet's size in the image, which sets its perspective, and a one."""
    size = rms_radius(centred(attempt.points[:, :2] / attempt.points[:, 2:]))
    return np.log([(attempt.strain + 1e-4) / size, np.e])


def kept_share(belief: Array) -> Array:
    """Of the depth. Shrinking by the belief minimises the expected square of the error."""
    return np.minimum(belief / SURE, 1)


def mixed_error(kept: Array, own_error: Array, flat_error: float) -> Array:
    """The error of a shrunk depth."""
    return np.hypot(kept * own_error, (1 - kept) * flat_error)


def judged(solver: BodySolver, attempt: Attempt) -> Trust:
    """For the attempt as it stands, before its depth is shrunk."""
    cleaned = solver.body.cleaned
    reliable, kept, own_error, pattern = False, 0.0, 0.0, np.ones(cleaned.weights.shape)
    if isinstance(attempt, Stretchless):
        kept, own_error = 1.0, np.exp(SHEET_ERROR @ sheet_evidence(attempt))
        reliable = own_error < FLAT_SHEET_ERROR / 2
    elif isinstance(attempt, Modelled):
        signs = evidence(solver, attempt)
        kept, own_error = float(kept_share(expit(ODDS @ signs))), min(np.exp(ERROR @ signs), FLAT_ERROR)
        reliable = kept == 1
        # The posterior says where the depth is vaguer. Half of the error is the whole body's, and is spread evenly.
        variance = attempt.model.depth_variance()
        pattern = np.sqrt((1 + variance / variance[cleaned.trusted].mean()) / 2)
    return Trust(
        reliable=bool(reliable),
        expected_error=float(mixed_error(np.array(kept), np.array(own_error), FLAT_ERROR)),
        kept=kept,
        spread=SPREAD * mixed_error(np.array(kept), own_error * pattern, FLAT_ERROR),
        turn=_turn(solver),
        points=len(solver.body.members),
        frames=int(cleaned.trusted.sum()),
        sheet=isinstance(attempt, Stretchless),
        scenery=is_scenery(cleaned.tracks),
    )


def _turn(solver: BodySolver) -> float:
    return apparent_turn(solver.body.cleaned.tracks[solver.body.cleaned.trusted])
