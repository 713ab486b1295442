"""A study's file, checked. docs/studies.md gives the format."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from stnrsfm.harness.report.records import Point
from stnrsfm.harness.report.settings import Columns, Grid, Rows, Settings, as_values, combinations, short, with_setting

ZERO_DEPTH = "flat"
View = Literal["front", "turned 50°", "side", "left", "right", "above", "below"]
Cells = dict[str, dict[str, Point]]  # row -> column -> its settings


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Section(Part):
    title: str = ""
    shared: Settings = Field({}, alias="set")
    each: Grid = {}  # a section for each combination
    rows: Rows = Field(min_length=1)
    published: bool = False
    without: list[str] = []  # the columns that do not apply to these rows
    columns: Columns = {}  # the columns that mean something else here
    metrics: dict[str, str] = {}  # and the metrics that do

    def expanded(self) -> list["Section"]:
        return [
            self.model_copy(
                update={"title": f"{self.title} {short(own)}".strip(), "shared": self.shared | own, "each": {}}
            )
            for own in combinations(self.each)
        ]


class Drawing(Part):
    """A figure. It draws its own `runs`, or else the table's."""

    kind: Literal["bars", "summary", "frames", "time", "reconstructions", "affinities", "residuals", "curves"]
    title: str
    runs: list[Grid] = []
    views: list[View] = ["front"]  # reconstructions
    frames: int = Field(1, ge=1)
    across: int = Field(3, ge=1)
    of: list[Literal["point", "frame"]] = ["point", "frame"]  # affinities
    series: str = "method"  # curves: a line for each of its values, and for each grid a setting and its metrics
    over: list[str] = []
    metrics: list[list[str]] = []

    @model_validator(mode="after")
    def _complete(self) -> "Drawing":
        if self.kind == "curves" and not 0 < len(self.runs) == len(self.over) == len(self.metrics):
            raise ValueError("curves need runs, and for each of them an entry in over and in metrics")
        return self


class Curve(Part):
    """The table's metrics over one setting."""

    values: Annotated[list[str], BeforeValidator(as_values)] = Field(min_length=2)
    metrics: list[str] = []  # by default the table's
    rows: list[str] = []  # likewise
    label: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_values(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"values": entry}


class Tune(Part):
    rows: Rows = Field(min_length=1)  # to choose on; the table's other rows are scored
    grids: dict[str, Grid]  # for each column
    metric: str = ""  # by default the table's first


class Latex(Part):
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


class Headlines(Part):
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
        return [own for section in sections for own in section.expanded()]

    def cells(self, section: Section, skip: Collection[str] = ()) -> Cells:
        """The settings of each row, in each column that applies to it."""
        left_out = {*section.without, *skip}
        columns = {name: section.columns.get(name, own) for name, own in self.columns.items() if name not in left_out}
        rows = {label: section.shared | row for label, row in section.rows.items()}
        return {label: {name: row | own for name, own in columns.items()} for label, row in rows.items()}

    def every_cell(self, skip: Collection[str] = ()) -> list[Point]:
        tables = (self.cells(section, skip) for section in self.sections if section.title not in skip)
        return [point for table in tables for row in table.values() for point in row.values()]


class Claim(Layout):
    """A statement, to which each section gives a verdict."""

    test: Literal["within", "beats", "falls", "published"]
    limit: Any = 0
    needed: float = Field(1, gt=0, le=1)  # the share of the scenes on which it must hold


class Experiment(Layout):
    name: str
    notes: list[str] = []
    include: list[str] = []
    skip: list[str] = []  # columns and sections of the included tables that this sweep does not run
    grids: dict[str, Grid] = {}
    add_methods: bool = False

    seeds: list[Annotated[int, Field(ge=0)]] = []
    against: str = ""
    higher_is_better: list[str] = []
    tune: Tune | None = None
    tuned: dict[str, Point | None] = {}  # what `tune` chose for each column, or None if its runs are not all there

    headings: dict[str, str] = {}  # shorter names for metrics
    omit: dict[str, list[str]] = {}  # the metrics that a column does not show
    apart: list[str] = []  # columns that do not compete for bold
    controls: list[str] = []  # columns that are no result by themselves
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
        return list(range(int(seeds)))

    def repeats(self, point: Point) -> list[Point]:
        return [point | {"seed": str(seed)} for seed in self.seeds] or [point]

    def waits_for(self, column: str) -> bool:
        """Until its settings are chosen, a tuned column has no runs."""
        return self.tune is not None and column in self.tune.grids and self.tuned.get(column) is None

    def scored_sections(self) -> list[Section]:
        """Without the rows that choose the settings, and with the chosen settings in their columns."""
        if self.tune is None:
            return self.sections
        sections = []
        for section in self.sections:
            rows = {label: row for label, row in section.rows.items() if label not in self.tune.rows}
            columns = {
                name: own | (self.tuned.get(name) or {}) for name, own in (self.columns | section.columns).items()
            }
            sections += [section.model_copy(update={"rows": rows, "columns": columns})] * bool(rows)
        return sections

    def candidates(self, column: str) -> Iterator[tuple[Point, list[Point]]]:
        """Each setting in a column's grid, with the runs that score it."""
        assert self.tune is not None
        cells: list[Point] = []
        for label, row in self.tune.rows.items():
            # A row that is not in the table has the settings of the first section.
            own = [section for section in self.sections if label in section.rows]
            own = own or [self.sections[0].model_copy(update={"rows": {label: row}})]
            cells += [found for section in own if (found := self.cells(section)[label].get(column))]
        for setting in combinations(self.tune.grids[column]):
            yield setting, [point for cell in cells for point in self.repeats(cell | setting)]

    def along(self, setting: str, section: Section, value: str) -> Cells:
        """The cells of a section at one value of a curve."""
        shown, waiting = self.curves[setting].rows or section.rows, list(filter(self.waits_for, self.columns))
        rows = ((label, row) for label, row in self.cells(section, waiting).items() if label in shown)
        return {label: {name: with_setting(own, setting, value) for name, own in row.items()} for label, row in rows}

    def points(self, skip: Collection[str] = ()) -> list[Point]:
        """Every run that is known to be needed. Tuning makes more of them known."""
        sections = [section for section in self.scored_sections() if section.title not in skip]
        tables = [self.cells(section, [*skip, *filter(self.waits_for, self.columns)]) for section in sections]
        for setting, curve in self.curves.items():
            tables += [self.along(setting, section, value) for section in sections for value in curve.values]
        grids = [*self.grids.values(), *(grid for figure in self.figures.values() for grid in figure.runs)]
        tried = (runs for column in (self.tune.grids if self.tune else ()) for _, runs in self.candidates(column))
        return [
            *(point for runs in tried for point in runs),
            *(
                point
                for table in tables
                for row in table.values()
                for own in row.values()
                for point in self.repeats(own)
            ),
            *(point for claim in self.claims.values() for point in claim.every_cell()),
            *(point for grid in grids for point in combinations(grid)),
        ]

    def adding(self, columns: Mapping[str, Point]) -> "Experiment":
        """With a column for each of a user's methods, if this table compares methods."""
        added = {name: own for name, own in columns.items() if self.add_methods and name not in self.columns}
        return self.model_copy(update={"columns": self.columns | added})
