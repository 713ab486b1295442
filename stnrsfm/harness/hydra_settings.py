"""Hydra's own settings: each is honoured, or refused by name."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hydra.core.config_loader import ConfigLoader
from hydra.core.utils import run_job
from hydra.types import RunMode
from omegaconf import DictConfig, read_write

from stnrsfm.errors import InputError
from stnrsfm.harness.config import config_errors
from stnrsfm.harness.hydra_parts import context_of


def _key(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]


def is_hydras(override: str) -> bool:
    return _key(override).startswith(("hydra.", "hydra/"))


def hydras_config(hydra: ConfigLoader, arguments: Sequence[str]) -> DictConfig:
    """Composed from the arguments that can change Hydra's settings: its own, and config groups that are added."""
    with config_errors():
        added = [a for a in arguments if a.startswith("+") and hydra.get_group_options(_key(a))]
        own = [argument for argument in arguments if is_hydras(argument) or argument in added]
        return hydra.load_configuration("config", own, RunMode.MULTIRUN)


def check_settings(config: DictConfig, arguments: Sequence[str], sweep: bool) -> None:
    """Refuse those that would have no effect."""
    for key in map(_key, arguments):
        if not sweep and key.replace("/", ".").startswith(("hydra.launcher", "hydra.sweep")):
            raise InputError(f"{key} only applies to a sweep; add -m")
        if sweep and key.startswith("hydra.run."):
            raise InputError(f"{key} does not apply to a sweep; set output_dir, which gets a folder for each job")
    if sweep and config.hydra.mode == RunMode.RUN:
        raise InputError("hydra.mode=RUN contradicts -m or experiment")
    if sweep and not config.hydra.sweeper._target_.endswith(".BasicSweeper"):
        raise InputError("hydra/sweeper must be basic, since a sweep lists its jobs beforehand in order to resume")


def sweeper_params(config: DictConfig) -> list[str]:
    """As arguments. Those of the command line come later, and win."""
    with config_errors():
        return [f"{key}={values}" for key, values in (config.hydra.sweeper.params or {}).items()]


def as_hydras_job(hydra: ConfigLoader, config: DictConfig, folder: Path, work: Callable[[], None]) -> None:
    """Do a single run under Hydra's working directory, environment, logging and callbacks, if any are set."""
    settings = config.hydra
    if not (settings.overrides.hydra or settings.job.chdir or settings.job.env_set or settings.callbacks):
        work()
        return
    failures: list[Exception] = []

    def task(_: DictConfig) -> None:
        try:
            work()
        except Exception as error:  # Hydra would put a line of its own before ours
            failures.append(error)
            raise

    with read_write(settings):
        settings.run.dir = str(folder).replace("${", r"\${")
    with config_errors():
        context = context_of(hydra, config)
    context.callbacks.on_run_start(config=config, config_name="config")
    returned = run_job(task, config, "hydra.run.dir", None, context)
    context.callbacks.on_run_end(config=config, config_name="config", job_return=returned)
    if failures:
        raise failures[0]
