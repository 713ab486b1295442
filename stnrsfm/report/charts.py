"""Bar charts of tables, and the residuals of a run. Each figure is None when it has no result to draw."""

from collections.abc import Sequence
from itertools import chain
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from stnrsfm.harness.jobs.method_names import PAPER_NAMES
from stnrsfm.harness.studies.records import Record
from stnrsfm.harness.studies.study import ZERO_DEPTH, Drawing
from stnrsfm.pictures.palette import TRUTH_COLOUR, colour
from stnrsfm.pictures.plots import FIGURE_WIDTH, plain
from stnrsfm.report.curves import Drawn
from stnrsfm.report.table import PUBLISHED, Cell, Table
from stnrsfm.report.terms import paper_name, readable, titled_results

# The paper's constraint behind each residual of its method. docs/method.md defines the symbols.
CONSTRAINTS = {
    "reshuffle": "S♯ = g(S)",
    "spatial_fit": "S = SC₁",
    "temporal_fit": "S♯ = S♯C₂",
    "spatial_affine": "1ᵀC₁ = 1ᵀ",
    "temporal_affine": "1ᵀC₂ = 1ᵀ",
    "spatial_split": "C₁ = E₁",
    "temporal_split": "C₂ = E₂",
    "low_rank": "S♯ = J",
}


def _number(cell: Cell) -> float:
    return float(cell.text) if cell.is_number else np.nan


def _first_measured(table: Table) -> tuple[str, Table] | None:
    """Return the title and the scenes of the first section that has results, in the first metric only.

    Columns that are not ranked with the others are left out.
    """
    places = [
        i
        for i, candidate in enumerate(table.columns)
        if candidate.metric == table.columns[0].metric and not candidate.apart
    ]
    for title, section in table.only(places).results_only().sections():
        rows = [row for row in section.paired().rows if row.is_scene]
        if rows and any(column.group != PUBLISHED for column in section.columns):
            return title, Table(table.name, title, section.paired().columns, rows)
    return None


def bars(table: Table, metric: str) -> Drawn:
    """Draw a bar for each method and scene, with the published figure as a diamond.

    The error of `flat` is much larger, so it is drawn as a line above a break in the axis.
    """
    if (found := _first_measured(table)) is None:
        return None, []
    title, table = found
    columns = {
        c.name: [row.cells[i] for row in table.rows] for i, c in enumerate(table.columns) if c.group != PUBLISHED
    }
    figure = Figure(figsize=(1.5 * FIGURE_WIDTH, 4.4), layout="constrained")
    scenes = np.arange(len(table.rows))
    floor = columns.pop(ZERO_DEPTH, []) if len(columns) > 1 else []
    heights = [1, 4] if floor else [4]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    axes, width, diamonds = panels[-1], 0.8 / len(columns), []
    for index, (name, cells) in enumerate(columns.items()):
        places = scenes + (index - (len(columns) - 1) / 2) * width
        label = (
            readable(name, [run for cell in cells for run in cell.runs]) if name in PAPER_NAMES else paper_name(name)
        )
        axes.bar(places, list(map(_number, cells)), width, color=colour(index), label=plain(label))
        diamonds += [
            (place, float(cell.published)) for place, cell in zip(places, cells, strict=True) if cell.published
        ]
    if diamonds:
        axes.plot(*np.transpose(diamonds), "kD", markersize=4, markerfacecolor="white", label="as published")
    if floor:
        panels[0].hlines(
            list(map(_number, floor)), scenes - 0.4, scenes + 0.4, TRUTH_COLOUR, label=paper_name(ZERO_DEPTH)
        )
        panels[0].margins(y=0.25)
        panels[0].tick_params(bottom=False)
        panels[0].spines.bottom.set_visible(False)
        axes.spines.top.set_visible(False)
    axes.set_xticks(scenes, [plain(paper_name(row.label)) for row in table.rows], fontsize=9)
    axes.set(ylabel=plain(metric))
    panels[0].set_title(plain(title), fontsize=11)
    figure.legend(loc="outside lower center", ncols=7, frameon=False, fontsize=9)
    return figure, table.runs()


def summary_bars(table: Table) -> Drawn:
    """Draw a panel for each statistic of a summary except the mean, with a bar for each row and method."""
    table = table.results_only()
    statistics = list(dict.fromkeys(each.metric for each in table.columns if not each.metric.startswith("mean")))
    if not statistics:
        return None, []
    figure = Figure(figsize=(1.5 * FIGURE_WIDTH, 1.2 + 0.42 * len(table.rows)), layout="constrained")
    panels = figure.subplots(1, len(statistics), sharex=True, sharey=True, squeeze=False)[0]
    for axes, statistic in zip(panels, statistics, strict=True):
        places = [place for place, column in enumerate(table.columns) if column.metric == statistic]
        for index, place in enumerate(places):
            heights = np.arange(len(table.rows)) + 0.8 * ((index + 0.5) / len(places) - 0.5)
            values = [_number(row.cells[place]) for row in table.rows]
            name = paper_name(table.columns[place].method)
            drawn = axes.barh(heights, values, 0.8 / len(places), color=colour(index), label=plain(name))
            axes.bar_label(drawn, fmt="%.3f", fontsize=8, padding=2)
        axes.set_title(plain(f"{statistic}, on average"), fontsize=11)
        axes.margins(x=0.16)
    panels[0].set_yticks(range(len(table.rows)), [plain(row.label) for row in table.rows])
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure, table.runs()


def residuals(grids: Sequence[Sequence[Record]], drawing: Drawing) -> Figure | None:
    """Draw a panel for each run, with its residuals and its tolerance."""
    results = titled_results(chain(*grids))
    if not results:
        return None
    across = min(len(results), drawing.across)
    down = -(-len(results) // across)
    figure = Figure(figsize=(max(FIGURE_WIDTH, 4.2 * across), 1.7 + 3 * down), layout="constrained")
    panels = figure.subplots(down, across, squeeze=False, sharey=True).ravel()
    names = list(dict.fromkeys(name for _, _, result, _ in results for name in result.residuals))
    for axes, (title, record, result, _) in zip(panels, results, strict=False):
        for name, history in result.residuals.items():
            style = {"spatial": "-", "temporal": "--"}.get(name.partition("_")[0], ":")
            label = f"{CONSTRAINTS[name]}   ({name})" if name in CONSTRAINTS else name
            iterations = np.arange(1, len(history) + 1)
            axes.semilogy(iterations, history, style, color=colour(names.index(name) % 7), label=plain(label))
        if tolerance := record.settings.get("method.tolerance"):
            axes.axhline(float(tolerance), color=TRUTH_COLOUR, linewidth=1, label="tolerance")
        axes.set(xlabel="iteration", ylabel="largest violation")
        axes.set_title(plain(fill(title, 60 if across == 1 else 44)), fontsize=10)
    for axes in panels[len(results) :]:
        axes.set_axis_off()
    keys = {label: key for axes in panels for key, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2, frameon=False)
    return figure
