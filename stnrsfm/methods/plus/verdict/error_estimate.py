"""What to expect of a body's depth: the one scale on which its explanations are compared, and its verdict is given."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from stnrsfm.methods.plus.verdict import calibration
from stnrsfm.methods.plus.verdict.evidence import WAYS, Evidence
from stnrsfm.numerics import Array

SURE = 0.9  # the belief from which a body keeps all its depth, so that a good one is not dented
USEFUL = 0.7  # of zero depth's error; a body that expects less is reliable, with a margin for erring in that
SPREAD = 1.4  # the standard deviation of a depth, in radii, over the error, which forgives a turn and a scale
BY_TURNING = ("clip", "sketch", "lookalike")  # the ways that need to see the body from several sides
STEADY = 0.15  # of the strain with no depth
FLAT_ERROR = 0.29  # what zero depth usually scores


class ErrorEstimate(NamedTuple):
    """Errors are `e3d_scaled_body`."""

    kept: float  # the share of the depth that is believed; the rest is taken away
    share: float  # of `flat`, which is left if the depth is real
    flat: float = FLAT_ERROR  # the error of zero depth

    @classmethod
    def of(cls, evidence: Evidence | None) -> "ErrorEstimate":
        """With no evidence, that of zero depth."""
        if evidence is None:
            return cls(0.0, 1.0)
        weights = calibration.fitted()
        real = kept_share(expit(weights.odds @ odds_features(evidence)))
        flat = flat_error(real, evidence.signs.relief, weights.flat @ flat_features(evidence))
        share = min(np.exp(weights.error @ error_features(evidence)) / flat, 1)
        return cls(float(real * evidence.mirror_belief), float(share), float(flat))

    @property
    def of_flat(self) -> float:
        """The expected error over that of zero depth."""
        return float(error_over_flat(np.array(self.kept), np.array(self.share)))

    @property
    def error(self) -> float:
        return self.of_flat * self.flat

    @property
    def reliable(self) -> bool:
        return self.of_flat < USEFUL

    def spread(self, variance: Array) -> Array:
        """The standard deviation of each depth, in radii, from a posterior's `variance` with a mean of 1.

        That says where the depth is vaguer. Half of the error is the whole body's, and is spread evenly.
        """
        return SPREAD * self.flat * np.hypot(self.kept * self.share * np.sqrt((1 + variance) / 2), 1 - self.kept)

    def unshrunk(self) -> "ErrorEstimate":
        """With all the depth, and no more trust in it."""
        return ErrorEstimate(1.0, self.of_flat, self.flat)


def odds_features(evidence: Evidence) -> Array:
    """Bones can be made rigid by inventing depth, so beyond a point, steadier is no better."""
    signs, steadying = evidence.signs, np.logaddexp(evidence.signs.steadying, np.log(STEADY))
    of_turning = np.array([signs.change, signs.shown_turn, signs.points, signs.unseen, evidence.mirror_belief])
    # A model may have a single image, in which nothing is steady. It errs by more than a slight relief, though.
    of_the_shape = (0, signs.relief) if evidence.way == "model" else (steadying, 0)
    return np.r_[_of_its_way(evidence), of_the_shape, (evidence.way in BY_TURNING) * of_turning]


def error_features(evidence: Evidence) -> Array:
    """A model and a sheet hold the lengths themselves, so their strain says little."""
    free = evidence.way not in ("model", "sheet")
    return np.r_[_of_its_way(evidence), free * evidence.signs.strain, free * evidence.signs.points]


def flat_features(evidence: Evidence) -> Array:
    return np.array([1, evidence.signs.change, evidence.signs.unseen, evidence.signs.relief])


def _of_its_way(evidence: Evidence) -> Array:
    """A one and the checks, in the places of their way. The ways share the weights of the signs."""
    return np.concatenate(
        [np.r_[1, evidence.checks] if way == evidence.way else np.zeros(1 + count) for way, count in WAYS.items()]
    )


def flat_error(real: Array, relief: Array | float, guess: Array) -> Array:
    """From two logarithms. As far as its depth is `real`, the result itself shows what zero depth would score."""
    return np.exp(real * relief + (1 - real) * guess)


def kept_share(belief: Array | float) -> Array:
    """Of the depth. Shrinking by the belief minimises the expected square of the error."""
    return np.clip(belief / SURE, 0, 1)


def error_over_flat(kept: Array, share: Array) -> Array:
    """Such a shrunk depth takes away `kept`² of the squared error that a real one would."""
    return np.sqrt(1 - kept**2 * (1 - np.minimum(share, 1) ** 2))
