"""Scores over repeats, and whether two methods differ by more than chance."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stnrsfm.harness.report.records import Record
from stnrsfm.numerics import Array

LEVEL = 0.05
SAME = 1e-9  # relative differences below this are rounding


@dataclass(frozen=True)
class Sample:
    """One score for each unit: a draw of one scene, or a scene with the mean of its draws."""

    values: Array
    data: Sequence[tuple[str, ...]]  # the checksums of each unit's runs

    @classmethod
    def of(cls, units: Sequence[Sequence[Record]], metric: str) -> "Sample":
        values = np.array([np.mean([run.metrics[metric] for run in unit]) for unit in units])
        return cls(values, [tuple(run.data_checksum for run in unit) for unit in units])

    def independent(self) -> Array:
        """Units with the same data count once, unless the method's own chance makes their scores differ."""
        alike = defaultdict(list)
        for data, value in zip(self.data, self.values.tolist(), strict=True):
            alike[data].append(value)
        return np.array([value for own in alike.values() for value in (own[:1] if _constant(own) else own)])

    def spread(self) -> float | None:
        """The standard deviation."""
        return float(own.std(ddof=1)) if len(own := self.independent()) > 1 else None


def _constant(values: Sequence[float]) -> bool:
    return max(values) - min(values) <= SAME * max(abs(values[0]), 1)


class Difference(NamedTuple):
    """A mean, with its 95 % interval and the p-value of its being zero."""

    mean: float
    low: float
    high: float
    p: float


def mean_with_interval(sample: Sample) -> Difference | None:
    """By Student's t. None without two independent units."""
    from scipy.stats import binomtest, ttest_1samp  # half a second, which most reports are spared

    if len(values := sample.independent()) < 2:
        return None
    mean = float(values.mean())
    if _constant(values.tolist()):  # t is undefined, so the sign test speaks
        return Difference(mean, mean, mean, float(binomtest(0, len(values)).pvalue) if abs(mean) > SAME else 1)
    test = ttest_1samp(values, 0)
    low, high = test.confidence_interval(1 - LEVEL)
    return Difference(mean, float(low), float(high), float(test.pvalue))


def paired_test(sample: Sample, other: Sample) -> Difference | None:
    """The paired t-test of `sample` minus `other`, whose units go together in order."""
    return mean_with_interval(
        Sample(sample.values - other.values, [a + b for a, b in zip(sample.data, other.data, strict=True)])
    )
