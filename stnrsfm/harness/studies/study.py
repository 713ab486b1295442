"""The format of a study, and the runs that it asks for. docs/studies.md describes each key."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from stnrsfm.harness.jobs.overrides import (
    IF_KNOWN,
    Overrides,
    as_text,
    check_job_count,
    combinations,
    grid_size,
    short,
    unquoted,
)
from stnrsfm.harness.studies.files import names_files, row_settings, rows_of_files

LIKE = "like"  # in a column: the other column whose settings it starts from
ZERO_DEPTH = "flat"
View = Literal["front", "turned 50°", "side", "left", "right", "above", "below"]
CellSettings = dict[str, dict[str, Overrides]]  # row -> column -> its settings


def _as_values(values: Any) -> list[str]:
    return list(map(as_text, values if isinstance(values, list) else [values]))


def _each_value(read: Callable[[Any], Any]) -> BeforeValidator:
    def read_all(entries: Any) -> Any:
        return {key: read(value) for key, value in entries.items()} if isinstance(entries, dict) else entries

    return BeforeValidator(read_all)


def _labelled(group: str) -> BeforeValidator:
    def read(entries: Any) -> Any:
        if group == "dataset" and isinstance(entries, str):
            return rows_of_files([entries])
        if isinstance(entries, list) and all(isinstance(name, str) for name in entries):
            places = [name for name in entries if group == "dataset" and names_files(name)]
            return {name: {group: name} for name in entries if name not in places} | rows_of_files(places)
        if not isinstance(entries, dict):
            raise ValueError(f"it must be a list of {group}s, or labels with their settings")
        return {str(label): settings for label, settings in entries.items()}

    return BeforeValidator(read)


Settings = Annotated[Overrides, _each_value(as_text)]
Grid = Annotated[dict[str, Annotated[list[str], Field(min_length=1)]], _each_value(_as_values)]
Columns = Annotated[dict[str, Settings], _labelled("method")]
Rows = Annotated[dict[str, Settings], _labelled("dataset")]


def _column_settings(name: str, columns: Mapping[str, Overrides]) -> Overrides:
    """Return a column's settings, after those of any column that it is like."""
    changes = {key: value for key, value in columns[name].items() if key != LIKE}
    return columns.get(_model_column(columns[name]), {}) | changes


def _model_column(column: Overrides) -> str:
    """Return the name of the column that this one is like, or "" if there is none."""
    return unquoted(column.get(LIKE, ""))


class Part(BaseModel):
    """A part of a study's file. It cannot be changed, and refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Section(Part):
    """Rows of a table that share some settings, and get a mean of their own."""

    title: str = ""
    shared: Settings = Field({}, alias="set")
    each: Grid = {}  # a section for each combination
    rows: Rows = Field(min_length=1)
    published: bool = False
    without: list[str] = []  # the columns that do not apply to these rows
    columns: Columns = {}  # the columns that mean something else here
    metrics: dict[str, str] = {}  # and the metrics that do

    def expanded(self) -> list["Section"]:
        """Return one section for each combination of `each`."""
        sections = []
        for settings in combinations(self.each):
            title = f"{self.title} {short(settings)}".strip()
            sections.append(self.model_copy(update={"title": title, "shared": self.shared | settings, "each": {}}))
        return sections


class Drawing(Part):
    """A figure. It draws its own `runs`, or else the table's."""

    kind: Literal[
        "bars", "summary", "frames", "time", "comparison", "reconstructions", "affinities", "residuals", "curves"
    ]
    title: str
    runs: list[Grid] = []
    views: list[View | tuple[float, float]] = Field([], max_length=12)  # comparison and reconstructions
    frames: Annotated[int, Field(ge=1, le=24)] | Annotated[list[int], Field(min_length=1, max_length=24)] = 1
    rows: list[str] = []  # comparison: by default the first few of the section, and all its columns
    columns: list[str] = []
    section: str | None = None  # by default the first that has those rows
    colour: Literal["bodies", "error"] = "bodies"
    across: int = Field(3, ge=1)
    of: list[Literal["point", "frame"]] = ["point", "frame"]  # affinities
    series: str = "method"  # curves: a line for each of its values, and for each grid a setting and its metrics
    over: list[str] = []
    metrics: list[list[str]] = []

    @model_validator(mode="after")
    def _complete(self) -> "Drawing":
        if self.kind == "curves" and not 0 < len(self.runs) == len(self.over) == len(self.metrics):
            raise ValueError("curves need runs, and for each of them an entry in over and in metrics")
        if self.kind == "comparison" and self.runs:
            raise ValueError("a comparison draws the table's own runs; choose among them with rows and columns")
        return self


