"""A paper's claims, each with a test whose outcome is computed from runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.harness.studies.records import NO_DATA, NOT_RUN, STALE, Lookup, Record, status_of
from stnrsfm.harness.studies.study import Claim, Study
from stnrsfm.numerics import Array
from stnrsfm.report.conditions import explained
from stnrsfm.report.reference import Published, published_figures
from stnrsfm.report.scores import Runs, runs_of
from stnrsfm.report.table import Cell, Column, Row, Table
from stnrsfm.report.terms import readable

REPRODUCED, PARTLY, NOT_REPRODUCED = OUTCOMES = ("reproduced", "partly reproduced", "not reproduced")


@dataclass(frozen=True)
class Judgement:
    """The outcome of one claim, in one section of its runs."""

    table: str  # where its evidence is
    claim: str  # its key
    statement: str
    case: str  # the section
    outcome: str  # or why there is none
    test: str  # what the claim had to meet, in a sentence
    evidence: str  # what was measured
    runs: Sequence[Record]


class _Finding(NamedTuple):
    outcome: str
    test: str
    evidence: str


def _values(runs: Runs, metric: str) -> Array:
    """Return one metric of the runs as an array of shape (scenes, columns)."""
    return np.array([[record.metrics[metric] for record in row.values()] for row in runs.values()])


def _columns(runs: Runs) -> list[str]:
    return list(next(iter(runs.values())))


def _names(runs: Runs) -> list[str]:
    """Return the columns' names as a reader knows them."""
    names = []
    for name, run in next(iter(runs.values())).items():
        is_a_variant = run.method == f"{name}_tuned"
        names.append(readable(run.method if is_a_variant else name, [run]))
    return names


def _means(runs: Runs, metric: str) -> str:
    means = _values(runs, metric).mean(axis=0)
    return f"Mean {metric}: " + ", ".join(
        f"{mean:.4f} for {name}" for name, mean in zip(_names(runs), means, strict=True)
    )


def _span(values: Array) -> str:
    ends = (f"{end:.0f}" if np.all(values % 1 == 0) else f"{end:.3f}" for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))


def _counted(claim: Claim, holds: Array, condition: str, measured: str, among: str = "scene") -> _Finding:
    """Judge a condition by the share of the scenes, or of the columns, on which it holds."""
    share = holds.mean() / claim.needed
    if share >= 1:
        outcome = REPRODUCED
    elif share >= 1 / 2:
        outcome = PARTLY
    else:
        outcome = NOT_REPRODUCED
    if len(holds) == 1:
        return _Finding(outcome, f"{condition}.", f"{measured}.")
    extent = f"every {among}" if claim.needed == 1 else f"{claim.needed:.0%} of the {among}s"
    test = f"{condition}, for {extent}. Half as many count as partly reproduced."
    return _Finding(outcome, test, f"It holds for {holds.sum()} of {len(holds)}. {measured}.")


def _within(claim: Claim, runs: Runs, published: Published) -> _Finding:
    """Test that the claim's first metric lies between two limits. Its other metrics are only quoted."""
    (low, high), metrics = claim.limit, claim.metrics
    values = _values(runs, metrics[0])[:, 0]
    if low == high:
        aim = f"{high:g}"
    elif low == 0:
        aim = f"at most {high:g}"
    else:
        aim = f"{low:g} to {high:g}"
    measured = ", ".join(f"{metric} {_span(_values(runs, metric)[:, 0])}" for metric in metrics)
    return _counted(claim, (low <= values) & (values <= high), f"{metrics[0]} is {aim}", f"Measured: {measured}")


def _beats(claim: Claim, runs: Runs, published: Published) -> _Finding:
    """Test on each scene that the first column is lower than every other, or within the claim's limit of the lowest."""
    metric = claim.metrics[0]
    values = _values(runs, metric)
    gap = np.round(values[:, 0] - values[:, 1:].min(axis=1), 9)
    holds, aim = gap < 0, f"the lowest {metric}"
    if claim.limit:
        holds, aim = gap <= claim.limit, f"an {metric} within {claim.limit:g} of the lowest"
    return _counted(claim, holds, f"{_names(runs)[0]} has {aim}", _means(runs, metric))


