"""Lines with bands: a metric over a setting or over the frames. And time against error."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from stnrsfm.harness.studies.metrics import with_derived
from stnrsfm.harness.studies.records import Lookup, Record
from stnrsfm.harness.studies.sample import Sample
from stnrsfm.harness.studies.study import Drawing, Study
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import frame_errors, scaled_alignments
from stnrsfm.pictures.palette import colour
from stnrsfm.pictures.plots import FIGURE_WIDTH, plain
from stnrsfm.report.comparison import metric_heading
from stnrsfm.report.scores import draws_of
from stnrsfm.report.terms import paper_name, readable

MARKERS = "osD^vP*X"
MOST_PANELS = 12
AXIS_LABELS = {
    "method.lambda1": "λ₁",
    "method.lambda3": "λ₃",
    "noise": "noise / RMS radius",
    "missing": "share missing",
    "c1_density": "non-zero share of C₁",
    "c2_density": "non-zero share of C₂",
    "e_ms": "segmentation error",
}

Drawn = tuple[Figure | None, list[Record]]  # with the runs that it shows


def _style(index: int) -> dict[str, str]:
    return {"color": colour(index), "marker": MARKERS[index % len(MARKERS)], "linestyle": ("-", "--")[index // 8 % 2]}


def _line(axes: Axes, samples: Mapping[float, Sample], index: int, label: str) -> set[int]:
    """Draw one curve with its band, and return the sample sizes of its points.

    A single point is not drawn: it comes from a run that the study shares with a table.
    """
    if len(samples) < 2:
        return set()
    places = sorted(samples)
    mean, spread = np.array([(samples[x].mean(), samples[x].spread() or 0) for x in places]).T
    axes.plot(places, mean, markersize=4, label=label, **_style(index))  # type: ignore[arg-type]
    axes.fill_between(places, mean - spread, mean + spread, color=colour(index), alpha=0.2, linewidth=0)
    return {len(sample.distinct()) for sample in samples.values()}


def _finished(figure: Figure, counts: set[int], *about: str) -> Figure | None:
    """Add the legend and a title that states the sample sizes. Return None if no curve was drawn."""
    if not counts:
        return None
    span = " to ".join(dict.fromkeys(map(str, (min(counts), max(counts)))))
    repeats = f"mean ± standard deviation, n = {span}" if max(counts) > 1 else "n = 1"
    figure.suptitle("; ".join([*filter(None, about), repeats]), fontsize=10, wrap=True)
    keys = {label: key for axes in figure.axes for key, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _panels(down: int, across: int, **shared: bool | str) -> tuple[Figure, Array]:
    figure = Figure(figsize=(max(FIGURE_WIDTH, 3.6 * across), 1.3 + 2.5 * down), layout="constrained")
    return figure, figure.subplots(down, across, squeeze=False, **shared)  # type: ignore[call-overload]


def _sample_of_a_point(runs: Sequence[Record], metric: str) -> Sample:
    """Take the runs behind one point of a curve as draws if they differ only in their seed, and otherwise as scenes."""
    are_draws = len({repr(run.overrides | {"seed": ""}) for run in runs}) == 1
    return Sample.of_draws(runs, metric) if are_draws else Sample.of_scenes(runs, metric)


def of_grids(grids: Sequence[Sequence[Record]], drawing: Drawing) -> Figure | None:
    """Draw a column of panels for each grid, with its metrics against its setting and a line for each series."""
    figure, panels = _panels(len(drawing.metrics[0]), len(grids), sharex="col", sharey="row")
    names = list(dict.fromkeys(record.overrides[drawing.series] for grid in grids for record in grid))
    counts: set[int] = set()
    for column, records, setting, metrics in zip(panels.T, grids, drawing.over, drawing.metrics, strict=True):
        for axes, metric in zip(column, metrics, strict=True):
            for index, name in enumerate(names):
                runs = defaultdict(list)
                for run in (run for run in records if run.overrides[drawing.series] == name and metric in run.metrics):
                    runs[float(run.overrides[setting])].append(run)
                samples = {x: _sample_of_a_point(at_x, metric) for x, at_x in runs.items()}
                counts |= _line(axes, samples, index, plain(paper_name(name)))
            axes.set(ylabel=plain(AXIS_LABELS.get(metric, metric)))
        column[-1].set(xlabel=plain(AXIS_LABELS.get(setting, setting)))
    return _finished(figure, counts, *dict.fromkeys(plain(record.protocol) for grid in grids for record in grid))


def _over_the_seeds(rows: Sequence[Sequence[Record]], metric: str) -> Sample:
    """Take each seed as one draw, whose score is the mean over the distinct scenes of the rows."""
    seeds = list(zip(*rows, strict=True))
    means = [Sample.of_scenes(runs, metric).mean() for runs in seeds]
    return Sample(np.array(means), [frozenset(run.data_checksum for run in runs) for runs in seeds], are_draws=True)


def over_a_setting(study: Study, setting: str, lookup: Lookup) -> Drawn:
    """Draw each column's mean over the rows against a setting, in a panel for each metric and section.

    The band shows the standard deviation over the seeds.
    """
    curve, maths = study.curves[setting], study.maths
    metrics = curve.metrics or study.metrics
    sections = [section for section in study.scored_sections() if study.along(setting, section, curve.values[0])]
    figure, panels = _panels(len(metrics), max(len(sections), 1), sharex=True, sharey="row")
    try:
        places = dict(zip(curve.values, map(float, curve.values), strict=True))
    except ValueError:
        places = {value: place for place, value in enumerate(curve.values)}
        panels[0, 0].set_xticks(list(places.values()), list(map(plain, places)))
    counts: set[int] = set()
    used: list[Record] = []
    for column, section in zip(panels.T, sections, strict=False):
        units: dict[str, dict[float, list[list[Record]]]] = defaultdict(dict)  # column -> place -> row -> seed
        for value, place in places.items():
            rows = study.along(setting, section, value)
            for name in next(iter(rows.values())):
                runs = [[with_derived(lookup(p), metrics) for p in study.repeats(row[name])] for row in rows.values()]
                if not any(run.data_checksum in study.tuning.data for row in runs for run in row):
                    units[name][place] = runs
                    used += [run for row in runs for run in row]
        for axes, metric in zip(column, metrics, strict=True):
            for name, by_place in units.items():
                whole = {
                    x: unit for x, unit in by_place.items() if all(metric in r.metrics for row in unit for r in row)
                }
                samples = {x: _over_the_seeds(unit, metric) for x, unit in whole.items()}
                label = readable(name, [run for unit in by_place.values() for row in unit for run in row])
                counts |= _line(axes, samples, list(study.columns).index(name), plain(label, maths))
            axes.set(ylabel=plain(metric_heading(study, metric) or metric, maths))
        scenes = next(iter(rows)) if len(rows) == 1 else f"mean of {len(rows)} scenes"
        column[0].set_title(plain(": ".join(filter(None, (section.title, scenes))), maths), fontsize=10)
        column[-1].set(xlabel=plain(curve.label or AXIS_LABELS.get(setting, setting), maths))
    return _finished(figure, counts), used


def _errors_by_frame(record: Record) -> Array | None:
    if (loaded := record.load()) is None or (truth := loaded[1].shape) is None:
        return None
    shape = loaded[0].shape
    return frame_errors(shape, truth) if loaded[1].intrinsics is None else scaled_alignments(shape, truth)[1]


def over_the_frames(study: Study, lookup: Lookup) -> Drawn:
    """Draw the 3D error of each frame, in a panel for each of the table's first rows."""
    rows = [
        (": ".join(filter(None, (section.title, label))), row)
        for section in study.scored_sections()
        for label, row in draws_of(study, section, lookup).items()
        if any(run.finished for draws in row.values() for run in draws)
    ][:MOST_PANELS]
    across = min(len(rows), 2 if len(rows) == 4 else 3) or 1
    figure, panels = _panels(-(-len(rows) // across) or 1, across, sharey=True)
    counts: set[int] = set()
    for axes, (title, row) in zip(panels.flat, rows, strict=False):
        for name, draws in row.items():
            errors = [by_frame for by_frame in map(_errors_by_frame, draws) if by_frame is not None]
            if len(errors) < len(draws):
                continue
            sample = Sample(np.nanmean(errors, axis=1), [run.data_checksum for run in draws], are_draws=True)
            counts.add(len(sample.distinct()))
            mean = np.mean(errors, axis=0)
            spread = np.std(errors, axis=0, ddof=len(errors) > 1)
            style = _style(list(study.columns).index(name)) | {"marker": ""}
            axes.plot(mean, linewidth=1.2, label=plain(readable(name, draws), study.maths), **style)
            axes.fill_between(range(len(mean)), mean - spread, mean + spread, color=style["color"], alpha=0.2, lw=0)
        axes.set_title(plain(title, study.maths), fontsize=10)
        axes.set(xlabel="frame", ylabel="relative 3D error")
    for axes in panels.ravel()[len(rows) :]:
        axes.set_axis_off()
    return _finished(figure, counts), [run for _, row in rows for draws in row.values() for run in draws]


def time_against_error(study: Study, lookup: Lookup) -> Drawn:
    """Draw error against solving time, with a pale point for each run and a large one for each column's mean."""
    metric = study.metrics[0]
    runs = defaultdict[str, list[Record]](list)
    for section in study.scored_sections():
        for row in draws_of(study, section, lookup).values():
            for name, draws in row.items():
                runs[name].extend(draws)
    whole = {
        name: records
        for name, records in runs.items()
        if all({metric, "solve_seconds"} <= r.metrics.keys() for r in records)
    }
    if not whole:
        return None, []
    figure = Figure(figsize=(FIGURE_WIDTH, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, records in whole.items():
        points = np.array([(run.metrics["solve_seconds"], run.metrics[metric]) for run in records]).T
        style = _style(list(study.columns).index(name)) | {"linestyle": ""}
        axes.plot(*points, markersize=3, alpha=0.3, **style)  # type: ignore[arg-type]
        label = plain(readable(name, records), study.maths)
        axes.plot(*points.mean(axis=1), markersize=9, label=label, **style)  # type: ignore[arg-type]
    axes.set(xscale="log", xlabel="seconds to solve", ylabel=plain(metric_heading(study, metric), study.maths))
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter())
    counts = " or ".join(map(str, sorted(set(map(len, whole.values())))))
    axes.set_title(f"Each of {counts} runs for each method, and their mean", fontsize=10)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure, [run for records in whole.values() for run in records]