class Curve(Part):
    """The table's metrics over one setting."""

    values: Annotated[list[str], BeforeValidator(_as_values)] = Field(min_length=2)
    metrics: list[str] = []  # by default the table's
    rows: list[str] = []  # likewise
    label: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_values(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"values": entry}


class Tune(Part):
    """The settings to try for each column, and the scenes on which the best is chosen."""

    rows: Rows = Field(min_length=1)  # to choose on; the table's other rows are scored
    grids: dict[str, Grid]  # for each column
    metric: str = ""  # by default the table's first


class Train(Part):
    """The scenes that a method with `fit` learns from."""

    shared: Settings = Field({}, alias="set")
    rows: Rows = Field(min_length=1)

    def scenes(self) -> list[Overrides]:
        """List the settings of each scene."""
        return [row_settings(self.shared, row) for row in self.rows.values()]


class Tuning(Part):
    """The outcome of a study's `tune`. It is computed from runs, and cannot be written in the file."""

    chosen: dict[str, Overrides | None] = {}  # for each column; None while its runs are not all there
    left_out: frozenset[tuple[str, str]] = frozenset()  # section and row, where that is a scene that was tuned on
    data: frozenset[str] = frozenset()  # the checksums of those scenes
    figure_columns: dict[str, str] = {}  # the tuned column that a figure's run belongs to, by the run's `repr`


class Latex(Part):
    """The options of a table's LaTeX form."""

    caption: str = ""  # by default the title
    label: str = Field(default="", pattern=r"^[\w:./-]*$")
    notes: bool = False


class Exhibit(Part):
    """A table or figure of a paper, and its counterpart."""

    shows: str
    ours: list[str]  # the names of tables and figures
    data: str
    claims: list[str] = []
    under: list[str] = []  # the sections of those claims that may judge it; the first with runs does


class Conclusion(Part):
    """A plain sentence that is shown only if the claims that it rests on have had certain outcomes."""

    says: str
    given: dict[str, dict[str, list[str]]]  # for each claim and section, the outcomes that support the sentence


class Headlines(Part):
    """What opens the report's page: an answer, the main claims, and the sections under which those are shown."""

    answer: list[Conclusion] = []
    claims: list[str] = []
    under: list[str] = []


class Layout(Part):
    """Rows of scenes against columns of methods."""

    title: str = ""
    metrics: list[str] = Field(["e3d"], min_length=1)
    columns: Columns = {}
    sections: list[Section] = []
    reference: str = ""  # the table whose published figures it is compared with

    @field_validator("sections")
    @classmethod
    def _expanded(cls, sections: list[Section]) -> list[Section]:
        """Expand `each`, and number the sections that share a title, so that a title names one section."""
        check_job_count(sum(grid_size(section.each) * len(section.rows) for section in sections))
        parts = (part for section in sections for part in section.expanded())
        sections = list({repr(part): part for part in parts}.values())  # two grids may overlap
        counts = Counter(section.title for section in sections)
        for place, section in enumerate(sections):
            if counts[section.title] > 1:
                title = f"{section.title} ({place + 1})" if section.title else f"section {place + 1}"
                sections[place] = section.model_copy(update={"title": title})
        return sections

    def cells(self, section: Section, skip: Collection[str] = ()) -> CellSettings:
        """Return the settings of each row of a section, in each column that applies to it."""
        left_out = {*section.without, *skip}
        defined = self.columns | section.columns
        columns = {name: _column_settings(name, defined) for name in self.columns if name not in left_out}
        rows = {label: row_settings(section.shared, row) for label, row in section.rows.items()}
        return {label: {name: row | column for name, column in columns.items()} for label, row in rows.items()}

    def every_cell(self) -> list[Overrides]:
        """List the settings of all cells of all sections."""
        return [cell for section in self.sections for row in self.cells(section).values() for cell in row.values()]

    def cell_count(self) -> int:
        """Count the cells without listing them."""
        return len(self.columns) * sum(len(section.rows) for section in self.sections)


