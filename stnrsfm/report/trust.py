"""Whether the verdict of `ours_plus` is itself to be trusted: two tables of checks, and a chart."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from statistics import fmean
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from stnrsfm.harness.studies.records import NOT_RUN, Lookup, Record
from stnrsfm.harness.studies.study import ZERO_DEPTH, Study
from stnrsfm.pictures.palette import TRUTH_COLOUR, colour
from stnrsfm.pictures.plots import FIGURE_WIDTH
from stnrsfm.report.table import Cell, Column, Row, Table
from stnrsfm.report.terms import NOT_FROM_PAPER

FACTOR = 1.5
REAL_EXPERIMENTS = ("models", "animals")
JUDGED_EXPERIMENTS = (*REAL_EXPERIMENTS, "trust")


class Judged(NamedTuple):
    """One result of ours_plus, with the error that it expected beside the error that it has."""

    error: float
    relative_error: float  # the error over that of zero depth
    whole_of_flat: float
    expected: float
    reliable: bool
    coverage: float
    set_aside: bool
    modelled: bool
    runs: tuple[Record, Record]


class Check(NamedTuple):
    """One aim of the verdict. Over the scenes that `counts` accepts, `reduce` of `value` must be `low` to `high`."""

    label: str
    value: Callable[[Judged], float]
    reduce: Callable[[list[float]], float]
    low: float
    high: float
    counts: Callable[[Judged], bool] = lambda _: True

    @property
    def aim(self) -> str:
        if not self.low:
            return f"at most {self.high}"
        return f"at least {self.low}" if self.high == 1 else f"{self.low} to {self.high}"

    def met(self, value: float) -> bool:
        """Tell whether a value meets the aim."""
        return self.low <= value <= self.high

    def measured(self, scenes: Sequence[Judged]) -> Cell:
        """Return a cell with the measured figure, the number of results behind it, and whether it misses the aim."""
        if not (among := list(filter(self.counts, scenes))):
            return Cell("none" if scenes else NOT_RUN)
        value = self.reduce(list(map(self.value, among)))
        # A narrow miss gets the digits that show it.
        digits = next(digits for digits in count(2) if self.met(round(value, digits)) == self.met(value))
        text = f"{value:.{digits}f} of {len(among)}"
        if not self.met(value):
            text += ", MISSED"
        return Cell(text, runs=[run for scene in among for run in scene.runs])


CHECKS = (
    Check(
        "the worst error of a reliable result, over flat's",
        lambda s: s.relative_error,
        max,
        0,
        0.85,
        lambda s: s.reliable,
    ),
    Check(
        "share called reliable, of those under 0.6 of flat's",
        lambda s: s.reliable,
        fmean,
        0.85,
        1,
        lambda s: s.relative_error < 0.6,
    ),
    Check("the worst error of the bodies, over flat's", lambda s: s.relative_error, max, 0, 1.1),
    Check("the worst error of a whole scene, over flat's", lambda s: s.whole_of_flat, max, 0, 1.1),
    Check(
        f"share with expected_error within a factor of {FACTOR}",
        lambda s: 1 / FACTOR <= s.expected / s.error <= FACTOR,
        fmean,
        0.8,
        1,
    ),
    Check("share of true depths within ±2 depth_uncertainty", lambda s: s.coverage, fmean, 0.85, 0.99),
)


def judged_scenes(study: Study, lookup: Lookup, real_only: bool = False) -> Iterator[Judged]:
    """Yield the results of ours_plus that used the scene's true lens, and for which `flat` has a run too."""
    metric = study.metrics[0]
    whole = metric.removesuffix("_body")
    for section in (listed for listed in study.sections if not (real_only and listed.title.startswith("Stand-in"))):
        for name, column in study.columns.items():
            apart = name in section.without or "focal" in column or column.get("model") == "auto"
            if column["method"] != NOT_FROM_PAPER or apart:
                continue
            for label, row in study.cells(section).items():
                flat, plus = lookup(row[ZERO_DEPTH]), lookup(row[name])
                if {metric, whole} <= flat.metrics.keys() and "expected_error" in (figures := plus.metrics):
                    yield Judged(
                        figures[metric],
                        figures[metric] / flat.metrics[metric],
                        figures[whole] / flat.metrics[whole],
                        figures["expected_error"],
                        bool(figures["reliable"]),
                        figures["coverage"],
                        label.endswith("(set aside)"),
                        "model" in column,
                        (flat, plus),
                    )


def _real_scenes(studies: Mapping[str, Study], lookup: Lookup) -> list[Judged]:
    return [scene for name in REAL_EXPERIMENTS for scene in judged_scenes(studies[name], lookup, real_only=True)]


def _table(name: str, title: str, groups: Mapping[str, Sequence[Judged]], notes: Sequence[str]) -> Table:
    rows = [Row(check.label, [Cell(check.aim), *map(check.measured, groups.values())]) for check in CHECKS]
    notes = ["Each cell gives the figure, and among how many results it was measured.", *notes]
    return Table(name, title, [Column("aim", control=True), *map(Column, groups)], rows, notes, corner="check")


def trust_table(study: Study, lookup: Lookup) -> Table:
    """Build the table that sets each aim of the verdict beside its measured value."""
    notes = [*study.notes, f"The table {study.name} lists each scene."]
    groups = {"measured": list(judged_scenes(study, lookup))}
    return _table("trust_checks", "How far the verdict holds without a body model, mostly on stand-ins", groups, notes)


def real_trust_table(studies: Mapping[str, Study], lookup: Lookup) -> Table:
    """Build the table of the verdict's aims on real detections."""
    scenes = _real_scenes(studies, lookup)
    groups = {
        "all": scenes,
        "set aside": [scene for scene in scenes if scene.set_aside],
        "no model": [scene for scene in scenes if not scene.modelled],
        "with a model": [scene for scene in scenes if scene.modelled],
    }
    notes = [
        "These are the results on Shelf, Balance and the rats in the tables models and animals, with the lens given. "
        "No mirror image is forgiven. Each clip of a rat counts once without a model, and once with each of three.",
        "The verdict was calibrated on one camera of each scene. The cameras set aside film the same moments.",
    ]
    return _table("trust_real", "How far the verdict holds on real clips", groups, notes)


def trust_chart(studies: Mapping[str, Study], lookup: Lookup) -> Figure | None:
    """Draw the error that ours_plus expects against its true error."""
    real = _real_scenes(studies, lookup)
    others = list(judged_scenes(studies["trust"], lookup))
    if not (errors := [value for scene in real + others for value in (scene.error, scene.expected)]):
        return None
    figure = Figure(figsize=(FIGURE_WIDTH, 5.6), layout="constrained")
    axes = figure.subplots()
    ends = np.array([min(errors) / FACTOR, max(errors) * FACTOR])
    axes.fill_between(
        ends, ends / FACTOR, ends * FACTOR, color=TRUTH_COLOUR, alpha=0.25, lw=0, label=f"within ×{FACTOR}"
    )
    axes.plot(ends, ends, color=TRUTH_COLOUR, linewidth=1)
    for scenes, source, marker in ((others, "mostly stand-ins", "x"), (real, "real clips", "o")):
        for reliable, verdict in ((True, "reliable"), (False, "not reliable")):
            if kind := [(scene.error, scene.expected) for scene in scenes if scene.reliable == reliable]:
                axes.plot(*np.transpose(kind), marker, color=colour(not reliable), ms=4, label=f"{source}, {verdict}")
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    axes.set(xlabel="true error of the bodies", ylabel="expected_error", title="What ours_plus expects of itself")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
