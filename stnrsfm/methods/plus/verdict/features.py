"""What a clip alone says of its depth. Its posterior is far too sure of itself, so that is one feature among several.

experiments/fitting/verdict.py fits the coefficients.
"""

import numpy as np
from scipy.special import expit

from stnrsfm.methods.plus.body.sheet import Sheet
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.terms.shape_prior import ShapePrior
from stnrsfm.methods.plus.verdict.error_estimate import ErrorEstimate, kept_share
from stnrsfm.models.scales import EXACT
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, rms_radius
from stnrsfm.scene import LEAST_POINTS

# On the belief in the mirror image and on `features`: the log odds that the depth is real.
ODDS = np.array([2.95, 0.11, 2.75, 1.58, -2.54, 1.12, 0.96, -12.54, -10.46])
SHARE = np.array([0.63, 0.12])  # on `share_features`: the log of the share of flat's error that is then left
SHEET_ERROR = np.array([0.69, -1.26])  # on `sheet_features`
FLAT_SHEET_ERROR = 0.12  # what zero depth scores on a sheet


def features(explanation: Explanation) -> Array:
    """Six logarithms, the share of the observations that are unseen, and a one.

    They are of the posterior's spread in depth, the turn that the image shows, the turn that the result claims, how
    far a usual point strays from a rigid body's, the number of spare points, and the number of frames.
    """
    body, state, prior = explanation.body, explanation.state, explanation.term(ShapePrior)
    assert prior is not None
    turns, shapes = prior.turns(state.pose)[prior.trusted], prior.on_steady_points(state.pose)[prior.trusted]
    radius = rms_radius(centred(shapes))
    straying = np.median(np.linalg.norm((shapes - turns.mT @ prior.mean)[:, :2], axis=1)) / radius
    spread = np.mean(np.sqrt(state.depth_variance()[prior.trusted].mean(axis=1))) / radius
    turn, claimed = np.radians(body.shown_turn), prior.turn(state.pose)
    values = [spread, turn, claimed, straying, len(body.members) - LEAST_POINTS, len(shapes)]
    return np.r_[np.log(np.array(values) + EXACT), np.mean(body.cleaned.weights == 0), 1]


def share_features(values: Array, flat: float) -> Array:
    """From `features`: the logarithm of the posterior's spread over the error of zero depth, and a one."""
    return np.array([values[0] - np.log(flat), 1])


def believed_share(log_odds: Array, mirror_belief: Array | float) -> Array:
    """Of the depth. An unclear mirror image takes its share, beside counting against the odds."""
    return kept_share(expit(log_odds)) * mirror_belief


def clip_estimate(values: Array, mirror_belief: float, flat: float) -> ErrorEstimate:
    kept = believed_share(ODDS @ np.r_[mirror_belief, values], mirror_belief)
    return ErrorEstimate(float(kept), float(min(np.exp(SHARE @ share_features(values, flat)), 1)), flat)


def sheet_features(sheet: Sheet, points: Array) -> Array:
    """The logarithm of the links' misfit over the sheet's size in the image, which sets its perspective, and a one."""
    return np.log([(sheet.strain + 1e-4) / rms_radius(centred(points[:, :2] / points[:, 2:])), np.e])


def sheet_estimate(sheet: Sheet, points: Array) -> ErrorEstimate:
    error = float(np.exp(SHEET_ERROR @ sheet_features(sheet, points)))
    return ErrorEstimate(1.0, min(error / FLAT_SHEET_ERROR, 1), max(error, FLAT_SHEET_ERROR))