def _lead(means: Sequence[float]) -> float:
    """Return the share by which the first mean lies below the lowest of the others. It is negative if it is above."""
    rival = min(means[1:])
    if rival == 0:
        return 0.0 if means[0] == 0 else -np.inf
    return round(1 - means[0] / rival, 9)


def _leads(claim: Claim, runs: Runs, published: Published) -> _Finding:
    """Test that the first column has the lowest mean, by at least half of the lead that it has as published."""
    metric, published_means = claim.metrics[0], []
    for name in _columns(runs):
        wanted = claim.reference, name, metric
        figures = [float(figure) for (table, _, *key), figure in published.items() if (table, *key) == wanted]
        if not figures:
            raise InputError(f"the claim '{claim.title}' needs the published {metric} of {name}, and there is none")
        published_means.append(fmean(figures))
    values = _values(runs, metric)
    lead, published_lead = _lead(values.mean(axis=0).tolist()), _lead(published_means)
    if lead <= 0:
        outcome = NOT_REPRODUCED
    elif lead < published_lead / 2:
        outcome = PARTLY
    else:
        outcome = REPRODUCED
    test = (
        f"{_names(runs)[0]} has the lowest mean {metric}, by at least half of its published lead of "
        f"{published_lead:.1%}. A smaller lead counts as partly reproduced."
    )
    standing = f"It leads by {lead:.1%}" if lead > 0 else "It does not lead"
    return _Finding(outcome, test, f"{standing}. {_means(runs, metric)}.")


def _falls(claim: Claim, runs: Runs, published: Published) -> _Finding:
    """Test that each column is lower than the one before it."""
    metric = claim.metrics[0]
    holds = np.all(np.diff(_values(runs, metric), axis=1) < 0, axis=1)
    return _counted(claim, holds, f"{metric} falls from {' to '.join(_names(runs))}", _means(runs, metric))


def _published(claim: Claim, runs: Runs, published: Published) -> _Finding:
    """Test that each column's mean distance from its published figures is within the claim's limit."""
    metrics, distances = claim.metrics, {}
    for place, (column, name) in enumerate(zip(_columns(runs), _names(runs), strict=True)):
        for metric in metrics:
            figures = published_figures(published, claim.reference, list(runs), column, metric)
            label = f"{name} {metric}" if len(metrics) > 1 else name
            distances[label] = np.abs(_values(runs, metric)[:, place] - figures).mean()
    condition = f"The mean distance from the published {' and '.join(metrics)} is at most {claim.limit:.3f}"
    listed = ", ".join(f"{distance:.3f} for {label}" for label, distance in distances.items())
    holds = np.array(list(distances.values())) <= claim.limit
    return _counted(claim, holds, condition, f"Measured: {listed}", "column")


TESTS: dict[str, Callable[[Claim, Runs, Published], _Finding]] = {
    "within": _within,
    "beats": _beats,
    "leads": _leads,
    "falls": _falls,
    "published": _published,
}


def judgements(study: Study, lookup: Lookup, published: Published) -> Iterator[Judgement]:
    """Judge each of a study's claims on each of its sections."""
    for key, claim in study.claims.items():
        for section in claim.sections:
            runs = runs_of(claim, section, lookup)
            records = [record for row in runs.values() for record in row.values()]
            if all(record.metrics.keys() >= set(claim.metrics) for record in records):
                finding = TESTS[claim.test](claim, runs, published)
            else:
                trouble = (record.status for record in records if record.status in ("failed", STALE))
                finding = _Finding(next(trouble, NO_DATA if status_of(records) == NO_DATA else NOT_RUN), "", "")
            yield Judgement(study.name, key, claim.title, section.title, *finding, records)


def claims_table(study: Study, judged: Sequence[Judgement]) -> Table:
    """Build the table of a study's claims, with a section for each claim and a row for each outcome."""
    judged = [judgement for judgement in judged if judgement.table == study.name]
    rows = [
        Row(one.case, [Cell(text, runs=one.runs) for text in (one.outcome, one.evidence)], one.statement)
        for one in judged
    ]
    remarks = {one.statement: f"Test: {one.test}" for one in reversed(judged) if one.test}
    columns = [Column("outcome"), Column("evidence")]
    table = Table(study.name, study.title, columns, rows, study.notes, corner="on", prose=True, remarks=remarks)
    return explained(table, [metric for claim in study.claims.values() for metric in claim.metrics])
