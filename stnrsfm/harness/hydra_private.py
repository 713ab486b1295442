"""Everything that the harness needs from Hydra's private modules. pyproject.toml holds Hydra to 1.3 for their sake."""

from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.types import Override
from hydra.types import HydraContext
from omegaconf import DictConfig

__all__ = ["BASIC_SWEEPER", "Hydra", "argument_parser", "combinations", "context_of", "create_hydra"]

BASIC_SWEEPER = f"{BasicSweeper.__module__}.{BasicSweeper.__name__}"


def argument_parser() -> ArgumentParser:
    """Of any Hydra program."""
    return get_args_parser()


def create_hydra(configs: Path, more_configs: Sequence[Path]) -> Hydra:
    search_path = create_config_search_path(str(configs))
    for folder in more_configs:
        search_path.append("command-line", f"file://{folder}", SearchPathQuery("main"))
    return Hydra.create_main_hydra2("stnrsfm", search_path)


def combinations(overrides: list[Override]) -> list[list[str]]:
    """One list of overrides for each job of a sweep."""
    return [list(job) for batch in BasicSweeper.split_arguments(overrides, None) for job in batch]


def context_of(hydra: Hydra, config: DictConfig) -> HydraContext:
    """With the callbacks that `config` names."""
    return HydraContext(config_loader=hydra.config_loader, callbacks=Callbacks(config))
