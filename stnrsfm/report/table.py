"""A table, and what a reader is shown of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from stnrsfm.harness.studies.records import INCOMPLETE, NO_DATA, NOT_RUN, STALE, Record
from stnrsfm.harness.studies.study import Latex
from stnrsfm.report.statistics import Difference
from stnrsfm.report.terms import readable

PUBLISHED, NOT_APPLICABLE = "published", "n/a"


def marked(heading: str, mark: str) -> str:
    """Add to a heading whose code made its figures, if that is not today's."""
    return f"{heading} [{mark}]".strip() if mark else heading


@dataclass(frozen=True)
class Cell:
    """One entry of a table: its text, and the runs and statistics behind it."""

    text: str
    best: bool = False
    runs: Sequence[Record] = ()  # those behind a measured value, or that it lacks
    published: str = ""  # beside it, once the table is `paired`
    spread: str = ""  # the standard deviation over its repeats
    count: int = 0  # of its independent repeats, in a study that counts them
    second: bool = False  # it has the second best value
    test: Difference | None = None  # from the column that it is tested against

    @property
    def is_number(self) -> bool:
        return self.text.removeprefix("-").replace(".", "", 1).isdecimal()

    @property
    def is_absent(self) -> bool:
        return self.text in ("", NOT_RUN, NO_DATA, INCOMPLETE)

    @property
    def repeats(self) -> str:
        """The spread and the sample size, as they are printed after the mean."""
        spread = f" ± {self.spread}" if self.spread else ""
        return f"{spread} (n={self.count})" if self.count else spread

    def difference(self, digits: int) -> str:
        """Format the paired test as a mean, its interval and a p-value. Return "" if the cell has no test."""
        if self.test is None:
            return ""
        mean, low, high = (f"{value:+.{digits}f}" for value in self.test[:3])
        return f"{mean} ({low} to {high}), " + ("p < 0.001" if self.test.p < 0.001 else f"p = {self.test.p:.3f}")

    @property
    def run_ids(self) -> list[str]:
        ids = dict.fromkeys(run.run_id for run in self.runs if run.finished and run.run_id)
        return [] if self.is_absent else list(ids)


@dataclass(frozen=True)
class Column:
    """The heading of a column, and how its cells are to be read."""

    heading: str
    group: str = ""  # "measured" or "published", where a table has both
    method: str = ""  # the two parts of the heading, where it has them
    metric: str = ""
    control: bool = False  # it is there to compare with, and is no result by itself
    apart: bool = False  # it does not compete for bold
    name: str = ""  # of the study's column, where it shows one
    mark: str = ""  # whose code made it, if that is not today's

    @property
    def full_heading(self) -> str:
        """The heading with its mark."""
        return marked(self.heading, self.mark)

    @property
    def full_method(self) -> str:
        """The method's part of the heading, with its mark."""
        return marked(self.method, self.mark)


@dataclass(frozen=True)
class Row:
    """One line of a table."""

    label: str
    cells: Sequence[Cell]
    section: str = ""
    is_scene: bool = True  # and not a mean or a remark


