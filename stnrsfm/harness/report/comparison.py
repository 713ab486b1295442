"""An experiment's table: measured columns, then published ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from stnrsfm.harness.report.experiment import ZERO_DEPTH, Experiment, Section
from stnrsfm.harness.report.records import NOT_RUN, Lookup, Published, Record
from stnrsfm.harness.report.scores import draws_of, how_to_read, mean_cell, quoted, scored_cells, units_of
from stnrsfm.harness.report.settings import short
from stnrsfm.harness.report.table import PUBLISHED, Cell, Column, Row, Table
from stnrsfm.harness.report.terms import column_label, explained

SET_ASIDE = "(set aside)"  # rows whose labels end so get a mean of their own
DISTANCE_ROW = "mean distance from published"
NOTHING_RANDOM = "Where n = 1, nothing in the run is random: its repeats count once, and give no spread and no test."

Key = tuple[str, str]  # a column and a metric


def comparison_table(experiment: Experiment, lookup: Lookup, published: Published) -> Table:
    """Rows of scenes and a mean for each section."""
    measured = [
        (name, metric)
        for name in experiment.columns
        for metric in experiment.metrics
        if (name != ZERO_DEPTH or metric.startswith("e3d") or "." in metric)
        and metric not in experiment.omit.get(name, ())
    ]
    known = dict.fromkeys((method, metric) for table, _, method, metric in published if table == experiment.reference)
    printed = [key for key in known if key[1] in experiment.metrics]
    rows = [
        Row(
            label,
            [*(cells.get(key, Cell("")) for key in measured), *(Cell(texts.get(key, "")) for key in printed)],
            title,
        )
        for title, label, cells, texts in _rows(experiment, measured, printed, lookup, published)
    ]
    groups = (("measured", measured), (PUBLISHED, printed))
    columns = [_column(experiment, group, *key) for group, keys in groups for key in keys]
    cells = [cell for row in rows for cell in row.cells]
    notes = [*experiment.notes, *[NOTHING_RANDOM] * (len(experiment.seeds) > 1 and any(c.count == 1 for c in cells))]
    key = [how_to_read(experiment)] * any(cell.best or cell.spread for cell in cells)
    key += ["† Not from the paper."] * any("†" in column.heading for column in columns)
    table = Table(experiment.name, experiment.title, columns, rows, notes, transposed=experiment.transposed)
    return explained(replace(table, key=" ".join(key), against=experiment.against), experiment.metrics)


def _rows(
    experiment: Experiment, measured: Sequence[Key], printed: Sequence[Key], lookup: Lookup, published: Published
) -> Iterator[tuple[str, str, Mapping[Key, Cell], Mapping[Key, str]]]:
    """Each row's section, label, measured cells and published figures."""

    def means(rows: Sequence[Mapping[str, list[Record]]]) -> dict[Key, Cell]:
        cells: dict[Key, Cell] = {}
        for metric in experiment.metrics:
            units = {name: own for name, own in units_of(rows).items() if (name, metric) in measured}
            cells |= {(name, metric): cell for name, cell in scored_cells(experiment, units, metric).items()}
        return cells

    def of_section(section: Section) -> Iterator[tuple[str, Mapping[Key, Cell], Mapping[Key, str]]]:
        draws, shown = draws_of(experiment, section, lookup), printed if section.published else []
        for label, row in draws.items():
            yield label, means([row]), {key: published.get((experiment.reference, label, *key), "") for key in shown}
        if len(draws) == 1:
            return
        figures = {key: own for key in printed if (own := quoted(published, experiment.reference, list(draws), *key))}
        whole = means(list(draws.values()))
        yield "mean", whole, {key: f"{fmean(figures[key]):.3f}" for key in shown if key in figures}
        if 1 < len(aside := [row for label, row in draws.items() if label.endswith(SET_ASIDE)]) < len(draws):
            yield f"mean {SET_ASIDE}", means(aside), {}
        if compared := [key for key in figures if key in whole and not experiment.seeds]:
            yield DISTANCE_ROW, {key: mean_cell(whole[key].runs, key[1], figures[key]) for key in compared}, {}

    for section in experiment.scored_sections():
        yield from ((section.title, *row) for row in of_section(section))
    if (tune := experiment.tune) and any(experiment.tuned.values()):
        title = f"Tuned for {tune.metric or experiment.metrics[0]} on {', '.join(tune.rows)}, which is not scored"
        first = {name: next(key for key in measured if key[0] == name) for name, _ in measured}
        tried = {name: len(list(experiment.candidates(name))) if name in tune.grids else 1 for name in first}
        chosen = {name: short(own) if own else NOT_RUN for name, own in experiment.tuned.items()}
        yield title, "settings tried", {key: Cell(str(tried[name])) for name, key in first.items()}, {}
        yield title, "chosen", {key: Cell(chosen.get(name, "as given")) for name, key in first.items()}, {}


def metric_heading(experiment: Experiment, metric: str) -> str:
    return experiment.headings.get(metric, metric.rpartition(".")[2])


def _column(experiment: Experiment, group: str, name: str, metric: str) -> Column:
    several = len(experiment.metrics) > 1
    of_metric = metric_heading(experiment, metric) * several
    of_method = column_label(name) * (len(experiment.columns) > 1 or not several)
    control = name == ZERO_DEPTH or name in experiment.controls
    return Column(f"{of_method} {of_metric}".strip(), group, of_method, of_metric, control, name in experiment.apart)
