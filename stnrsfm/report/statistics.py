"""Scores over scenes or draws, and whether two methods differ by more than chance."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from stnrsfm.harness.studies.records import Record
from stnrsfm.numerics import Array

LEVEL = 0.05
SAME = 1e-9  # relative differences below this are rounding


@dataclass(frozen=True)
class Sample:
    """One score for each unit. The units are the draws of one cell, or else rows with the mean of their draws."""

    values: Array
    data: Sequence[Hashable]  # what each unit saw
    are_draws: bool

    @classmethod
    def of_draws(cls, runs: Sequence[Record], metric: str) -> "Sample":
        """Take runs that differ only in their seed."""
        return cls(np.array([run.metrics[metric] for run in runs]), [run.data_checksum for run in runs], True)

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Record]], metric: str) -> "Sample":
        """Take each row's draws. A single row is a sample of those draws."""
        if len(rows) == 1:
            return cls.of_draws(rows[0], metric)
        values = np.array([fmean(run.metrics[metric] for run in row) for row in rows])
        return cls(values, [frozenset(run.data_checksum for run in row) for row in rows], False)

    def distinct(self) -> Array:
        """Return one score for each distinct scene or draw.

        Rows with the same data are one scene, with their mean score. Draws with the same data are distinct only if the
        method has chance of its own, which shows in their scores.
        """
        by_data = defaultdict(list)
        for data, value in zip(self.data, self.values.tolist(), strict=True):
            by_data[data].append(value)
        scores: list[float] = []
        for values in by_data.values():
            scores += values if self.are_draws and not _is_constant(values) else [fmean(values)]
        return np.array(scores)

    def mean(self) -> float:
        """Return the mean of the distinct scores."""
        return fmean(self.distinct())

    def spread(self) -> float | None:
        """Return their standard deviation, or None if there is only one."""
        scores = self.distinct()
        return float(scores.std(ddof=1)) if len(scores) > 1 else None


def _is_constant(values: Sequence[float]) -> bool:
    return max(values) - min(values) <= SAME * max(abs(values[0]), 1)


class Difference(NamedTuple):
    """A mean, with its 95 % interval and the p-value of its being zero."""

    mean: float
    low: float
    high: float
    p: float
    uncorrected_p: float


def mean_with_interval(sample: Sample) -> Difference | None:
    """Test a mean against zero by Student's t. Return None without two distinct scores."""
    scores = sample.distinct()
    if (count := len(scores)) < 2:
        return None
    mean, error = float(scores.mean()), float(scores.std(ddof=1) / np.sqrt(count))
    if _is_constant(scores.tolist()):  # t is undefined, so the sign test decides
        p = 2.0 ** (1 - count) if abs(mean) > SAME else 1.0
        return Difference(mean, mean, mean, p, p)
    margin, p = error * float(stdtrit(count - 1, 1 - LEVEL / 2)), 2 * float(stdtr(count - 1, -abs(mean) / error))
    return Difference(mean, mean - margin, mean + margin, p, p)


def paired_test(sample: Sample, other: Sample) -> Difference | None:
    """Apply the paired t-test to `sample` minus `other`, whose units go together in order."""
    data = list(zip(sample.data, other.data, strict=True))
    return mean_with_interval(Sample(sample.values - other.values, data, sample.are_draws))


def holm_corrected(tests: Sequence[Difference]) -> list[Difference]:
    """Correct p-values for the number of tests, by Holm's method (Scand. J. Statist., 1979).

    If no difference is real, the chance that any corrected p-value is below a level is then at most that level.
    """
    p = np.array([test.uncorrected_p if np.isfinite(test.uncorrected_p) else 1.0 for test in tests])
    order = np.argsort(p)
    p[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return [test._replace(p=float(corrected)) for test, corrected in zip(tests, p, strict=True)]