@dataclass(frozen=True)
class Table:
    """A finished table, which can be written as Markdown, CSV, LaTeX or HTML."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    notes: Sequence[str] = field(default_factory=list)
    corner: str = "scene"
    prose: bool = False  # cells hold sentences, which must wrap
    transposed: bool = False  # in Markdown, where many columns do not fit
    key: str = ""  # how to read its figures
    conditions: str = ""  # what its methods were told, and the settings that are not defaults
    against: str = ""
    digits: int = 3
    maths: bool = False
    latex: Latex = field(default_factory=Latex)
    caveats: Sequence[str] = ()  # to be read before the figures
    terms: Mapping[str, str] = field(default_factory=dict)
    command: str = ""  # does its runs
    lacking: str = ""  # one line on what `results_only` left out
    remarks: Mapping[str, str] = field(default_factory=dict)  # a sentence under the title of some sections

    def with_readable_names(self) -> "Table":
        """Call the methods that head columns or rows by their names in the literature, in the place of their keys."""
        runs: dict[str, list[Record]] = defaultdict(list)  # by name, which a published column shares with its twin
        for row in self.rows:
            for column, cell in zip(self.columns, row.cells, strict=True):
                runs[column.name or column.heading] += cell.runs
        columns = []
        for column in self.columns:
            its_runs = runs[column.name or column.heading]
            heading, method = readable(column.heading, its_runs), readable(column.method, its_runs)
            columns.append(replace(column, heading=heading, method=method))
        rows = self.rows
        if self.corner == "method":
            rows = [replace(row, label=readable(row.label, row.cells[0].runs)) for row in rows]
        return replace(self, columns=columns, rows=rows)

    def sections(self) -> list[tuple[str, "Table"]]:
        """Return each section's title and a table of its rows, without the columns that it leaves empty."""
        parts = groupby(self.rows, lambda row: row.section)
        return [(title, replace(self, rows=list(rows))._filled()) for title, rows in parts]

    def differences(self) -> "Table":
        """Return the table with the paired tests in place of the means."""
        rows = [replace(r, cells=[Cell(c.difference(self.digits), runs=c.runs) for c in r.cells]) for r in self.rows]
        return replace(self, rows=rows)._filled()

    def runs(self) -> list[Record]:
        """Return the runs behind all cells."""
        return [run for row in self.rows for cell in row.cells for run in cell.runs]

    def only(self, places: Sequence[int]) -> "Table":
        """Keep the columns at the indices `places`, and the rows that have text in them."""
        rows = (replace(row, cells=[row.cells[place] for place in places]) for row in self.rows)
        kept = [row for row in rows if any(cell.text for cell in row.cells)]
        return replace(self, columns=[self.columns[place] for place in places], rows=kept)

    def _filled(self) -> "Table":
        return self.only([place for place in range(len(self.columns)) if any(r.cells[place].text for r in self.rows)])

    def _applicable(self) -> "Table":
        """Leave out the columns that are "n/a" throughout, unless all are."""
        texts = [{row.cells[place].text for row in self.rows if row.is_scene} for place in range(len(self.columns))]
        places = [place for place, found in enumerate(texts) if found - {""} != {NOT_APPLICABLE}]
        return self.only(places) if places else self

    def paired(self) -> "Table":
        """Move each published figure into the cell of the matching measured one, where there is such a column."""
        places = {(column.heading, column.group): place for place, column in enumerate(self.columns)}
        twins = {
            place: places[heading, PUBLISHED]
            for (heading, group), place in places.items()
            if group != PUBLISHED and (heading, PUBLISHED) in places
        }

        def joined(cells: Sequence[Cell]) -> list[Cell]:
            return [replace(c, published=cells[twins[i]].text) if i in twins else c for i, c in enumerate(cells)]

        table = replace(self, rows=[replace(row, cells=joined(row.cells)) for row in self.rows])
        return table.only([place for place in range(len(self.columns)) if place not in twins.values()])

    def results_only(self) -> "Table":
        """Drop the sections, columns and rows that have no result, and name them in `lacking` instead."""
        measured = [place for place, column in enumerate(self.columns) if column.group != PUBLISHED]
        deciding = [place for place in measured if not self.columns[place].control] or measured
        rows, absent = [], set()
        for _, section in groupby(self.rows, lambda row: row.section):
            listed = list(section)
            live = [row for row in listed if not all(row.cells[place].is_absent for place in deciding)]
            statuses = {row.cells[place].text for row in listed for place in measured if row.cells[place].is_absent}
            absent |= statuses
            empty = {place for place in measured if all(row.cells[place].is_absent for row in live)}
            # Published figures stay where the data cannot be had, since no run will ever bring them back.
            for row in live or (listed if NO_DATA in statuses else []):
                rows.append(replace(row, cells=[Cell("") if i in empty else c for i, c in enumerate(row.cells)]))
        shown = replace(self, rows=rows)._filled()._applicable()
        lines = []
        if NOT_RUN in absent:
            lines.append(f"Not run: {self._left_out(shown)}.")
        if NO_DATA in absent:
            lines.append("No data: some scenes must be requested from their owners.")
        if any(run.status == STALE for run in self.runs()):
            lines.append("Stale: some cells have only runs with other code or data than the rest.")
        if not lines and INCOMPLETE in absent:
            lines.append("Left out: figures for which some runs failed or are missing.")
        return replace(shown, lacking=" ".join(lines))

    def _left_out(self, shown: "Table") -> str:
        if not shown.rows:
            return "the whole table"
        cells = ((row, *pair) for row in self.rows for pair in zip(self.columns, row.cells, strict=True))
        unrun = [(row.section, column) for row, column, cell in cells if cell.text == NOT_RUN]
        sections = {row.section for row in shown.rows}
        names = []
        for section, column in unrun:
            if section not in sections:
                names.append(section)
            elif column in shown.columns:
                names.append("some cells")
            else:
                names.append(column.method or column.heading)
        return "; ".join(dict.fromkeys(names))
