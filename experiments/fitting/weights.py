"""From cases to the weights of a calibration."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from scipy.optimize import least_squares, minimize
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from experiments.fitting.cases import SHARES, Case, Depth, Frames, Mirror, Tilt
from stnrsfm.harness.report.trust import FACTOR
from stnrsfm.methods.plus.verdict.calibration import Calibration
from stnrsfm.methods.plus.verdict.error_estimate import (
    USEFUL,
    error_features,
    error_over_flat,
    flat_error,
    flat_features,
    kept_share,
    odds_features,
)
from stnrsfm.methods.plus.verdict.evidence import WAYS
from stnrsfm.numerics import Array

WORSE_THAN_FLAT = 32.0  # how much more it costs to be worse than zero depth than it pays to be better
WRONGLY_VOUCHED = 8.0  # how much more it costs to vouch for a poor depth than to doubt a good one
GOOD, POOR = 0.6, 0.85  # of zero depth's error
RIDGE = 1e-3  # on the weights of standardised features
ONES = np.cumsum([0, *(1 + checks for checks in WAYS.values())])[:-1]  # the place of each way's one; its checks follow

Kind = TypeVar("Kind", Depth, Mirror, Tilt, Frames)


def calibrated(cases: Mapping[str, Sequence[Case]]) -> Calibration:
    """From the cases of each kind of body."""

    def only(kind: type[Kind]) -> tuple[list[Kind], Array]:
        """And their weights. A kind of body counts by the root of its number of cases."""
        groups = [[case for case in own if isinstance(case, kind)] for own in cases.values()]
        weights = np.array([len(group) ** -0.5 for group in groups for _ in group])
        return [case for group in groups for case in group], weights / weights.sum()

    return Calibration(
        *_of_depth(*only(Depth)), _of_mirrors(*only(Mirror)), _of_tilts(*only(Tilt)), _of_frames(*only(Frames))
    )


def _standardising(values: Array) -> Array:
    """The matrix that centres and scales the features, by way of each way's one. That leaves those ones as they are."""
    change = np.eye(values.shape[1])
    for column in np.setdiff1d(np.arange(values.shape[1]), ONES):
        own = np.array([one for one in ONES if values[values[:, one] == 1, column].any()], dtype=int)  # that use it
        among = values[values[:, own].any(axis=1), column]
        mean, spread = (among.mean(), among.std() + 0.1) if len(among) else (0, np.inf)
        change[column, column], change[own, column] = 1 / spread, -mean / spread
    return change


def _ridge(weights: Array) -> float:
    """A way of which little is known is taken to be like the others."""
    return RIDGE * (np.sum(weights**2) - np.sum(weights[ONES]) ** 2 / len(ONES))


def _of_depth(cases: list[Depth], weights: Array) -> tuple[Array, Array, Array]:
    """First how much of each depth to keep; then what error that leaves."""
    errors, evidence = np.array([case.errors for case in cases]), [case.evidence for case in cases]
    beliefs, reliefs = np.array([(own.mirror_belief, own.signs.relief) for own in evidence]).T
    of_odds, of_error, of_flat = (
        np.array(list(map(own, evidence))) for own in (odds_features, error_features, flat_features)
    )
    odds_change, error_change = _standardising(of_odds), _standardising(of_error)
    of_odds, of_error, whole = of_odds @ odds_change, of_error @ error_change, errors[:, -1] / errors[:, 0]
    curves = np.polyfit(SHARES, (errors / errors[:, :1]).T ** 2, 4)  # smooth, so that a descent does not stall

    def over_flat(odds: Array) -> Array:
        squares = np.polyval(curves, kept_share(expit(of_odds @ odds)) * beliefs)
        return np.sqrt(np.maximum(squares, (errors.min(axis=1) / errors[:, 0]) ** 2))

    def cost_of_keeping(odds: Array) -> float:
        ratios = over_flat(odds)
        return float(weights @ (np.log(ratios) + WORSE_THAN_FLAT * _hinge(ratios - 1.04, 0.02)) + _ridge(odds))

    odds = minimize(cost_of_keeping, np.linalg.lstsq(of_odds, 6 * (USEFUL - np.minimum(whole, 1.2)))[0]).x
    real, ratios = kept_share(expit(of_odds @ odds)), over_flat(odds)

    def cost_of_stating(both: Array) -> float:
        error, guess = np.split(both, [of_error.shape[1]])
        flat = flat_error(real, reliefs, of_flat @ guess)
        stated = error_over_flat(real * beliefs, np.exp(of_error @ error) / flat)
        misses = np.log(stated * flat / (ratios * errors[:, 0])) / np.log(FACTOR)
        wrong = WRONGLY_VOUCHED * (ratios > POOR) * _hinge(USEFUL + 0.05 - stated, 0.03)
        wrong += (ratios < GOOD) * _hinge(stated - USEFUL + 0.05, 0.03)
        return float(weights @ (np.log1p(misses**2) / 4 + wrong) + _ridge(error) / 4)

    good = whole < POOR
    start = np.r_[
        np.linalg.lstsq(of_error[good], np.log(errors[good, -1]))[0], np.linalg.lstsq(of_flat, np.log(errors[:, 0]))[0]
    ]
    error, flat = np.split(minimize(cost_of_stating, start).x, [of_error.shape[1]])
    return odds_change @ odds, error_change @ error, flat


def _hinge(values: Array, softness: float) -> Array:
    return softness * np.logaddexp(0, values / softness)


def _of_mirrors(cases: list[Mirror], weights: Array) -> Array:
    """Only where one of the two is of any use does it matter which."""
    margins, errors = (np.array(own) for own in zip(*cases, strict=True))
    useful, spread = errors.min(axis=1) < POOR, margins.std(axis=0)
    right = (margins * np.sign(errors[:, 1:] - errors[:, :1]) / spread)[useful]
    fit = LogisticRegression(fit_intercept=False).fit(
        np.r_[right, -right], np.repeat([1, 0], len(right)), np.tile(weights[useful] / weights[useful].mean(), 2)
    )
    return fit.coef_[0] / spread


def _of_tilts(cases: list[Tilt], weights: Array) -> Array:
    values, errors = (np.array(own) for own in zip(*cases, strict=True))
    scale = np.sqrt(weights / weights.mean())
    return least_squares(
        lambda own: np.r_[scale * (values @ own - np.log(errors + 0.01)), own], 0 * values[0], loss="soft_l1"
    ).x


def _of_frames(cases: list[Frames], weights: Array) -> Array:
    scales = [np.sqrt(weight / max(len(case.errors), 1)) for case, weight in zip(cases, weights, strict=True)]
    pairs = [(scale, case) for scale, case in zip(scales, cases, strict=True) if len(case.errors)]
    values = np.concatenate([scale * (case.features - case.features.mean(axis=0)) for scale, case in pairs])
    errors = np.concatenate([scale * np.log(case.errors / np.exp(np.log(case.errors).mean())) for scale, case in pairs])
    return np.linalg.lstsq(values, errors)[0]
