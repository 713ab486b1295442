"""The figures that experiments declare, drawn and saved with what their captions say."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from stnrsfm.report import charts, gallery
from stnrsfm.report.commands import Commands
from stnrsfm.report.experiment import Drawing, combinations
from stnrsfm.report.records import Lookup, Record
from stnrsfm.report.style import save
from stnrsfm.report.table import Table
from stnrsfm.report.terms import caveats, terms_of

OF_A_TABLE: dict[str, Callable[[Table], Figure | None]] = {"bars": charts.bars, "summary": charts.summary_bars}
OF_RUNS: dict[str, Callable[..., Figure | None]] = {
    "residuals": charts.residuals,
    "curves": charts.curves,
    "reconstructions": gallery.reconstructions,
    "affinities": gallery.affinities,
}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    commands: Sequence[str]  # those that do its runs
    png: Path | None = None  # if it has a result to show
    settings: str = ""
    terms: Mapping[str, str] = field(default_factory=dict)


def drawn(drawing: Drawing, table: Table | None, lookup: Lookup, commands: Commands, folder: Path) -> Picture:
    """Draw one figure from its own runs, or else from its experiment's table."""
    if table is not None and drawing.kind in OF_A_TABLE:
        shown = charts.first_measured(table) if drawing.kind == "bars" else None
        runs = (shown[1] if shown else table).runs()
        return saved(drawing.name, drawing.title, OF_A_TABLE[drawing.kind](table), runs, [table.command], folder)
    grids = [list(map(lookup, combinations(grid))) for grid in drawing.grids]
    figure, runs = OF_RUNS[drawing.kind](grids, **drawing.options), [run for grid in grids for run in grid]
    return saved(drawing.name, drawing.title, figure, runs, list(map(commands.sweep, drawing.grids)), folder)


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
                values[run.point["method"]][key.removeprefix("method.")][value] = None
    return "; ".join(
        f"{method}: " + ", ".join(f"{key} {'/'.join(sorted(own, key=float))}" for key, own in settings.items())
        for method, settings in values.items()
    )
