"""Deciding whether a fitted floor is real, and how well it gives heights."""

import numpy as np

from stnrsfm.methods.plus.verdict import calibration
from stnrsfm.methods.plus.verdict.error_estimate import ErrorEstimate
from stnrsfm.methods.plus.verdict.evidence import floor_evidence
from stnrsfm.methods.plus.verdict.signs import softened_log
from stnrsfm.models.floor.fit import BodyFit, FloorFit
from stnrsfm.models.scales import CLEAR_CHANGE, EXACT, KNOWN_TILT, TILT_SPREAD
from stnrsfm.numerics import Array


def turn_on_the_floor(body: BodyFit) -> float:
    """Return the RMS angle in radians of a body's heading about its mean.

    From above, that is a turn within the image.
    """
    headings = np.exp(1j * body.places[:, 0])
    return float(np.sqrt(np.mean(np.angle(headings * headings.mean().conj()) ** 2)))


class JudgedFloor:
    """A fit, with the evidence and the estimate for each of its bodies."""

    def __init__(self, fit: FloorFit) -> None:
        self.fit = fit
        self.evidence = [floor_evidence(fit, body) for body in fit.bodies]
        self.estimates = list(map(ErrorEstimate.of, self.evidence))
        self.relative_error = float(np.mean([estimate.relative_error for estimate in self.estimates]))
        self._steadying = float(np.mean([evidence.signs.steadying for evidence in self.evidence]))
        self._turn = min(max(map(turn_on_the_floor, fit.bodies)), 1)
        self._modelled = any(body.model is not None for body in fit.bodies)

    def tilt_features(self) -> Array:
        """Return the features that predict the error of the tilt.

        The fit's own spread does not suffice. It is far too narrow for bodies that keep their heading, since a line
        lies in many planes.
        """
        return np.array([np.log(self.fit.tilt_spread + KNOWN_TILT / 10), softened_log(self._turn), self._steadying, 1])

    def tilt_error(self) -> float:
        """Return the error to expect of "up", in radians.

        It is small with a body model, which has an "up" of its own.
        """
        if self._modelled:
            return float(np.hypot(self.fit.tilt_spread, KNOWN_TILT))
        usual = np.exp(calibration.fitted().tilt @ self.tilt_features())
        return float(max(usual, min(KNOWN_TILT / (self._turn + EXACT), 1)))  # only turning shows the tilt at all

    def is_a_floor(self, moved: float = 0.0) -> bool:
        """Tell whether the floor explains the tracks clearly better than none, and knows its tilt better than a guess.

        Shrinking the depth may have `moved` the tilt by so many radians.
        """
        return (self._modelled or self._steadying < -CLEAR_CHANGE) and max(self.tilt_error(), moved) < TILT_SPREAD / 2
