"""The error to expect of a body's depth. Explanations are compared by it, and the verdict reports it."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from stnrsfm.methods.plus.verdict import calibration
from stnrsfm.methods.plus.verdict.evidence import Evidence
from stnrsfm.methods.plus.verdict.features import error_features, first_error, flat_features, odds_features
from stnrsfm.numerics import Array

SURE = 0.9  # the belief from which a body keeps all its depth, so that a good one is not dented
USEFUL = 0.62  # a body is reliable if it expects less than this share of zero depth's error, which leaves a margin
SPREAD = 1.4  # the standard deviation of a depth, in radii, over the error, which forgives a turn and a scale
FLAT_ERROR = 0.29  # what zero depth usually scores


class ErrorEstimate(NamedTuple):
    """How much of a body's depth is kept, and the error (`e3d_scaled_body`) that is then expected."""

    kept: float  # the share of the depth that is believed; the rest is taken away
    share: float  # the error over `flat`, if the depth is real
    flat: float = FLAT_ERROR  # the error of zero depth
    mirror_belief: float = 1.0  # as the evidence has it; `kept` is already less for that

    @classmethod
    def of(cls, evidence: Evidence | None) -> "ErrorEstimate":
        """Estimate a body's error from the evidence for its depth.

        Without evidence, that is the error of zero depth.
        """
        if evidence is None:
            return cls(0.0, 1.0)
        weights = calibration.fitted()
        real = kept_share(expit(_weighed(weights.odds, odds_features(evidence))))
        flat = flat_error(real, evidence.signs.relief, _weighed(weights.flat, flat_features(evidence)))
        share = min(np.exp(first_error(evidence) + _weighed(weights.error, error_features(evidence))) / flat, 1)
        return cls(float(real * evidence.mirror_belief), float(share), float(flat), evidence.mirror_belief)

    @property
    def relative_error(self) -> float:
        """The expected error over that of zero depth."""
        return float(error_over_flat(np.array(self.kept), np.array(self.share), np.array(self.mirror_belief)))

    @property
    def error(self) -> float:
        return self.relative_error * self.flat

    @property
    def reliable(self) -> bool:
        return self.relative_error < USEFUL

    def spread(self, variance: Array) -> Array:
        """Return the standard deviation of each depth, in radii, from a posterior's `variance` with a mean of 1.

        That variance says where the depth is vaguer, as far as the depth is kept. Half of the error is the whole
        body's.
        """
        return SPREAD * self.error * np.sqrt(1 + self.kept**2 * (variance - 1) / 2)

    def applied(self, shrinking: bool, modelled: bool) -> "ErrorEstimate":
        """Return the estimate of the depth that the result gets: shrunk, or whole and with no more trust in it.

        A reliable depth that the body's own turning has measured stays whole. A model only guesses, and so is shrunk.
        """
        if shrinking and (modelled or not self.reliable):
            return self
        return ErrorEstimate(1.0, self.relative_error, self.flat)


def _weighed(weights: dict[str, float], features: dict[str, float]) -> float:
    return sum(weights[name] * value for name, value in features.items())


def flat_error(real: Array, relief: Array | float, guess: Array | float) -> Array:
    """Estimate the error of zero depth, between the logarithms `relief` and `guess`.

    As far as its depth is `real`, the result's own relief shows what zero depth would score.
    """
    return np.exp(real * relief + (1 - real) * guess)


def kept_share(belief: Array | float) -> Array:
    """Return the share of a depth that is kept, given the belief that it is real."""
    return np.clip(belief / SURE, 0, 1)


def error_over_flat(kept: Array, share: Array, mirror_belief: Array) -> Array:
    """Return the error to expect after shrinking the depth to `kept`, over the error of zero depth.

    With the chance p that the depth is real, keeping k of it takes away 2pk − k² of the squared error that it could.
    Being worse than zero depth is made dear, so less is kept than is believed: with a clear mirror, p is about √k.
    """
    return np.sqrt(1 - (2 * np.sqrt(kept * mirror_belief) * kept - kept**2) * (1 - np.minimum(share, 1) ** 2))
