"""What a clip alone says of its depth. Its posterior is far too sure of itself, so that is one sign among several.

experiments/fitting/verdict.py fits the coefficients.
"""

import numpy as np
from scipy.special import expit

from stnrsfm.methods.plus.body.hypothesis import Estimated, Inextensible
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.outlook import Outlook, kept_share
from stnrsfm.models.scales import EXACT
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, rms_radius
from stnrsfm.scene import LEAST_POINTS

# On the belief in the mirror image and on `signs`: the log odds that the depth is real.
ODDS = np.array([2.95, 0.11, 2.75, 1.58, -2.54, 1.12, 0.96, -12.54, -10.46])
SHARE = np.array([0.63, 0.12])  # on `share_signs`: the log of the share of flat's error that is then left
SHEET_ERROR, FLAT_SHEET_ERROR = np.array([0.69, -1.26]), 0.12  # on `sheet_signs`; and what zero depth scores on a sheet


def signs(body: BodyTracks, hypothesis: Estimated) -> Array:
    """Six logarithms, the share of the observations that are unseen, and a one.

    They are of the posterior's spread in depth, the turn that the image shows, the turn that the result claims, how
    far a usual point strays from a rigid body's, the number of spare points, and the number of frames.
    """
    cleaned, prior, pose = body.cleaned, hypothesis.estimator.shape_prior, hypothesis.estimator.pose
    turns, shapes = prior.turns(pose)[prior.trusted], prior.on_steady_points(pose)[prior.trusted]
    radius = rms_radius(centred(shapes))
    straying = np.median(np.linalg.norm((shapes - turns.mT @ prior.mean)[:, :2], axis=1)) / radius
    spread = np.mean(np.sqrt(hypothesis.estimator.depth_variance()[prior.trusted].mean(axis=1))) / radius
    turn = np.radians(body.shown_turn)
    values = [spread, turn, claimed_turn(hypothesis), straying, len(body.members) - LEAST_POINTS, len(shapes)]
    return np.r_[np.log(np.array(values) + EXACT), np.mean(cleaned.weights == 0), 1]


def claimed_turn(hypothesis: Estimated) -> float:
    """The RMS spread of the directions from which the result sees the body; in radians, while it is small."""
    prior = hypothesis.estimator.shape_prior
    return float(np.linalg.norm(prior.turns(hypothesis.estimator.pose)[prior.trusted, :, 2].std(axis=0)))


def share_signs(values: Array, flat: float) -> Array:
    """From `signs`: the logarithm of the posterior's spread over the error of zero depth, and a one."""
    return np.array([values[0] - np.log(flat), 1])


def believed_share(log_odds: Array, mirror_belief: Array | float) -> Array:
    """Of the depth. An unclear mirror image takes its share, beside counting against the odds."""
    return kept_share(expit(log_odds)) * mirror_belief


def clip_outlook(values: Array, mirror_belief: float, flat: float) -> Outlook:
    kept = believed_share(ODDS @ np.r_[mirror_belief, values], mirror_belief)
    return Outlook(float(kept), float(min(np.exp(SHARE @ share_signs(values, flat)), 1)), flat)


def sheet_signs(hypothesis: Inextensible) -> Array:
    """The logarithm of the links' misfit over the sheet's size in the image, which sets its perspective, and a one."""
    size = rms_radius(centred(hypothesis.points[:, :2] / hypothesis.points[:, 2:]))
    return np.log([(hypothesis.strain + 1e-4) / size, np.e])


def sheet_outlook(hypothesis: Inextensible) -> Outlook:
    error = float(np.exp(SHEET_ERROR @ sheet_signs(hypothesis)))
    return Outlook(1.0, min(error / FLAT_SHEET_ERROR, 1), max(error, FLAT_SHEET_ERROR))
