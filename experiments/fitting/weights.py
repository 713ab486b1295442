"""From cases to the weights of a calibration."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from scipy.optimize import least_squares, minimize
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from experiments.fitting.cases import SHARES, Case, Depth, Frames, Mirror, Tilt
from stnrsfm.methods.plus.verdict.calibration import Calibration
from stnrsfm.methods.plus.verdict.error_estimate import USEFUL, error_over_flat, flat_error, kept_share
from stnrsfm.methods.plus.verdict.features import (
    FEATURE_SETS,
    error_features,
    first_error,
    flat_features,
    odds_features,
)
from stnrsfm.numerics import Array
from stnrsfm.report.trust import FACTOR

WORSE_THAN_FLAT = 32.0  # how much more it costs to be worse than zero depth than it pays to be better
GOOD, POOR = 0.6, 0.85  # of zero depth's error
RIDGE = 1e-3  # on the weights of standardised features

Kind = TypeVar("Kind", Depth, Mirror, Tilt, Frames)


def calibrated(cases: Mapping[str, Sequence[Case]], without: str | None = None) -> Calibration:
    """Fit the verdict's weights to the cases of each kind of body, except the kind `without`.

    Its depths stay among the cases with a weight of zero, so that the ways that only it takes still get their names.
    """

    def only(kind: type[Kind]) -> tuple[list[Kind], Array]:
        """Return the cases of one type, and their weights. A kind of body counts by the root of its number of cases."""
        used = (name for name in cases if name != without or kind is Depth)
        groups = {name: [case for case in cases[name] if isinstance(case, kind)] for name in used}
        weights = np.array([(name != without) * len(group) ** -0.5 for name, group in groups.items() for _ in group])
        return [case for group in groups.values() for case in group], weights / weights.sum()

    return Calibration(
        *_of_depth(*only(Depth)), _of_mirrors(*only(Mirror)), _of_tilts(*only(Tilt)), _of_frames(*only(Frames))
    )


class _Design:
    """Named features as a matrix. Each explanation has a constant feature of 1, by which the others are centred."""

    def __init__(self, features: Sequence[Mapping[str, float]]) -> None:
        self.names = sorted({name for of_case in features for name in of_case})
        values = np.array([[of_case.get(name, np.nan) for name in self.names] for of_case in features])
        used = ~np.isnan(values)
        self.ones = np.isin(self.names, list(FEATURE_SETS))
        self.change = np.eye(len(self.names))
        scaled_columns = np.flatnonzero(~self.ones) if self.ones.any() else np.arange(0)
        for column in scaled_columns:
            among = values[used[:, column], column]
            ways = self.ones & used[used[:, column]].any(axis=0)
            self.change[column, column], self.change[ways, column] = np.array([1, -among.mean()]) / (among.std() + 0.1)
        self.values = np.nan_to_num(values) @ self.change

    def ridge(self, weights: Array) -> float:
        """Penalise the weights, so that a way of which little is known is taken to be like the others."""
        return RIDGE * (np.sum(weights**2) - np.sum(weights[self.ones]) ** 2 / self.ones.sum())

    def named(self, weights: Array) -> dict[str, float]:
        """Return the weights of the unscaled features, by name."""
        return dict(zip(self.names, (self.change @ weights).tolist(), strict=True))


def _of_depth(cases: list[Depth], weights: Array) -> tuple[dict[str, float], dict[str, float], dict[str, float]]:
    """Fit how much of each depth to keep, and then what error that leaves."""
    errors = np.array([case.errors for case in cases])
    evidence = [case.evidence for case in cases]
    beliefs, reliefs, firsts = np.array(
        [(each.mirror_belief, each.signs.relief, first_error(each)) for each in evidence]
    ).T
    of_odds, of_error, of_flat = (
        _Design(list(map(features, evidence))) for features in (odds_features, error_features, flat_features)
    )
    whole = errors[:, -1] / errors[:, 0]
    curves = np.polyfit(SHARES, (errors / errors[:, :1]).T ** 2, 4)  # smooth, so that a descent does not stall

    def over_flat(odds: Array) -> Array:
        squares = np.polyval(curves, kept_share(expit(of_odds.values @ odds)) * beliefs)
        return np.sqrt(np.maximum(squares, (errors.min(axis=1) / errors[:, 0]) ** 2))

    def cost_of_keeping(odds: Array) -> float:
        ratios = over_flat(odds)
        return float(weights @ (np.log(ratios) + WORSE_THAN_FLAT * _hinge(ratios - 1.04, 0.02)) + of_odds.ridge(odds))

    def first_guess(design: _Design, values: Array, among: Array) -> Array:
        return np.linalg.lstsq(design.values[among], values[among])[0]

    odds = minimize(cost_of_keeping, first_guess(of_odds, 6 * (USEFUL - np.minimum(whole, 1.2)), weights > 0)).x
    real, true = kept_share(expit(of_odds.values @ odds)), over_flat(odds) * errors[:, 0]

    def cost_of_stating(both: Array) -> float:
        error, guess = np.split(both, [len(of_error.names)])
        flat = flat_error(real, reliefs, of_flat.values @ guess)
        stated = flat * error_over_flat(real * beliefs, np.exp(firsts + of_error.values @ error) / flat, beliefs)
        return float(weights @ np.log1p((np.log(stated / true) / np.log(FACTOR)) ** 2) + 0.4 * of_error.ridge(error))

    start = np.r_[
        first_guess(of_error, np.log(errors[:, -1]) - firsts, (weights > 0) & (whole < POOR)),
        first_guess(of_flat, np.log(errors[:, 0]), weights > 0),
    ]
    error, flat = np.split(minimize(cost_of_stating, start).x, [len(of_error.names)])
    return of_odds.named(odds), of_error.named(error), of_flat.named(flat)


def _hinge(values: Array, softness: float) -> Array:
    return softness * np.logaddexp(0, values / softness)


def _of_mirrors(cases: list[Mirror], weights: Array) -> Array:
    """Fit the weights of the margins, on the cases in which one of the two mirror images is of any use."""
    margins, errors = (np.array(column) for column in zip(*cases, strict=True))
    useful, spread = errors.min(axis=1) < POOR, margins.std(axis=0)
    right = (margins * np.sign(errors[:, 1:] - errors[:, :1]) / spread)[useful]
    fit = LogisticRegression(fit_intercept=False).fit(
        np.r_[right, -right], np.repeat([1, 0], len(right)), np.tile(weights[useful] / weights[useful].mean(), 2)
    )
    return fit.coef_[0] / spread


def _of_tilts(cases: list[Tilt], weights: Array) -> Array:
    values, errors = (np.array(column) for column in zip(*cases, strict=True))
    scale = np.sqrt(weights / weights.mean())
    return least_squares(
        lambda fitted: np.r_[scale * (values @ fitted - np.log(errors + 0.01)), fitted], 0 * values[0], loss="soft_l1"
    ).x


def _of_frames(cases: list[Frames], weights: Array) -> Array:
    scales = [np.sqrt(weight / max(len(case.errors), 1)) for case, weight in zip(cases, weights, strict=True)]
    pairs = [(scale, case) for scale, case in zip(scales, cases, strict=True) if len(case.errors)]
    values = np.concatenate([scale * (case.features - case.features.mean(axis=0)) for scale, case in pairs])
    errors = np.concatenate([scale * np.log(case.errors / np.exp(np.log(case.errors).mean())) for scale, case in pairs])
    return np.linalg.lstsq(values, errors)[0]
