"""Whether a floor that has been fitted may be called one, and how well it gives heights."""

import numpy as np

from stnrsfm.methods.plus.verdict import calibration
from stnrsfm.methods.plus.verdict.evidence import floor_evidence, softened_log
from stnrsfm.models.floor.fit import BodyFit, FloorFit
from stnrsfm.models.scales import CLEAR_CHANGE, KNOWN_TILT, TILT_SPREAD
from stnrsfm.numerics import Array


def turn_on_the_floor(body: BodyFit) -> float:
    """RMS radians about its mean heading. A camera above it sees mostly a turn within the image, which also counts."""
    headings = np.exp(1j * body.places[:, 0])
    return float(np.sqrt(np.mean(np.angle(headings * headings.mean().conj()) ** 2)))


def steadying(floor: FloorFit) -> float:
    """The log of how much the bodies' near points strain on this floor, over the same with no floor and no heights."""
    return float(np.mean([floor_evidence(floor, body).signs.steadying for body in floor.bodies]))


def tilt_features(floor: FloorFit) -> Array:
    """The fit's own spread is far too narrow for bodies that keep their heading, since a line lies in many planes."""
    turn = max(map(turn_on_the_floor, floor.bodies))
    return np.array([np.log(floor.tilt_spread + KNOWN_TILT / 10), softened_log(min(turn, 1)), steadying(floor), 1])


def tilt_error(floor: FloorFit) -> float:
    """The error to expect of "up", in radians. A model has an "up" of its own, which a body that stands shows."""
    if any(body.model is not None for body in floor.bodies):
        return float(np.hypot(floor.tilt_spread, KNOWN_TILT))
    return float(np.exp(calibration.fitted().tilt @ tilt_features(floor)))


def is_a_floor(floor: FloorFit, moved: float = 0.0) -> bool:
    """It must explain the tracks clearly better than none, and know its tilt much better than a guess does.

    Shrinking may have `moved` that by so many radians.
    """
    modelled = any(body.model is not None for body in floor.bodies)
    return (modelled or steadying(floor) < -CLEAR_CHANGE) and max(tilt_error(floor), moved) < TILT_SPREAD / 2
