"""What `hydra.main` does around a job, from Hydra's public parts, so that the loop over the jobs can be ours."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import Any, ClassVar

from hydra import initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import HydraContext
from hydra.utils import instantiate
from omegaconf import DictConfig

from stnrsfm.errors import InputError


def argument_parser() -> argparse.ArgumentParser:
    """The flags of a Hydra program. Those that only print something all set `prints`."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--config-dir", "-cd")
    parser.add_argument("--run", "-r", "--resolve", action="store_true")
    parser.add_argument("--package", "-p")
    parser.add_argument("--help", "-h", "--hydra-help", "--shell-completion", "-sc", dest="prints", action="store_true")
    parser.add_argument("--cfg", "-c", "--info", "-i", dest="prints", nargs="?", const="all")
    parser.add_argument("--config-path", "-cp", "--config-name", "-cn", "--experimental-rerun", dest="unused")
    return parser


class _UsersFolders(SearchPathPlugin):
    folders: ClassVar[Sequence[Path]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in self.folders:
            search_path.append("command-line", f"file://{folder}")


def config_loader(configs: Path, more_configs: Sequence[Path]) -> ConfigLoader:
    """It initialises the `GlobalHydra`."""
    Plugins.instance().register(_UsersFolders)
    _UsersFolders.folders = more_configs[::-1]
    try:
        initialize_config_dir(str(configs), "stnrsfm", version_base="1.3")
    finally:
        _UsersFolders.folders = ()
    return GlobalHydra.instance().config_loader()


def combinations(overrides: list[Override]) -> list[list[str]]:
    """One list of overrides for each job of a sweep. A later override of a key replaces an earlier one."""
    choices = {}
    for override in overrides:
        key, swept = override.get_key_element(), override.is_sweep_override()
        if swept and not override.is_discrete_sweep():
            raise InputError(f"{key} needs a list of values to sweep over, and not an interval")
        values = override.sweep_string_iterator() if swept else [override.get_value_element_as_str()]
        choices[key] = [f"{key}={value}" for value in values]
    return list(map(list, product(*choices.values())))


class _Callbacks:
    """Passes each event on to those of `hydra.callbacks`. As in Hydra, one that fails only warns."""

    def __init__(self, config: DictConfig) -> None:
        self.callbacks = [instantiate(own) for own in (config.hydra.callbacks or {}).values()]

    def __getattr__(self, event: str) -> Callable[..., None]:
        if not event.startswith("on_"):
            raise AttributeError(event)

        def notify(**arguments: Any) -> None:
            for callback in self.callbacks[:: -1 if event.endswith("_end") else 1]:
                try:
                    getattr(callback, event)(**arguments)
                except Exception as error:
                    warnings.warn(f"{type(callback).__name__}.{event} raised {error!r}", stacklevel=2)

        return notify


def context_of(hydra: ConfigLoader, config: DictConfig) -> HydraContext:
    """With the callbacks that `config` names."""
    return HydraContext(config_loader=hydra, callbacks=_Callbacks(config))  # type: ignore[arg-type]
