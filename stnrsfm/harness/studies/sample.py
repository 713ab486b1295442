"""Scores over scenes or draws, in which each distinct scene or draw counts once."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from stnrsfm.harness.studies.records import Record
from stnrsfm.numerics import Array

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

    @classmethod
    def of_scenes(cls, runs: Sequence[Record], metric: str) -> "Sample":
        """Take one run for each row."""
        return cls.of_rows([[run] for run in runs], metric)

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
            scores += values if self.are_draws and not is_constant(values) else [fmean(values)]
        return np.array(scores)

    def mean(self) -> float:
        """Return the mean of the distinct scores."""
        return fmean(self.distinct())

    def spread(self) -> float | None:
        """Return their standard deviation, or None if there is only one."""
        scores = self.distinct()
        return float(scores.std(ddof=1)) if len(scores) > 1 else None


def is_constant(values: Sequence[float]) -> bool:
    """Tell whether the values differ by no more than rounding."""
    return max(values) - min(values) <= SAME * max(abs(values[0]), 1)
