"""Whether the verdict of `ours_plus` is itself to be trusted: a table of checks, and a chart."""

from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from stnrsfm.output.palette import TRUTH_COLOUR, colour
from stnrsfm.report.charts import WIDTH
from stnrsfm.report.comparison import FLOOR, NOT_FROM_PAPER
from stnrsfm.report.records import Experiment, Lookup, on_same_data
from stnrsfm.report.table import Cell, Column, Row, Table

FACTOR = 1.5


class Judged(NamedTuple):
    error: float
    of_flat: float
    expected: float
    reliable: bool
    coverage: float
    simulated: bool
    run_ids: tuple[str, str]


def judged_scenes(experiment: Experiment, lookup: Lookup) -> list[Judged]:
    """The scenes for which both methods have a run, and ours_plus a verdict."""
    scenes = []
    for point in (point for section in experiment.sections for point in section.rows.values()):
        flat, plus = on_same_data([lookup(point | experiment.columns[name]) for name in (FLOOR, NOT_FROM_PAPER)])
        if "e3d_scaled_body" in flat.metrics and "expected_error" in plus.metrics:
            error, figures = plus.metrics["e3d_scaled_body"], plus.metrics
            scenes.append(
                Judged(
                    error,
                    error / flat.metrics["e3d_scaled_body"],
                    figures["expected_error"],
                    bool(figures["reliable"]),
                    figures["coverage"],
                    point["dataset"] == "clip",
                    (flat.run_id, plus.run_id),
                )
            )
    return scenes


def trust_table(experiment: Experiment, lookup: Lookup) -> Table:
    """Each promise of the verdict, with its aim and what was measured."""
    scenes = judged_scenes(experiment, lookup)
    reliable, good = [s for s in scenes if s.reliable], [s for s in scenes if s.of_flat < 0.45]

    def row(
        label: str,
        among: list[Judged],
        values: list[float],
        reduce: Callable[[list[float]], float],
        low: float,
        high: float,
    ) -> Row:
        aim = f"at most {high}" if low == 0 else f"at least {low}" if high == 1 else f"{low} to {high}"
        if not among:
            return Row(label, [Cell(aim), Cell("not run"), Cell(""), Cell("")])
        value, run_ids = reduce(values), tuple(run_id for scene in among for run_id in scene.run_ids)
        holds = "yes" if low <= value <= high else "NO"
        return Row(label, [Cell(aim), Cell(f"{value:.2f}", run_ids=run_ids), Cell(str(len(among))), Cell(holds)])

    near = [float(1 / FACTOR <= s.expected / s.error <= FACTOR) for s in scenes]
    rows = [
        row("the worst error of a reliable result, over flat's", reliable, [s.of_flat for s in reliable], max, 0, 0.8),
        row("share called reliable, of those under 0.45 of flat's", good, [s.reliable for s in good], fmean, 0.9, 1),
        row("the worst error of any result, over flat's", scenes, [s.of_flat for s in scenes], max, 0, 1.1),
        row(f"share with expected_error within a factor of {FACTOR}", scenes, near, fmean, 0.8, 1),
        row(
            "share of true depths within ±2 depth_uncertainty", scenes, [s.coverage for s in scenes], fmean, 0.85, 0.99
        ),
    ]
    columns = [Column(heading) for heading in ("aim", "measured", "scenes", "holds")]
    notes = [*experiment.notes, f"The table {experiment.name} lists each scene. Most are stand-ins."]
    return Table("trust_checks", "How far the verdict of ours_plus holds", columns, rows, notes, corner="check")


def trust_chart(experiment: Experiment, lookup: Lookup) -> Figure | None:
    """Expected against true error."""
    if not (scenes := judged_scenes(experiment, lookup)):
        return None
    figure = Figure(figsize=(WIDTH, 5.6), layout="constrained")
    axes, errors = figure.subplots(), [value for scene in scenes for value in (scene.error, scene.expected)]
    ends = np.array([min(errors) / FACTOR, max(errors) * FACTOR])
    axes.fill_between(
        ends, ends / FACTOR, ends * FACTOR, color=TRUTH_COLOUR, alpha=0.25, lw=0, label=f"within ×{FACTOR}"
    )
    axes.plot(ends, ends, color=TRUTH_COLOUR, linewidth=1)
    for simulated, source, marker in ((True, "clips (stand-in)", "o"), (False, "Shelf and surfaces", "D")):
        for reliable, verdict in ((True, "reliable"), (False, "not reliable")):
            if kind := [(s.error, s.expected) for s in scenes if (s.simulated, s.reliable) == (simulated, reliable)]:
                rim = "white" if simulated else "black"
                axes.plot(
                    *np.transpose(kind), marker, color=colour(not reliable), mec=rim, label=f"{source}, {verdict}"
                )
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    axes.set(xlabel="true e3d_scaled_body", ylabel="expected_error", title="ours_plus on scenes set aside")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
