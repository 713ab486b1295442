"""`stnrsfm-report`: find each cell's run in MLflow, and hand the runs to the report."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

from mlflow.entities import Run

from stnrsfm.errors import InputError, require_choice
from stnrsfm.harness.config import many_jobs, open_hydra
from stnrsfm.harness.experiments import load_experiment, overrides_of, with_included
from stnrsfm.harness.hydra_private import Hydra
from stnrsfm.harness.places import CHECKOUT, EXPERIMENTS, results_folder, shown
from stnrsfm.harness.store import Store, StoreError
from stnrsfm.output.storage import load_result, load_scene
from stnrsfm.output.terminal import one_line_errors
from stnrsfm.report.build import build_report
from stnrsfm.report.commands import Commands
from stnrsfm.report.forms import as_markdown, write_table
from stnrsfm.report.index import write_index
from stnrsfm.report.records import NOT_RUN, Point, Published, Record, read_published
from stnrsfm.report.validation import validation_table
from stnrsfm.scene import Reconstruction, Scene


class RunIndex:
    """Maps a configuration to its newest finished run. Only an equal fingerprint matches."""

    def __init__(self, hydra: Hydra, store: Store) -> None:
        self.compose, self.store = many_jobs(hydra), store
        self.runs: dict[str, list[Run]] = defaultdict(list)
        for run in store.runs():
            self.runs[run.data.tags.get("fingerprint", "")].append(run)
        self.records: dict[frozenset[tuple[str, str]], Record] = {}

    def __call__(self, point: Point) -> Record:
        key = frozenset(point.items())
        if key not in self.records:
            self.records[key] = self._record(point, self.runs[self.compose(overrides_of(point)).fingerprint])
        return self.records[key]

    def _record(self, point: Point, runs: list[Run]) -> Record:
        if run := next((run for run in runs if run.info.status == "FINISHED"), None):
            load = partial(self._artifacts, run.info.run_id)
            data, started = run.data.tags["data_checksum"], run.info.start_time
            return Record("finished", run.info.run_id, run.data.metrics, data, started, load, point, run.data.params)
        if run := next((run for run in runs if run.info.status == "FAILED"), None):
            return Record(run.data.tags.get("outcome", "failed"), run.info.run_id, point=point)
        return Record(NOT_RUN, point=point)

    def _artifacts(self, run_id: str) -> tuple[Reconstruction, Scene] | None:
        try:
            with self.store.files_of(run_id, "result.npz", "scene.npz") as (result, scene):
                return load_result(result), load_scene(scene)
        except StoreError:
            print(f"warning: the files of run {run_id} are gone; a store needs its artifacts/ folder beside it")
            return None


def _published() -> Published:
    return read_published(EXPERIMENTS / "reference" / "published.csv")


def _commands(config_dir: str | None) -> Commands:
    runner = ["python", "run.py"] if Path.cwd() == CHECKOUT else ["stnrsfm-run"]
    return Commands(runner + (["--config-dir", config_dir] if config_dir else []))


def write_validation(hydra: Hydra, folder: Path) -> None:
    """The table of `experiment=validation`."""
    table = validation_table(load_experiment("validation"), RunIndex(hydra, Store()), _published())
    write_table(table, folder)
    write_index(folder)
    print(as_markdown(table), f"written to {shown(folder)}/validation.md, .csv and .tex", sep="\n")


def main(arguments: Sequence[str] | None = None) -> None:
    """Build the report from the MLflow store alone."""
    parser = argparse.ArgumentParser(prog="stnrsfm-report", description=main.__doc__)
    parser.add_argument("settings", nargs="*", metavar="experiment=NAME | output_dir=FOLDER | methods=[NAME,...]")
    parser.add_argument("--config-dir", "-cd", help="the folder with the configs of the added methods")
    parser.add_argument("--version", action="version", version=f"stnrsfm {version('stnrsfm')}")
    options = parser.parse_intermixed_args(arguments)
    with one_line_errors(), open_hydra(options.config_dir) as hydra:
        settings = {key: value for key, _, value in (setting.partition("=") for setting in options.settings)}
        for key in settings:
            require_choice("a setting", key, "experiment", "output_dir", "methods")
        folder = Path(settings.get("output_dir") or results_folder()).expanduser()
        added = [name.strip() for name in settings.get("methods", "").strip("[]").split(",") if name.strip()]
        names = settings.get("experiment", "reproduce").split(",")
        experiments = {part.name: part.adding(added) for name in names for part in with_included(name)}
        index = RunIndex(hydra, Store(to_read=True))
        points = (point for experiment in experiments.values() for point in experiment.points())
        any_finished = any(run.info.status == "FINISHED" for runs in index.runs.values() for run in runs)
        if not any_finished or not any(index(point).finished for point in points):
            raise InputError(
                "the MLflow store has no finished run for any table, so nothing is written; "
                "run an experiment first, or correct MLFLOW_TRACKING_URI"
            )
        absent = build_report(experiments, index, _published(), _commands(options.config_dir), folder)
        finished = sum(record.finished for record in index.records.values())
        print(f"{finished} of {len(index.records)} cells have a run")
        if absent:
            print(f"no runs for the figures: {', '.join(absent)}")
        print(f"open {shown(folder / 'index.html')}; the tables and figures/ are beside it")
