"""The figures that experiments declare, drawn and saved with what their captions say."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from stnrsfm.harness.report import charts, curves, gallery
from stnrsfm.harness.report.commands import Commands
from stnrsfm.harness.report.experiment import Drawing, Experiment
from stnrsfm.harness.report.records import Lookup, Record
from stnrsfm.harness.report.settings import combinations
from stnrsfm.harness.report.style import save
from stnrsfm.harness.report.table import Table
from stnrsfm.harness.report.terms import caveats, terms_of

OF_A_TABLE = {"bars": charts.bars, "summary": charts.summary_bars}
OF_ITS_RUNS = {"frames": curves.over_the_frames, "time": curves.time_against_error}
OF_GRIDS: dict[str, Callable[[Sequence[Sequence[Record]], Drawing], Figure | None]] = {
    "residuals": charts.residuals,
    "curves": curves.of_grids,
    "reconstructions": gallery.reconstructions,
    "affinities": gallery.affinities,
}
WITH_CURVES = {"frames": "The error over the frames", "time": "Time against error"}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    commands: Sequence[str]  # those that do its runs
    png: Path | None = None  # if it has a result to show
    settings: str = ""
    terms: Mapping[str, str] = field(default_factory=dict)


def pictures_of(
    experiment: Experiment, table: Table | None, lookup: Lookup, commands: Commands, folder: Path
) -> Iterator[Picture]:
    """Draw and save its curves and figures."""
    own = [table.command] if table else []
    for setting in experiment.curves:
        name = f"{experiment.name}_" + re.sub(r"[^\w.-]", "_", setting)
        yield saved(name, f"Over {setting}", *curves.over_a_setting(experiment, setting, lookup), own, folder)
    for kind, title in WITH_CURVES.items() if experiment.curves else ():
        yield saved(f"{experiment.name}_{kind}", title, *OF_ITS_RUNS[kind](experiment, lookup), own, folder)
    for name, drawing in experiment.figures.items():
        if drawing.kind in OF_GRIDS:
            grids = [list(map(lookup, combinations(grid))) for grid in drawing.runs]
            figure, runs = OF_GRIDS[drawing.kind](grids, drawing), [run for grid in grids for run in grid]
        elif drawing.kind in OF_ITS_RUNS or table is None:
            figure, runs = OF_ITS_RUNS[drawing.kind](experiment, lookup) if table else (None, [])
        else:
            figure, runs = OF_A_TABLE[drawing.kind](table)
        yield saved(name, drawing.title, figure, runs, list(map(commands.sweep, drawing.runs)) or own, folder)


def saved(
    name: str, title: str, figure: Figure | None, runs: Sequence[Record], commands: Sequence[str], folder: Path
) -> Picture:
    """Write figures/<name>.png and .pdf, if there is a figure."""
    if figure is None:
        return Picture(name, title, commands)
    png = folder / "figures" / f"{name}.png"
    save(figure, png, png.with_suffix(".pdf"), footnote=" ".join(caveats(runs)))
    metrics = [metric for metric in ("e3d", "e_ms") if any(metric in run.metrics for run in runs)]
    return Picture(name, title, commands, png, _weights_and_tolerances(runs), terms_of(runs, metrics))


def _weights_and_tolerances(runs: Sequence[Record]) -> str:
    """As the runs logged them, so also where they are defaults."""
    values: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for run in runs:
        for key, value in sorted(run.settings.items()):
            if key.startswith("method.") and ("lambda" in key or "tolerance" in key):
                values[run.method][key.removeprefix("method.")][value] = None
    return "; ".join(
        f"{method}: " + ", ".join(f"{key} {'/'.join(sorted(own, key=float))}" for key, own in settings.items())
        for method, settings in values.items()
    )