class Claim(Layout):
    """A statement that is tested on each of its sections."""

    test: Literal["within", "beats", "leads", "falls", "published"]
    limit: Any = 0
    needed: float = Field(1, gt=0, le=1)  # the share of the scenes on which it must hold


class Study(Layout):
    """A table with its figures, or a list of other studies."""

    name: str
    source: str = ""  # its file, or its name among the package's experiments
    notes: list[str] = []
    include: list[str] = []
    skip: list[str] = []  # columns and sections of the included tables that this sweep does not run
    grids: dict[str, Grid] = {}
    add_methods: bool = False

    seeds: list[Annotated[int, Field(ge=0)]] = []
    against: str = ""
    higher_is_better: list[str] = []
    train: Train | None = None
    tune: Tune | None = None
    tuning: Tuning = Tuning()

    headings: dict[str, str] = {}  # shorter names for metrics
    omit: dict[str, list[str]] = {}  # the metrics that a column does not show
    apart: list[str] = []  # columns that do not compete for bold
    controls: list[str] = []  # columns that are no result by themselves
    second_best: bool = False  # underline it
    digits: int = Field(3, ge=0, le=9)
    maths: bool = False  # text between dollar signs is mathematics
    latex: Latex = Latex()
    transposed: bool = False
    leaderboard: bool = False
    summary: dict[str, list[Literal["mean", "moved", "published", "zero"]]] = {}

    curves: dict[str, Curve] = {}
    figures: dict[Annotated[str, Field(pattern=r"^\w[\w.-]*$")], Drawing] = {}
    claims: dict[str, Claim] = {}
    exhibits: dict[str, Exhibit] = {}
    headlines: Headlines = Headlines()

    @field_validator("seeds", mode="before")
    @classmethod
    def _from_a_count(cls, seeds: Any) -> Any:
        if isinstance(seeds, list) and len(set(map(str, seeds))) == len(seeds):
            return seeds
        if not str(seeds).isdecimal() or int(seeds) < 1:
            raise ValueError("it must be how many seeds to use, or a list of different seeds")
        check_job_count(int(seeds))
        return list(range(int(seeds)))

    def with_training(self, run: Overrides) -> Overrides:
        """Add to a run's settings what its method learns from, if it is one that learns."""
        if self.train is None or "train_from" in run:
            return run
        return run | {f"{IF_KNOWN}train_from": as_text(self.source)}

    def cells(self, section: Section, skip: Collection[str] = ()) -> CellSettings:
        """Return the settings of each row of a section, in each column that applies to it."""
        rows = super().cells(section, skip).items()
        return {label: {name: self.with_training(cell) for name, cell in row.items()} for label, row in rows}

    def model_column(self, column: str) -> str:
        """Return the name of the column that this one is `like`, or "" if there is none."""
        return _model_column(self.columns.get(column, {}))

    def repeats(self, cell: Overrides) -> list[Overrides]:
        """List a cell's runs: one for each seed."""
        return [cell | {"seed": str(seed)} for seed in self.seeds] or [cell]

    def waits_for(self, column: str) -> bool:
        """Tell whether a column is tuned, and has no runs because its settings are not chosen yet."""
        column = self.model_column(column) or column
        return self.tune is not None and column in self.tune.grids and self.tuning.chosen.get(column) is None

    def waiting_columns(self) -> list[str]:
        """List the tuned columns whose settings are not chosen yet."""
        return list(filter(self.waits_for, self.columns))

    def is_named_by_tune(self, section: Section, label: str) -> bool:
        """Tell whether `tune.rows` names this row of the table. With other settings, the same label does not."""
        named = self.tune.rows.get(label) if self.tune else None
        return label in section.rows and named in (section.rows[label], {"dataset": label})

    def scored_sections(self) -> list[Section]:
        """Return the sections without the scenes that were tuned on, and with the chosen settings in their columns."""
        if self.tune is None:
            return self.sections
        sections = []
        for section in self.sections:
            rows = {
                label: row
                for label, row in section.rows.items()
                if not self.is_named_by_tune(section, label) and (section.title, label) not in self.tuning.left_out
            }
            columns = self.columns | section.columns
            columns = {name: column | (self.tuning.chosen.get(name) or {}) for name, column in columns.items()}
            if rows:
                sections.append(section.model_copy(update={"rows": rows, "columns": columns}))
        return sections

    def candidates(self, column: str) -> Iterator[tuple[Overrides, list[Overrides]]]:
        """Yield each setting in a column's grid, with the runs that score it."""
        assert self.tune is not None
        cells: list[Overrides] = []
        for label, row in self.tune.rows.items():
            sections = [section for section in self.sections if self.is_named_by_tune(section, label)]
            # A row that is not in the table has the settings of the first section.
            for section in sections or [self.sections[0].model_copy(update={"rows": {label: row}})]:
                if column not in section.without:
                    cells.append(self.cells(section)[label][column])
        for setting in combinations(self.tune.grids[column]):
            yield setting, [run for cell in cells for run in self.repeats(cell | setting)]

    def along(self, setting: str, section: Section, value: str) -> CellSettings:
        """Return the cells of a section at one value of a curve."""
        key = IF_KNOWN + setting if setting.startswith("method.") else setting
        shown = self.curves[setting].rows or section.rows
        table = self.cells(section, self.waiting_columns())
        for row in table.values():
            for cell in row.values():
                cell.pop(setting, None)
                cell[key] = value
        return {label: row for label, row in table.items() if label in shown}

    def drawn_grids(self) -> list[Grid]:
        """List the grids whose runs are drawn, in figures or in the player."""
        player = [self.grids["player"]] if "player" in self.grids else []
        return [*player, *(grid for figure in self.figures.values() for grid in figure.runs)]

    def drawn_runs(self, grid: Grid) -> list[Overrides]:
        """List the runs of a figure's grid. Those of a tuned column get its chosen settings, or wait for them."""
        runs = []
        for run in combinations(grid):
            column = self.tuning.figure_columns.get(repr(run), "")
            if not self.waits_for(column):
                runs.append(self.with_training((self.tuning.chosen.get(column) or {}) | run))
        return runs

    def player_runs(self) -> list[Overrides]:
        """List the runs that the page's player shows, which are those of the grids whose names begin with `player`."""
        return [run for name, grid in self.grids.items() if name.startswith("player") for run in self.drawn_runs(grid)]

    def runs(self, skip: Collection[str] = ()) -> list[Overrides]:
        """List every run that is known to be needed. Tuning makes more of them known."""
        runs: list[Overrides] = []
        if self.tune:
            for column in self.tune.grids:
                runs += (run for _, scoring in self.candidates(column) for run in scoring)
        sections = [section for section in self.scored_sections() if section.title not in skip]
        tables = [self.cells(section, [*skip, *self.waiting_columns()]) for section in sections]
        for setting, curve in self.curves.items():
            tables += [self.along(setting, section, value) for section in sections for value in curve.values]
        cells = (cell for table in tables for row in table.values() for cell in row.values())
        runs += (run for cell in cells for run in self.repeats(cell))
        runs += (cell for claim in self.claims.values() for cell in claim.every_cell())
        others = (grid for name, grid in self.grids.items() if name != "player")
        runs += (self.with_training(run) for grid in others for run in combinations(grid))
        return runs + [run for grid in self.drawn_grids() for run in self.drawn_runs(grid)]

    def most_runs(self) -> int:
        """Bound the number of `runs` from above, without listing them."""
        cells = self.cell_count() * (1 + sum(len(curve.values) for curve in self.curves.values()))
        if self.tune is not None:
            labels = Counter(label for section in self.sections for label in section.rows)
            cells += sum(map(grid_size, self.tune.grids.values())) * sum(labels[row] or 1 for row in self.tune.rows)
        grids = [*self.grids.values(), *(grid for figure in self.figures.values() for grid in figure.runs)]
        others = sum(map(grid_size, grids)) + sum(claim.cell_count() for claim in self.claims.values())
        return cells * max(len(self.seeds), 1) + others

    def adding(self, columns: Mapping[str, Overrides]) -> "Study":
        """Return the study with a column for each of a user's methods, if its table compares methods."""
        added = {name: column for name, column in columns.items() if self.add_methods and name not in self.columns}
        return self.model_copy(update={"columns": self.columns | added})
