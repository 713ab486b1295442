"""An experiment's table: measured columns, then published ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from stnrsfm.report.derived import with_derived
from stnrsfm.report.experiment import FLOOR, Experiment, Section
from stnrsfm.report.records import Lookup, Published, Record, status_of
from stnrsfm.report.table import PUBLISHED, Cell, Column, Row, Table
from stnrsfm.report.terms import column_label, explained

SET_ASIDE = "(set aside)"  # rows whose labels end so get a mean of their own
DISTANCE = "mean distance from published"
_COUNTS = {
    **dict.fromkeys(("bodies", "spatial_blocks", "temporal_blocks"), "{:.3g}"),
    "solve_seconds": "{:.1f}",
    "focal": "{:.0f}",
    "reliable": "{:.2g}",
}  # shown, but not ranked

Runs = dict[str, dict[str, Record]]  # row -> column -> its run


def runs_of(experiment: Experiment, section: Section, lookup: Lookup) -> Runs:
    """The runs of one section, with the experiment's metrics as that section means them."""

    def scored(record: Record) -> Record:
        record = with_derived(record, experiment.metrics)
        kept = {name: value for name, value in record.metrics.items() if name not in section.metrics}
        instead = {name: record.metrics[other] for name, other in section.metrics.items() if other in record.metrics}
        return replace(record, metrics=kept | instead)

    cells = experiment.cells(section).items()
    return {label: {name: scored(lookup(point)) for name, point in row.items()} for label, row in cells}


def mean_cell(records: Sequence[Record], metric: str, against: Sequence[float] = ()) -> Cell:
    """The mean of a metric over runs, or of its distance from other figures; or the reason why there is none."""
    if (status := status_of(records)) != "finished":
        return Cell(status, runs=records)
    if any(metric not in record.metrics for record in records):
        return Cell("n/a", runs=records)
    values = [record.metrics[metric] for record in records]
    values = [abs(value - other) for value, other in zip(values, against, strict=True)] if against else values
    return Cell(_COUNTS.get(metric, "{:.3f}").format(fmean(values)), runs=records)


def quoted(published: Published, table: str, rows: Sequence[str], method: str, metric: str) -> list[float]:
    """The published figures of these rows, or none unless all have one."""
    figures = [published.get((table, label, method, metric)) for label in rows]
    return [float(figure) for figure in figures if figure] if all(figures) else []


def with_best(cells: Sequence[Cell], rivals: Sequence[int]) -> list[Cell]:
    """With the lowest of the cells in these places marked, if there are several."""
    values = {place: float(cells[place].text) for place in rivals if cells[place].is_number}
    best = [place for place, value in values.items() if value == min(values.values()) and len(values) > 1]
    return [replace(cell, best=True) if place in best else cell for place, cell in enumerate(cells)]


def comparison_table(experiment: Experiment, lookup: Lookup, published: Published) -> Table:
    """Rows of scenes and a mean for each section. The best measured value of each metric is marked."""
    measured = [
        (name, metric)
        for name in experiment.columns
        for metric in experiment.metrics
        if (name != FLOOR or metric.startswith("e3d")) and metric not in experiment.omit.get(name, ())
    ]
    known = dict.fromkeys((method, metric) for table, _, method, metric in published if table == experiment.reference)
    printed = [key for key in known if key[1] in experiment.metrics]

    def means(runs: Mapping[str, Mapping[str, Record]]) -> list[Cell]:
        applying = next(iter(runs.values()))
        cells = [
            mean_cell([row[name] for row in runs.values()], metric) if name in applying else Cell("")
            for name, metric in measured
        ]
        for ranked in set(experiment.metrics) - _COUNTS.keys():
            rivals = [
                i for i, (name, metric) in enumerate(measured) if metric == ranked and name not in experiment.apart
            ]
            cells = with_best(cells, rivals)
        return cells

    def rows_of(section: Section) -> Iterator[tuple[str, list[Cell], list[str]]]:
        runs, blank = runs_of(experiment, section, lookup), [""] * len(printed)
        for label, row in runs.items():
            texts = [published.get((experiment.reference, label, *key), "") for key in printed]
            yield label, means({label: row}), texts if section.published else blank
        if len(runs) == 1:
            return
        figures = {key: quoted(published, experiment.reference, list(runs), *key) for key in printed}
        texts = [f"{fmean(own):.3f}" if own else "" for own in figures.values()]
        yield "mean", means(runs), texts if section.published else blank
        if 1 < len(aside := {label: row for label, row in runs.items() if label.endswith(SET_ASIDE)}) < len(runs):
            yield f"mean {SET_ASIDE}", means(aside), blank
        distances = [
            mean_cell([row[name] for row in runs.values()], metric, against)
            if (against := figures.get((name, metric))) and name not in section.without
            else Cell("")
            for name, metric in measured
        ]
        if any(cell.text for cell in distances):
            yield DISTANCE, distances, blank

    rows = [
        Row(label, [*cells, *map(Cell, texts)], section.title)
        for section in experiment.sections
        for label, cells, texts in rows_of(section)
    ]
    columns = [
        _column(experiment, group, *key)
        for group, keys in (("measured", measured), (PUBLISHED, printed))
        for key in keys
    ]
    table = Table(experiment.name, experiment.title, columns, rows, transposed=experiment.transposed)
    apart = " and ".join(map(column_label, experiment.apart))
    bold = f"Bold marks the lowest measured error{f', leaving out {apart}' * bool(apart)}."
    notes = [*experiment.notes, *[bold] * any(c.best for row in rows for c in row.cells)]
    notes += ["† Not from the paper."] * any("†" in column.heading for column in columns)
    return explained(replace(table, notes=notes), experiment.metrics)


def _column(experiment: Experiment, group: str, name: str, metric: str) -> Column:
    several = len(experiment.metrics) > 1
    of_metric = experiment.headings.get(metric, metric) * several
    of_method = column_label(name) * (len(experiment.columns) > 1 or not several)
    heading = f"{of_method} {of_metric}".strip()
    return Column(heading, group, of_method, of_metric, name in experiment.controls, name in experiment.apart)
