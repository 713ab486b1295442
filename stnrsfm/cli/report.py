"""`stnrsfm-report`: find each cell's run in the store, and hand the cells to the report."""

import argparse
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from stnrsfm.api.metrics import METRICS
from stnrsfm.errors import InputError, require_choice
from stnrsfm.harness.jobs.composing import open_hydra
from stnrsfm.harness.places import CHECKOUT, results_folder
from stnrsfm.harness.studies.loading import hint, is_a_path, load_studies
from stnrsfm.harness.studies.metrics import function_of
from stnrsfm.harness.studies.planning import added_columns, check_curves, listed_in, user_folders
from stnrsfm.harness.studies.records import STALE, Record
from stnrsfm.harness.studies.study import Study
from stnrsfm.io.output.paths import shown
from stnrsfm.io.output.terminal import one_line_errors, printable
from stnrsfm.io.processes import collect_garbage_rarely
from stnrsfm.report.commands import Commands
from stnrsfm.report.reference import agreement, reference_figures
from stnrsfm.report.table import Table

EVERYTHING = "reproduce"


def write_report(studies: Mapping[str, Study], folder: Path, config_folders: Sequence[str]) -> list[Table]:
    """Write the tables, figures and page of these studies, print what became of their cells, and return the tables."""
    # MLflow and matplotlib take seconds to import, which a mistake in a study should not have to wait for.
    from stnrsfm.harness.store.store import Store
    from stnrsfm.harness.studies.cells import find_cells
    from stnrsfm.report.build import build_report

    check_curves(studies)
    studies, cells = find_cells(studies, Store(to_read=True))
    records = {record.fingerprint: record for study in studies.values() for record in map(cells.record, study.runs())}
    if not any(record.finished or record.status in ("failed", STALE) for record in records.values()):
        raise InputError(
            "the MLflow store has no finished run for any table, so nothing is written; "
            "run an experiment first, or correct MLFLOW_TRACKING_URI"
        )
    _warn_of_unknown_metrics(studies, list(records.values()))
    runner = ["python", "run.py"] if Path.cwd() == CHECKOUT else ["stnrsfm-run"]
    if config_folders:
        runner += ["--config-dir", config_folders[-1]]
    is_packaged = not any(map(is_a_path, studies))
    # The committed reference figures are read first, since this report may be about to replace them.
    reference = reference_figures() if is_packaged else {}
    tables, pictures = build_report(studies, cells.record, Commands(runner), folder, with_index=is_packaged)

    print(f"{sum(record.finished for record in records.values())} of {len(records)} cells have a run")
    if stale := sum(record.status == STALE for record in records.values()):
        print(f"{stale} are stale, since their runs had other code or data; run the sweep again")
    if marked := dict.fromkeys(f"{record.method} ({record.mark})" for record in records.values() if record.mark):
        print(printable(f"no run has today's code for {', '.join(marked)}, and the headings say so"))
    if absent := [picture.name for picture in pictures if picture.png is None]:
        print(f"no runs for the figures: {', '.join(absent)}")
    print(f"open {shown(folder / 'index.html')}; the tables and figures/ are beside it")
    for line in agreement(tables, reference):
        print(line)
    return tables


def _warn_of_unknown_metrics(studies: Mapping[str, Study], records: Sequence[Record]) -> None:
    """Warn of metrics that no run has. Only now can a misspelt name be told from a figure that a method logs."""
    logged = {*METRICS, *(name for record in records for name in record.metrics)}
    for source, study in studies.items():
        for name in (*study.metrics, *(name for curve in study.curves.values() for name in curve.metrics)):
            if is_a_path(source) and name not in logged and not function_of(name):
                print(printable(f"warning: {source}: metrics: no run has {name}{hint(name, logged)}"))


def main(arguments: Sequence[str] | None = None) -> None:
    """Build the report from the MLflow store alone."""
    collect_garbage_rarely()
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
        sources = listed_in(options.settings, "experiment") or [EVERYTHING]
        with open_hydra(*(folders := user_folders(options.settings, options.config_dir))):
            write_report(load_studies(sources, added_columns(options.settings)), folder, folders)
