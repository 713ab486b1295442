"""An experiment's table: measured columns, then published ones."""

from collections.abc import Sequence
from statistics import fmean

from stnrsfm.report.records import Experiment, Lookup, Point, Published, Record, on_same_data
from stnrsfm.report.table import Cell, Column, Row, Table

NOT_FROM_PAPER = "ours_plus"
FLOOR = "flat"
SET_ASIDE = "(set aside)"  # rows whose labels end so get a mean of their own
_COUNTS = {
    "bodies": "{:.3g}",
    "solve_seconds": "{:.1f}",
    "focal": "{:.0f}",
    "reliable": "{:.2g}",
}  # shown, but not ranked
_LEAVE_THE_DATA = ("method", "bodies", "cameras", "focal", "distortion", "fisheye", "model")


def column_label(name: str) -> str:
    """A column's name, with the mark of the method that is not from the paper."""
    return f"{name}†" if name == NOT_FROM_PAPER else name


def measured_cell(records: Sequence[Record], metric: str) -> Cell:
    """The mean of a metric over runs, or the reason why there is none."""
    if unfinished := [record.status for record in records if record.status != "finished"]:
        return Cell(unfinished[0] if len(unfinished) == len(records) else "incomplete")
    if any(metric not in record.metrics for record in records):
        return Cell("n/a")
    text = _COUNTS.get(metric, "{:.3f}").format(fmean(record.metrics[metric] for record in records))
    return Cell(text, run_ids=tuple(record.run_id for record in records))


def _changes_data(column: Point) -> bool:
    return any(key.partition(".")[0] not in _LEAVE_THE_DATA for key in column)


def comparison_table(experiment: Experiment, lookup: Lookup, published: Published) -> Table:
    """Rows of scenes and a mean for each section. The best measured value of each metric is marked."""
    several = len(experiment.metrics) > 1
    measured = [
        (name, metric)
        for name in experiment.columns
        for metric in experiment.metrics
        if (name != FLOOR or metric.startswith("e3d")) and metric not in experiment.omit.get(name, ())
    ]
    known = dict.fromkeys((method, metric) for table, _, method, metric in published if table == experiment.name)
    quoted = [key for key in known if key[1] in experiment.metrics]

    def row(label: str, section: str, runs: list[dict[str, Record]], source: str | None) -> Row:
        cells = [
            measured_cell([records[name] for records in runs], metric) if name in runs[0] else Cell("")
            for name, metric in measured
        ]
        for metric in set(experiment.metrics) - _COUNTS.keys():
            rivals = [index for index, key in enumerate(measured) if key[1] == metric and cells[index].is_number]
            lowest = min((float(cells[index].text) for index in rivals), default=None)
            for index in rivals if len(rivals) > 1 else []:
                cells[index] = Cell(cells[index].text, float(cells[index].text) == lowest, cells[index].run_ids)
        return Row(
            label, cells + [Cell(published.get((experiment.name, source or "", *key), "")) for key in quoted], section
        )

    rows = []
    for section in experiment.sections:
        runs = []
        applying = {name: column for name, column in experiment.columns.items() if name not in section.without}
        for label, point in section.rows.items():
            records = [lookup(point | column) for column in applying.values()]
            if not any(map(_changes_data, applying.values())):
                records = on_same_data(records)
            runs.append(dict(zip(applying, records, strict=True)))
            rows.append(row(label, section.title, runs[-1:], label if section.published else None))
        if len(runs) > 1 and any(record.status == "finished" for records in runs for record in records.values()):
            rows.append(row("mean", section.title, runs, None))
            aside = [own for label, own in zip(section.rows, runs, strict=True) if label.endswith(SET_ASIDE)]
            if 1 < len(aside) < len(runs):
                rows.append(row(f"mean {SET_ASIDE}", section.title, aside, None))

    def heading(name: str, metric: str) -> str:
        of_metric = [experiment.headings.get(metric, metric)] * several
        return " ".join([column_label(name)] * (len(experiment.columns) > 1 or not several) + of_metric)

    columns = [
        Column(heading(name, metric), group, column_label(name), experiment.headings.get(metric, metric) * several)
        for group, keys in (("measured", measured), ("published", quoted))
        for name, metric in keys
    ]
    notes = [*experiment.notes, "The lowest measured error is bold. The CSV file gives the run behind each cell."]
    notes += ["flat returns zero depth: it is the figure to beat."] * (FLOOR in experiment.columns)
    notes += ["† Not from the paper."] * any("†" in column.heading for column in columns)
    return Table(experiment.name, experiment.title, columns, rows, notes, transposed=experiment.transposed)
