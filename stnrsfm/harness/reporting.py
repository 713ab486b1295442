"""`stnrsfm-report`: find each cell's run in MLflow, and hand the runs to the report."""

import argparse
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from hydra.core.config_loader import ConfigLoader

from stnrsfm.api.metrics import METRICS
from stnrsfm.errors import InputError, require_choice
from stnrsfm.harness.config import many_jobs, open_hydra
from stnrsfm.harness.experiments import (
    added_columns,
    check_curves,
    experiment_names,
    is_a_path,
    load_experiment,
    loaded,
    study_folders,
)
from stnrsfm.harness.places import CHECKOUT, EXPERIMENTS, results_folder, shown
from stnrsfm.harness.report.build import Report, build_report
from stnrsfm.harness.report.checking import hint
from stnrsfm.harness.report.commands import Commands
from stnrsfm.harness.report.derived import function_of
from stnrsfm.harness.report.experiment import Experiment
from stnrsfm.harness.report.forms import as_markdown, write_table
from stnrsfm.harness.report.index import write_index
from stnrsfm.harness.report.records import Point, Published, read_published
from stnrsfm.harness.report.validation import validation_table
from stnrsfm.harness.run_index import RunIndex
from stnrsfm.harness.store import Store
from stnrsfm.io.terminal import one_line_errors, printable

EVERYTHING = "reproduce"


def _published() -> Published:
    return read_published(EXPERIMENTS / "reference" / "published.csv")


def _update_index(folder: Path) -> None:
    """Each experiment's result comes before those of the experiments that it includes."""

    def names(name: str) -> list[str]:
        return [name, *(part for other in parts[name].include for part in names(other))]

    parts = loaded(EVERYTHING)
    write_index(folder, names(EVERYTHING))


def write_validation(hydra: ConfigLoader, folder: Path) -> None:
    """The table of `experiment=validation`."""
    table = validation_table(load_experiment("validation"), RunIndex(many_jobs(hydra), Store()), _published())
    write_table(table, folder)
    _update_index(folder)
    print(as_markdown(table), f"written to {shown(folder)}/validation.md, .csv and .tex", sep="\n")


def write_report(
    hydra: ConfigLoader, sources: Sequence[str], added: Mapping[str, Point], folder: Path, own_folders: Sequence[str]
) -> Report:
    """Of these experiments, with a column for each method that is added. A user's study gets no README.md."""
    experiments = {key: part.adding(added) for source in sources for key, part in loaded(source).items()}
    index = RunIndex(many_jobs(hydra), Store(to_read=True))
    for source, experiment in experiments.items():
        check_curves(source, experiment, index.compose)
    points = (point for experiment in experiments.values() for point in experiment.points())
    any_finished = any(run.info.status == "FINISHED" for runs in index.runs.values() for run in runs)
    if not any_finished or not any(index(point).finished for point in points):
        raise InputError(
            "the MLflow store has no finished run for any table, so nothing is written; "
            "run an experiment first, or correct MLFLOW_TRACKING_URI"
        )
    _check_metrics(experiments, index)
    runner = ["python", "run.py"] if Path.cwd() == CHECKOUT else ["stnrsfm-run"]
    commands = Commands(runner + [word for own in own_folders[-1:] for word in ("--config-dir", own)])
    report = build_report(experiments, index, _published(), commands, folder)
    if not any(map(is_a_path, sources)):
        _update_index(folder)
    print(f"{sum(record.finished for record in index.records.values())} of {len(index.records)} cells have a run")
    if absent := [picture.name for picture in report.pictures if picture.png is None]:
        print(f"no runs for the figures: {', '.join(absent)}")
    print(f"open {shown(folder / 'index.html')}; the tables and figures/ are beside it")
    return report


def _check_metrics(experiments: Mapping[str, Experiment], index: RunIndex) -> None:
    """Only now can a misspelt name be told from a figure that a method logs."""
    logged = {*METRICS, *(name for runs in index.runs.values() for run in runs for name in run.data.metrics)}
    for source, own in experiments.items():
        named = [*own.metrics, *(name for curve in own.curves.values() for name in curve.metrics)]
        for name in (name for name in named if is_a_path(source) and name not in logged and not function_of(name)):
            print(printable(f"warning: {source}: metrics: no run has {name}{hint(name, logged)}"))


def main(arguments: Sequence[str] | None = None) -> None:
    """Build the report from the MLflow store alone."""
    parser = argparse.ArgumentParser(prog="stnrsfm-report", description=main.__doc__)
    parser.add_argument(
        "settings", nargs="*", metavar="experiment=NAME_OR_FILE | output_dir=FOLDER | methods=[NAME,...]"
    )
    parser.add_argument("--config-dir", "-cd", help="the folder with the configs and modules of the added methods")
    parser.add_argument("--version", action="version", version=f"stnrsfm {version('stnrsfm')}")
    options = parser.parse_intermixed_args(arguments)
    with one_line_errors():
        settings = {key: value for key, _, value in (setting.partition("=") for setting in options.settings)}
        for key in settings:
            require_choice("a setting", key, "experiment", "output_dir", "methods")
        folder = Path(settings.get("output_dir") or results_folder()).expanduser()
        sources = experiment_names(options.settings) or [EVERYTHING]
        with open_hydra(*(own := study_folders(options.settings, options.config_dir))) as hydra:
            write_report(hydra, sources, added_columns(options.settings), folder, own)
