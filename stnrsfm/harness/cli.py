"""`stnrsfm-run`."""

import atexit
import gc
import shlex
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from stnrsfm.errors import InputError, ReconstructionWarning
from stnrsfm.harness.config import (
    Job,
    compose_config,
    compose_job,
    config_errors,
    job_of,
    open_hydra,
    register_resolvers,
)
from stnrsfm.harness.experiments import added_columns, experiment_names, is_a_path, listed_in, loaded, study_folders
from stnrsfm.harness.hydra_parts import argument_parser
from stnrsfm.harness.hydra_settings import as_hydras_job, check_settings, hydras_config, sweeper_params
from stnrsfm.harness.places import CONF, results_folder
from stnrsfm.io.terminal import one_line_errors, printable, progress_bar


def main() -> None:
    """Run one job or a sweep. Hydra parses, composes and launches; the loop around it is ours."""
    if "--version" in sys.argv[1:]:
        print(f"stnrsfm {version('stnrsfm')}")
        return
    # Imports make a million objects that last. Collecting among them takes seconds, at the start and at the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    options = argument_parser().parse_intermixed_args()
    if options.prints:
        register_resolvers()
        hydra.main(str(CONF), "config", version_base="1.3")(lambda config: None)()
        return
    with one_line_errors(), open_hydra(*(own := study_folders(options.overrides, options.config_dir))) as composer:
        if options.unused:
            raise InputError(
                "--config-path, --config-name and --experimental-rerun are not used; add your configs with --config-dir"
            )
        arguments = options.overrides
        config = hydras_config(composer, arguments)
        sweep = bool(options.multirun or experiment_names(arguments) or config.hydra.mode == RunMode.MULTIRUN)
        check_settings(config, arguments, sweep)
        if sweep:
            _sweep(composer, config, [*sweeper_params(config), *arguments], own)
        else:
            _single(composer, arguments)


def _single(composer: ConfigLoader, overrides: Sequence[str]) -> None:
    with config_errors():
        config = compose_config(composer, overrides)
        HydraConfig.instance().set_config(config)
        job, run_dir = replace(job_of(config, config.hydra.runtime.choices), overrides=overrides), config.hydra.run.dir
    chosen = job.settings["output_dir"]
    if run_dir and chosen is not None:
        raise InputError("hydra.run.dir and output_dir both name the folder of the results; set only one")
    chosen = run_dir or chosen
    folder = (results_folder() / "runs" / job.name if chosen is None else Path(str(chosen)).expanduser()).absolute()
    # MLflow and matplotlib take seconds to import, which a mistyped setting should not have to wait for.
    from stnrsfm.harness.database import tracking_uri

    uri = tracking_uri()  # before Hydra may change the working directory
    as_hydras_job(composer, config, folder, lambda: _solve(job, folder, uri))


def _solve(job: Job, folder: Path, uri: str) -> None:
    from stnrsfm.harness.runner import execute, prepare
    from stnrsfm.harness.store import Store
    from stnrsfm.harness.terminal import print_summary

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReconstructionWarning)  # a reader's warnings are among its notes
        prepared = prepare(job)
    for note in prepared.scene.notes:
        print(printable(note), flush=True)
    with progress_bar() as progress:
        finished = execute(prepared, lambda: Store(uri), folder, progress)
    print_summary(prepared, finished, uri)
    if finished.unlogged:
        raise InputError(finished.unlogged)


def _sweep(composer: ConfigLoader, config: DictConfig, arguments: Sequence[str], own_folders: Sequence[str]) -> None:
    names = experiment_names(arguments)
    boards = [name for name in names if loaded(name)[name].leaderboard]  # a mistake in a file ends here, and early
    from stnrsfm.harness.sweep import run_sweep

    succeeded = run_sweep(composer, config, arguments)
    if boards or "validation" in names:
        _write_tables(composer, arguments, boards, own_folders)
    elif any(map(is_a_path, names)):
        print(f"for the tables and figures: {shlex.join(['stnrsfm-report', 'experiment=' + ','.join(names)])}")
    if not succeeded:
        sys.exit(1)


def _write_tables(
    composer: ConfigLoader, arguments: Sequence[str], boards: Sequence[str], own_folders: Sequence[str]
) -> None:
    """A leaderboard and the validation are shown at once."""
    from stnrsfm.harness.report.forms import as_markdown
    from stnrsfm.harness.reporting import write_report, write_validation

    chosen = compose_job(composer, [argument for argument in arguments if argument.startswith("output_dir=")])
    folder = Path(str(chosen.settings["output_dir"] or results_folder())).expanduser()
    if "validation" in experiment_names(arguments):
        write_validation(composer, folder)
    if boards:
        settings = dict(own.split("=", 1) for own in arguments if own.startswith("method."))
        added = {
            f"{name}, as given" if settings else name: {"method": name} | settings
            for name in listed_in(arguments, "method")
        }
        report = write_report(composer, boards, added_columns(arguments) | added, folder, own_folders)
        shown = (table for table in report.tables if table.name in (Path(board).stem for board in boards))
        print(*(as_markdown(replace(table, terms={})) for table in shown), sep="\n")
