"""An experiment's table with one row for each section: what a choice or a setting does to all the scenes."""

from collections.abc import Sequence
from dataclasses import replace

from stnrsfm.harness.report.experiment import Experiment
from stnrsfm.harness.report.records import Lookup, Published, Record, status_of
from stnrsfm.harness.report.scores import mean_cell, quoted, runs_of
from stnrsfm.harness.report.table import Cell, Column, Row, Table
from stnrsfm.harness.report.terms import explained

STATISTICS = {
    "mean": "mean {}",
    "moved": "change in {}",  # on average over the scenes, from the first section
    "published": "distance from published {}",
    "zero": "scenes with {} = 0",
}


def summary_table(experiment: Experiment, lookup: Lookup, published: Published) -> Table:
    """Each statistic of each column, over the rows of each section."""
    sections = {section.title: runs_of(experiment, section, lookup) for section in experiment.sections}
    first = next(iter(sections.values()))

    def cell(records: Sequence[Record], name: str, metric: str, statistic: str) -> Cell:
        mean, before = mean_cell(records, metric, digits=experiment.digits), [row[name] for row in first.values()]
        if statistic == "mean" or not mean.is_number:
            return mean
        if statistic == "zero":
            return replace(mean, text=str(sum(record.metrics[metric] == 0 for record in records)))
        if statistic == "published":
            figures = quoted(published, experiment.reference, list(first), name, metric)
            return mean_cell(records, metric, figures) if figures else Cell("")
        if status_of(before) != "finished":
            return Cell("incomplete", runs=[*records, *before])
        return mean_cell(records, metric, [record.metrics[metric] for record in before])

    keys = [
        (name, metric, statistic)
        for name in experiment.columns
        for metric, statistics in experiment.summary.items()
        for statistic in statistics
    ]
    rows = [
        Row(title, [cell([row[key[0]] for row in runs.values()], *key) for key in keys])
        for title, runs in sections.items()
    ]
    named = [(name, STATISTICS[statistic].format(metric)) for name, metric, statistic in keys]
    columns = [Column(f"{name}: {what}", "measured", name, what) for name, what in named]
    return explained(Table(experiment.name, experiment.title, columns, rows, experiment.notes, ""), experiment.summary)
