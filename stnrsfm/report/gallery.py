"""The report's figures of stored results. Each returns None when none of its runs is there."""

import textwrap
from collections.abc import Sequence
from itertools import chain

import numpy as np
from matplotlib.figure import Figure

from stnrsfm.errors import InputError
from stnrsfm.harness.studies.records import Lookup, Record
from stnrsfm.harness.studies.study import Drawing, Study
from stnrsfm.pictures.affinity import affinity_figure
from stnrsfm.pictures.comparison import Compared, comparison_figure
from stnrsfm.pictures.plots import FIGURE_WIDTH, plain
from stnrsfm.pictures.still import extent, panel
from stnrsfm.pictures.views import chosen_frames, degrees_of, name_of, view_of
from stnrsfm.report.comparison import metric_heading
from stnrsfm.report.scores import draws_of, formatted
from stnrsfm.report.table import marked
from stnrsfm.report.terms import column_label, heading_mark, readable, titled_results
from stnrsfm.scene import Scene

ROW_PIXELS, PANEL_SHAPE = 1320, 0.8  # a panel's height over its width
COMPARED_ROWS = 3  # of a table, unless the figure names its own
ROW_LETTERS = 132  # that fit into the titles of a row


def reconstructions(grids: Sequence[Sequence[Record]], drawing: Drawing) -> Figure | None:
    """Draw a panel for each run, frame and view, over the ground truth. A single frame is the middle one."""
    views, across = drawing.views or ["front"], drawing.across
    panels, keys = [], {"Colours: the bodies found.": None}
    size = ROW_PIXELS // across, round(PANEL_SHAPE * ROW_PIXELS / across)
    for title, record, result, scene in titled_results(chain(*grids)):
        view = view_of(result, scene)
        chosen = chosen_frames(scene, drawing.frames)
        limits = extent(view, chosen, list(map(degrees_of, views)))
        metrics = ["e3d", "e_ms"] if len(view.body_names) > 1 else ["e3d"]
        scores = ", ".join(f"{name} {record.metrics[name]:.3f}" for name in metrics if name in record.metrics)
        for frame in chosen:
            for name in views:
                parts = []
                if len(chosen) > 1:
                    parts.append(f"frame {scene.number_of_each_frame()[frame]}")
                if len(views) > 1:
                    parts.append(name_of(name))
                image = panel(view, frame, degrees_of(name), limits, size)
                panels.append((title, scores, ", ".join(parts), image))
        keys["Grey rings: ground truth." if view.truth is not None else "There is no ground truth."] = None
        if result.depth_uncertainty is not None:
            keys["Pale bars: ±2 σ of depth."] = None
    if not panels:
        return None
    down = -(-len(panels) // across)
    one_run = len({title for title, *_ in panels}) == 1
    height = 1.5 * FIGURE_WIDTH / across * PANEL_SHAPE + 0.45
    figure = Figure(figsize=(1.5 * FIGURE_WIDTH, 0.4 + down * height), layout="constrained")
    for place, (title, scores, where, image) in enumerate(panels):
        axes = figure.add_subplot(down, across, place + 1, xticks=[], yticks=[])
        axes.imshow(np.asarray(image))
        axes.spines[:].set_color("#DDDDDD")
        lines = [textwrap.fill(title, ROW_LETTERS // across), "; ".join(filter(None, (where, scores)))]
        axes.set_title(plain("\n".join(filter(None, [where] if one_run else lines))), fontsize=8.5)
    if one_run:
        figure.suptitle(plain(": ".join(filter(None, panels[0][:2]))), fontsize=10)
    figure.supxlabel(" ".join(keys), fontsize=9)
    return figure


def comparison(study: Study, drawing: Drawing, lookup: Lookup) -> tuple[Figure | None, list[Record]]:
    """Draw the table's own runs beside the truth, with the first seed. Return the figure and those runs."""
    sections = [section for section in study.scored_sections() if drawing.section in (None, section.title)]
    rows = [(section, label) for section in sections[:1] for label in list(section.rows)[:COMPARED_ROWS]]
    if drawing.rows:
        first_section = {label: section for section in reversed(sections) for label in section.rows}
        if absent := [label for label in drawing.rows if label not in first_section]:
            raise InputError(f"the figure '{drawing.title}' cannot show {absent[0]}, which the table does not score")
        rows = [(first_section[label], label) for label in drawing.rows]
    columns = drawing.columns or list(study.columns)
    metric = study.metrics[0]
    records = {}
    for section, label in rows:
        draws = draws_of(study, section.model_copy(update={"rows": {label: section.rows[label]}}), lookup)[label]
        records[label] = {name: draws[name][0] for name in columns if name in draws and draws[name][0].finished}
    headings = {
        name: marked(readable(column_label(name), runs), heading_mark(runs))
        for name in columns
        if (runs := [row[name] for row in records.values() if name in row])
    }
    compared = []
    for label, row in records.items():
        loaded = {name: files for name, record in row.items() if (files := record.load())}
        values = {name: row[name].metrics[metric] for name in loaded if metric in row[name].metrics}
        scores = {
            headings[name]: f"{metric_heading(study, metric)} {formatted(value, metric, study.digits)}"
            for name, value in values.items()
        }
        if loaded:
            scene = next(iter(loaded.values()))[1]
            if not all(_same_truth(scene, other) for _, other in loaded.values()):
                raise InputError(f"the figure '{drawing.title}' needs one truth for all the columns of {label}")
            title = label if scene.origin == "measured" else f"{label} ({scene.origin})"
            compared.append(
                Compared(title, scene, {headings[name]: files[0] for name, files in loaded.items()}, scores)
            )
    if not compared:
        return None, []
    views = drawing.views or ["turned 50°"]
    figure = comparison_figure(compared, list(headings.values()), drawing.frames, views, drawing.colour, study.maths)
    return figure, [record for row in records.values() for record in row.values()]


def _same_truth(scene: Scene, other: Scene) -> bool:
    if scene.shape is None or other.shape is None:
        return scene.tracks.shape == other.tracks.shape
    return np.array_equal(scene.shape, other.shape, equal_nan=True)


def affinities(grids: Sequence[Sequence[Record]], drawing: Drawing) -> Figure | None:
    """Draw the affinity matrices of each run."""
    results = titled_results(chain(*grids))
    return affinity_figure([(title, result, scene) for title, _, result, scene in results], drawing.of)
