"""An experiment's table with one row for each method, the best first."""

from dataclasses import replace

from stnrsfm.harness.report.comparison import metric_heading
from stnrsfm.harness.report.experiment import Experiment
from stnrsfm.harness.report.records import Lookup
from stnrsfm.harness.report.scores import draws_of, formatted, mean_cell, scored_cells, units_of
from stnrsfm.harness.report.statistics import LEVEL, Sample, mean_with_interval
from stnrsfm.harness.report.table import Cell, Column, Row, Table
from stnrsfm.harness.report.terms import column_label, explained


def leaderboard(experiment: Experiment, lookup: Lookup) -> Table:
    """The first metric over all scenes, with its interval, and in each section. Then the other metrics."""
    sections = {own.title: list(draws_of(experiment, own, lookup).values()) for own in experiment.scored_sections()}
    (metric, *others), digits = experiment.metrics, experiment.digits
    units = units_of([row for rows in sections.values() for row in rows])
    whole = scored_cells(experiment, units, metric)

    def cells(name: str) -> list[Cell]:
        cell, texts = whole[name], ["", ""]
        if cell.is_number and (mean := mean_with_interval(Sample.of(units[name], metric))):
            texts[0] = f"{formatted(mean.low, metric, digits)} to {formatted(mean.high, metric, digits)}"
        texts[1] = cell.difference(digits)
        parts = [[run for row in rows for run in row[name]] for rows in sections.values()]
        return [
            Cell(cell.text, cell.best, cell.runs),
            *(Cell(text, runs=cell.runs) for text in texts),
            *(mean_cell(runs, metric, digits=digits) for runs in parts),
            *(mean_cell(cell.runs, other, digits=digits) for other in others),
        ]

    sign = -1 if metric in experiment.higher_is_better else 1
    values = {name: sign * Sample.of(units[name], metric).values.mean() for name in whole if whole[name].is_number}
    ranked = sorted(whole, key=lambda name: values.get(name, float("inf")))
    headings = [metric_heading(experiment, metric), "95 % interval", f"minus {experiment.against}", *sections]
    headings += [metric_heading(experiment, other) for other in others]
    key = f"Means over {len(next(iter(units.values())))} scenes, with intervals over the scenes by Student's t."
    if experiment.against:
        key += f" Bold is better than {experiment.against}, by a paired t-test at p < {LEVEL}."
    rows = [Row(column_label(name), cells(name)) for name in ranked]
    table = Table(experiment.name, experiment.title, [Column(h, "measured") for h in headings], rows, experiment.notes)
    return explained(replace(table, corner="method", key=key), experiment.metrics)
