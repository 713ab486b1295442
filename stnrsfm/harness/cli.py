"""`stnrsfm-run`."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import hydra
from hydra._internal.hydra import Hydra
from hydra._internal.utils import get_args_parser

from stnrsfm.errors import InputError, ReconstructionWarning
from stnrsfm.harness.config import compose_job, open_hydra, register_resolvers
from stnrsfm.harness.experiments import experiment_names
from stnrsfm.harness.places import CONF, results_folder
from stnrsfm.output.terminal import one_line_errors, printable, progress_bar


def main() -> None:
    """Run one job or a sweep. Hydra parses, composes and launches; the loop around it is ours."""
    options = get_args_parser().parse_intermixed_args()
    if options.help or options.hydra_help or options.cfg or options.info or options.shell_completion:
        register_resolvers()
        hydra.main(str(CONF), "config", version_base="1.3")(lambda config: None)()
        return
    with one_line_errors(), open_hydra(options.config_dir) as composer:
        if options.config_path or options.config_name:
            raise InputError("--config-path and --config-name are not used; add your configs with --config-dir")
        if options.multirun or experiment_names(options.overrides):
            _sweep(composer, options.overrides)
        else:
            _single(composer, options.overrides)


def _single(composer: Hydra, overrides: Sequence[str]) -> None:
    job = compose_job(composer, overrides)
    # MLflow and matplotlib take seconds to import, which a mistyped setting should not have to wait for.
    from stnrsfm.harness.runner import execute, prepare
    from stnrsfm.harness.store import Store
    from stnrsfm.harness.terminal import print_summary

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReconstructionWarning)  # a reader's warnings are among its notes
        prepared = prepare(job)
    for note in prepared.scene.notes:
        print(printable(note), flush=True)
    chosen = job.settings["output_dir"]
    folder = results_folder() / "runs" / job.name if chosen is None else Path(str(chosen)).expanduser()
    store = Store()
    with progress_bar() as progress:
        finished = execute(prepared, store, folder, progress)
    print_summary(prepared, finished, store.uri)


def _output_dir(arguments: Sequence[str]) -> list[str]:
    return [argument for argument in arguments if argument.startswith("output_dir=")]


def _sweep(composer: Hydra, arguments: Sequence[str]) -> None:
    from stnrsfm.harness.sweep import run_sweep

    succeeded = run_sweep(composer, arguments)
    if "validation" in experiment_names(arguments):
        from stnrsfm.harness.reporting import write_validation

        write_validation(
            composer,
            Path(str(compose_job(composer, _output_dir(arguments)).settings["output_dir"] or results_folder())),
        )
    if not succeeded:
        sys.exit(1)
