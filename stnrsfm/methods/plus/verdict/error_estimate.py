"""What to expect of a body's depth. A body model, the floor and the clip alone all answer in these terms."""

from typing import NamedTuple

import numpy as np

from stnrsfm.models.floor.checks import depth_errors
from stnrsfm.models.floor.fit import BodyFit, FloorFit
from stnrsfm.models.floor.upright import placed
from stnrsfm.models.scales import SAMPLED_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import scaled_alignments
from stnrsfm.numerics.geometry import evenly, flattened

SURE = 0.9  # the belief from which a body keeps all its depth, so that a good one is not dented
USEFUL = 0.7  # of zero depth's error; a body that expects less is reliable, with a margin for erring in that
SPREAD = 1.4  # the standard deviation of a depth, in radii, over the error, which forgives a turn and a scale
FLAT_ERROR = 0.29  # what zero depth usually scores; it stands in where the result shows too little relief
RELIEF_WEIGHT = 0.75  # in the geometric mean of that, and of what it scores if the result is right


class ErrorEstimate(NamedTuple):
    """Errors are `e3d_scaled_body`."""

    kept: float  # the share of the depth that is believed; the rest is taken away
    share: float  # of `flat`, which is left if the depth is real
    flat: float = FLAT_ERROR  # the error of zero depth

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

    def unshrunk(self) -> "ErrorEstimate":
        """With all the depth, and no more trust in it."""
        return ErrorEstimate(1.0, self.of_flat, self.flat)


def kept_share(belief: Array) -> Array:
    """Of the depth. Shrinking by the belief minimises the expected square of the error."""
    return np.clip(belief / SURE, 0, 1)


def error_over_flat(kept: Array, share: Array) -> Array:
    """Such a shrunk depth takes away `kept`² of the squared error that a real one would."""
    return np.sqrt(1 - kept**2 * (1 - np.minimum(share, 1) ** 2))


def model_estimate(spread: float, flat: float) -> ErrorEstimate:
    """A model's posterior is taken at its word. Its `spread` in depth is in radii of the body."""
    return ErrorEstimate(1.0, min(spread / SPREAD / flat, 1), flat)


def flat_error(points: Array, seen: Array, pinhole: bool) -> float:
    """What zero depth is expected to score on a body that seems to be at these points (F, 3, P) of the camera."""
    sample = evenly(len(points), SAMPLED_FRAMES)
    truth = np.where(seen[sample, None], points[sample], np.nan)
    errors = scaled_alignments(flattened(points[sample], 0, pinhole), truth, may_mirror=False)[1]
    relief = np.nanmean(errors) if np.any(errors > 0.01) else FLAT_ERROR
    return float(relief**RELIEF_WEIGHT * FLAT_ERROR ** (1 - RELIEF_WEIGHT))


def floor_estimate(floor: FloorFit, fit: BodyFit) -> ErrorEstimate:
    """A body without a model is believed as far as the posterior is narrow, and the fits from other tilts agree."""
    errors, frames, camera = depth_errors(floor, fit), fit.frames, floor.camera
    points = camera.turn @ placed(frames.shapes(), fit.places) + fit.body.origin
    flat = flat_error(points, frames.seen, pinhole=True)
    if fit.model is not None:
        return model_estimate(errors.own, flat)
    # The Gaussian was learned from these very frames, so it claims too much: the more, the fewer they are.
    share = min(np.sqrt((errors.own / errors.flat) ** 2 + 1 / fit.footage.effective_frames), 1)
    return ErrorEstimate(float(kept_share(fit.agreement * np.sqrt(1 - share**2))), share, flat)
