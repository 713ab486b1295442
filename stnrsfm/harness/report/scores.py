"""From runs to the cells of one row: means, spreads, paired tests, and which of them are bold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from stnrsfm.harness.report.derived import with_derived
from stnrsfm.harness.report.experiment import Experiment, Layout, Section
from stnrsfm.harness.report.records import NOT_RUN, Lookup, Point, Published, Record, status_of
from stnrsfm.harness.report.statistics import LEVEL, Sample, paired_test
from stnrsfm.harness.report.table import Cell

COUNTS = {
    **dict.fromkeys(("bodies", "spatial_blocks", "temporal_blocks"), "{:.3g}"),
    "solve_seconds": "{:.1f}",
    "focal": "{:.0f}",
    "reliable": "{:.2g}",
}  # shown, but not ranked

Runs = dict[str, dict[str, Record]]  # row -> column -> its run
Draws = dict[str, dict[str, list[Record]]]  # the same with a run for each seed
Units = Sequence[Sequence[Record]]  # what a `Sample` is made of


def _scored(record: Record, layout: Layout, section: Section) -> Record:
    """With the table's metrics, as this section means them."""
    record = with_derived(record, [section.metrics.get(name, name) for name in layout.metrics])
    kept = {name: value for name, value in record.metrics.items() if name not in section.metrics}
    instead = {name: record.metrics[other] for name, other in section.metrics.items() if other in record.metrics}
    return replace(record, metrics=kept | instead)


def runs_of(layout: Layout, section: Section, lookup: Lookup) -> Runs:
    cells = layout.cells(section).items()
    return {label: {name: _scored(lookup(own), layout, section) for name, own in row.items()} for label, row in cells}


def draws_of(experiment: Experiment, section: Section, lookup: Lookup) -> Draws:
    def draws(name: str, point: Point) -> list[Record]:
        found = (Record(NOT_RUN) if experiment.waits_for(name) else lookup(own) for own in experiment.repeats(point))
        return [_scored(record, experiment, section) for record in found]

    cells = experiment.cells(section).items()
    return {label: {name: draws(name, point) for name, point in row.items()} for label, row in cells}


def formatted(value: float, metric: str, digits: int = 3) -> str:
    return COUNTS.get(metric, f"{{:z.{digits}f}}").format(value)


def mean_cell(records: Sequence[Record], metric: str, against: Sequence[float] = (), digits: int = 3) -> Cell:
    """The mean of a metric over runs, or of its distance from other figures; or the reason why there is none."""
    if (status := status_of(records)) != "finished":
        return Cell(status, runs=records)
    if any(metric not in record.metrics for record in records):
        return Cell("n/a", runs=records)
    values = [record.metrics[metric] for record in records]
    values = [abs(value - other) for value, other in zip(values, against, strict=True)] if against else values
    return Cell(formatted(fmean(values), metric, digits), runs=records)


def quoted(published: Published, table: str, rows: Sequence[str], method: str, metric: str) -> list[float]:
    """The published figures of these rows, or none unless all have one."""
    figures = [published.get((table, label, method, metric)) for label in rows]
    return [float(figure) for figure in figures if figure] if all(figures) else []


def units_of(rows: Sequence[Mapping[str, list[Record]]]) -> dict[str, Units]:
    """For each column that all these rows have: the draws of a single row, or else the rows."""
    names = [name for name in rows[0] if all(name in row for row in rows)]
    return {name: [[run] for run in rows[0][name]] if len(rows) == 1 else [row[name] for row in rows] for name in names}


def scored_cells(experiment: Experiment, units: Mapping[str, Units], metric: str) -> dict[str, Cell]:
    """One metric in each column. With seeds or a column to test against, bold needs a paired test."""
    cells = {
        name: mean_cell([run for unit in own for run in unit], metric, digits=experiment.digits)
        for name, own in units.items()
    }
    samples = {name: Sample.of(units[name], metric) for name, cell in cells.items() if cell.is_number}
    rivals = [name for name in samples if name not in experiment.apart and metric not in COUNTS]
    sign = -1 if metric in experiment.higher_is_better else 1
    if not (experiment.seeds or experiment.against):
        values = {name: sign * float(cells[name].text) for name in rivals}
        best = [name for name, value in values.items() if value == min(values.values()) and len(values) > 1]
        return {name: replace(cell, best=name in best) for name, cell in cells.items()}

    def beats(name: str, other: str) -> bool:
        test = paired_test(samples[name], samples[other]) if other in samples else None
        return test is not None and test.p < LEVEL and sign * test.mean < 0

    for name, sample in samples.items():
        tested = experiment.against not in ("", name)
        others = [experiment.against] if tested else [other for other in rivals if other != name]
        spread = sample.spread()
        cells[name] = replace(
            cells[name],
            best=name in rivals and bool(others) and all(beats(name, other) for other in others),
            spread="" if spread is None else formatted(spread, metric, experiment.digits),
            count=len(sample.independent()),
            test=paired_test(sample, samples[experiment.against]) if tested and experiment.against in samples else None,
        )
    return cells


def how_to_read(experiment: Experiment) -> str:
    """What the figures and their bold mean."""
    apart = f", leaving out {' and '.join(experiment.apart)}" * bool(experiment.apart)
    if not (experiment.seeds or experiment.against):
        best = "best measured value" if experiment.higher_is_better else "lowest measured error"
        return f"Bold marks the {best}{apart}."
    whom = f"{experiment.against}, or for {experiment.against} itself than " * bool(experiment.against)
    return (
        f"Mean ± standard deviation over n draws, or for a mean over n scenes. Bold is better than {whom}every "
        f"other method{apart}, by a paired t-test at p < {LEVEL}, not corrected for the number of tests."
    )
