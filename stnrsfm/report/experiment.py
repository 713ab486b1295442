"""One file of experiments/, as plain records. docs/experiments.md gives the format."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from stnrsfm.report.records import Point

FLOOR = "flat"
Grid = dict[str, list[str]]  # setting -> its values


@dataclass(frozen=True)
class Section:
    title: str
    rows: dict[str, Point]
    published: bool = False
    without: Sequence[str] = ()  # the columns that do not apply to these rows
    columns: Mapping[str, Point] = field(default_factory=dict)  # the columns that mean something else here
    metrics: Mapping[str, str] = field(default_factory=dict)  # and the metrics that do


@dataclass(frozen=True)
class Drawing:
    """A figure, as its experiment declares it."""

    name: str
    kind: str
    title: str
    grids: Sequence[Grid]  # none if it draws the experiment's table
    options: Mapping[str, Any]

    def points(self) -> list[Point]:
        return [point for grid in self.grids for point in combinations(grid)]


@dataclass(frozen=True)
class Claim:
    """A statement, and the table of runs whose sections each give it a verdict."""

    runs: "Experiment"
    test: str
    limit: Any
    needed: float  # the share of the scenes on which it must hold


@dataclass(frozen=True)
class Exhibit:
    """A table or figure of a paper, and its counterpart."""

    number: str
    shows: str
    ours: Sequence[str]  # the names of tables and figures
    data: str
    claims: Sequence[str] = ()
    under: Sequence[str] = ()  # the sections of those claims that may judge it; the first with runs does


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    notes: list[str]
    metrics: list[str]
    columns: dict[str, Point]
    sections: list[Section]
    grids: dict[str, list[Point]]
    include: list[str]
    with_added_methods: bool
    headings: Mapping[str, str]  # shorter names for metrics
    transposed: bool
    omit: Mapping[str, Sequence[str]]  # the metrics that a column does not show
    reference: str  # the table whose published figures it is compared with
    apart: Sequence[str]  # columns that do not compete for bold
    controls: Sequence[str]  # columns that are no result by themselves
    summary: Mapping[str, Sequence[str]]  # each metric's statistics, for a table with one row for each section
    figures: Sequence[Drawing]
    claims: Mapping[str, Claim]
    exhibits: Sequence[Exhibit]
    headlines: Mapping[str, Sequence[str]]  # the `claims` that open the report, and the sections `under` which
    skip: Sequence[str]  # columns and sections of the included tables that this sweep does not run

    @classmethod
    def parse(cls, name: str, contents: Mapping[str, Any]) -> "Experiment":
        return cls(
            name=name,
            title=contents.get("title", name),
            notes=contents.get("notes", []),
            metrics=contents.get("metrics", ["e3d"]),
            columns=_named(contents.get("columns", []), "method"),
            sections=[section for entry in contents.get("sections", []) for section in _sections(entry)],
            grids={key: combinations(_grid(grid)) for key, grid in contents.get("grids", {}).items()},
            include=contents.get("include", []),
            with_added_methods=contents.get("add_methods", isinstance(contents.get("columns"), list)),
            headings=contents.get("headings", {}),
            transposed=contents.get("transposed", False),
            omit=contents.get("omit", {}),
            reference=contents.get("reference", name),
            apart=contents.get("apart", ()),
            controls=(FLOOR, *contents.get("controls", ())),
            summary=contents.get("summary", {}),
            figures=[_drawing(key, **entry) for key, entry in contents.get("figures", {}).items()],
            claims={
                key: Claim(cls.parse(key, entry), entry["test"], entry.get("limit", 0), entry.get("needed", 1))
                for key, entry in contents.get("claims", {}).items()
            },
            exhibits=[Exhibit(number, **entry) for number, entry in contents.get("exhibits", {}).items()],
            headlines=contents.get("headlines", {"claims": (), "under": ()}),
            skip=contents.get("skip", ()),
        )

    def cells(self, section: Section, skip: Collection[str] = ()) -> dict[str, dict[str, Point]]:
        """The settings of each row, in each column that applies to it."""
        left_out = {*section.without, *skip}
        columns = {name: section.columns.get(name, own) for name, own in self.columns.items() if name not in left_out}
        return {label: {name: row | own for name, own in columns.items()} for label, row in section.rows.items()}

    def points(self, skip: Collection[str] = ()) -> list[Point]:
        """Every run that its table, claims, figures and grids need."""
        tables = (self.cells(section, skip) for section in self.sections if section.title not in skip)
        return [
            *(point for table in tables for row in table.values() for point in row.values()),
            *(point for claim in self.claims.values() for point in claim.runs.points()),
            *(point for figure in self.figures for point in figure.points()),
            *(point for grid in self.grids.values() for point in grid),
        ]

    def adding(self, methods: Sequence[str]) -> "Experiment":
        """With a column for each of a user's methods, if this table compares methods."""
        return (
            replace(self, columns=self.columns | _named(list(methods), "method")) if self.with_added_methods else self
        )


def combinations(grid: Grid) -> list[Point]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def _grid(settings: Mapping[str, Any]) -> Grid:
    return {key: list(map(str, axis if isinstance(axis, list) else [axis])) for key, axis in settings.items()}


def _named(entries: list[str] | Mapping[str, Any], group: str) -> dict[str, Point]:
    if isinstance(entries, list):
        return {name: {group: name} for name in entries}
    return {label: {key: str(value) for key, value in settings.items()} for label, settings in entries.items()}


def _sections(entry: Mapping[str, Any]) -> list[Section]:
    """One for each combination of the values in `each`, which its title names."""
    varied, rows = _grid(entry.get("each", {})), _named(entry["rows"], "dataset")
    grid = {key: [str(value)] for key, value in entry.get("set", {}).items()} | varied
    return [
        Section(
            " ".join([entry.get("title", ""), *(f"{key.rpartition('.')[2]}={shared[key]}" for key in varied)]).strip(),
            {label: shared | row for label, row in rows.items()},
            entry.get("published", False),
            entry.get("without", ()),
            _named(entry.get("columns", {}), "method"),
            entry.get("metrics", {}),
        )
        for shared in combinations(grid)
    ]


def _drawing(name: str, kind: str, title: str, runs: Sequence[Mapping[str, Any]] = (), **options: Any) -> Drawing:
    return Drawing(name, kind, title, list(map(_grid, runs)), options)
