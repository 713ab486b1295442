"""The figures that studies declare, drawn and saved with what their captions say."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from stnrsfm.harness.studies.records import Lookup, Record
from stnrsfm.harness.studies.study import Drawing, Study
from stnrsfm.pictures.plots import save
from stnrsfm.report import charts, curves, gallery
from stnrsfm.report.commands import Commands
from stnrsfm.report.comparison import metric_heading
from stnrsfm.report.table import Table
from stnrsfm.report.terms import caveats, paper_name, terms_of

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
    """A figure of the report, with the commands that produce its runs."""

    name: str
    title: str
    commands: Sequence[str]  # those that do its runs
    png: bytes | None = None  # if it has a result to show
    settings: str = ""
    terms: Mapping[str, str] = field(default_factory=dict)


def pictures_of(
    study: Study, table: Table | None, lookup: Lookup, commands: Commands, folder: Path
) -> Iterator[Picture]:
    """Draw and save its curves and figures."""
    of_table = [table.command] if table else []
    for setting in study.curves:
        name = f"{study.name}_" + re.sub(r"[^\w.-]", "_", setting)
        yield saved(name, f"Over {setting}", *curves.over_a_setting(study, setting, lookup), of_table, folder)
    if study.curves:
        for kind, title in WITH_CURVES.items():
            yield saved(f"{study.name}_{kind}", title, *OF_ITS_RUNS[kind](study, lookup), of_table, folder)
    for name, drawing in study.figures.items():
        if drawing.kind in OF_GRIDS:
            grids = [list(map(lookup, study.drawn_runs(grid))) for grid in drawing.runs]
            figure = OF_GRIDS[drawing.kind](grids, drawing)
            runs = [run for grid in grids for run in grid]
        elif table is None:
            figure, runs = None, []
        elif drawing.kind == "comparison":
            figure, runs = gallery.comparison(study, drawing, lookup)
        elif drawing.kind in OF_ITS_RUNS:
            figure, runs = OF_ITS_RUNS[drawing.kind](study, lookup)
        elif drawing.kind == "bars":
            figure, runs = charts.bars(table, metric_heading(study, study.metrics[0]) or study.metrics[0])
        else:
            figure, runs = charts.summary_bars(table)
        of_grids = [] if study.tune else list(map(commands.sweep, drawing.runs))  # a grid lacks the tuned settings
        yield saved(name, drawing.title, figure, runs, of_grids or of_table, folder)


def saved(
    name: str, title: str, figure: Figure | None, runs: Sequence[Record], commands: Sequence[str], folder: Path
) -> Picture:
    """Write figures/<name>.png and .pdf, if there is a figure."""
    if figure is None:
        return Picture(name, title, commands)
    png = folder / "figures" / f"{name}.png"
    save(figure, png, png.with_suffix(".pdf"), footnote=" ".join(caveats(runs)))
    metrics = [metric for metric in ("e3d", "e_ms") if any(metric in run.metrics for run in runs)]
    return Picture(name, title, commands, png.read_bytes(), _weights_and_tolerances(runs), terms_of(runs, metrics))


def _weights_and_tolerances(runs: Sequence[Record]) -> str:
    """List the weights and tolerances of each method, also where they are defaults."""
    values: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for run in (run for run in runs if run.finished):
        for key, value in sorted(run.settings.items()):
            if key.startswith("method.") and ("lambda" in key or "tolerance" in key) and isinstance(value, int | float):
                values[run.method][key.removeprefix("method.")][str(value)] = None
    return "; ".join(
        f"{paper_name(method)}: "
        + ", ".join(f"{key} {'/'.join(sorted(used, key=float))}" for key, used in settings.items())
        for method, settings in values.items()
    )
