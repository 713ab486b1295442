"""Hydra: from command-line arguments to a job, and from a job's settings to objects."""

import os
import pickle
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, InstantiationException, MissingConfigException, OverrideParseException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from stnrsfm.errors import InputError
from stnrsfm.harness.jobs.failures import describe, packages_of
from stnrsfm.harness.jobs.job import NOT_IDENTIFYING, Job, shareable_settings
from stnrsfm.harness.jobs.overrides import as_text, flattened, key_of
from stnrsfm.harness.places import CONF

Tree = dict[str, Any]  # a config as plain dicts and lists


class _UsersFolders(SearchPathPlugin):
    folders: ClassVar[Sequence[Path]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        """Add the user's folders to those in which Hydra looks for configs."""
        for folder in reversed(self.folders):
            search_path.append("command-line", f"file://{folder}")


def register_here(folder: Path) -> None:
    """Make `${here:}` stand for this folder in configs and studies."""
    OmegaConf.register_new_resolver("here", lambda: str(folder), replace=True)


@contextmanager
def open_hydra(*user_folders: str) -> Iterator[None]:
    """Initialise Hydra with the package's configs and those in these folders, whose modules can then be imported."""
    folders = _UsersFolders.folders = [Path(folder).resolve() for folder in user_folders]
    register_here(folders[0] if folders else Path.cwd())
    if folders:  # a cluster's jobs start from the environment
        sys.path += (str(folder) for folder in folders if str(folder) not in sys.path)
        inherited = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys([*inherited, *map(str, folders)]))
    Plugins.instance().register(_UsersFolders)
    callers, callers_config = GlobalHydra.instance().hydra, HydraConfig.instance().cfg  # in a user's own Hydra program
    GlobalHydra.instance().clear()
    _forget_configs(folders)
    try:
        with hydra.initialize_config_dir(str(CONF), "stnrsfm", version_base="1.3"):
            yield
    finally:
        _UsersFolders.folders = ()
        _forget_configs(folders)
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg = callers, callers_config


def _forget_configs(user_folders: Sequence[Path]) -> None:
    """Forget the jobs that were composed, and all that came from a user's folders."""
    _quick_job.cache_clear()
    _resolved.cache_clear()
    if user_folders:
        _composed.cache_clear()
        is_group.cache_clear()


def config_loader() -> ConfigLoader:
    """Return the loader of the Hydra that is open."""
    return GlobalHydra.instance().config_loader()


@contextmanager
def config_errors() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's long messages into one line."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        options = list(error.options or [])
        close = get_close_matches(name, options, 1)
        hint = f"did you mean {close[0]}? The choices are" if close else "the choices are"
        raise InputError(f"unknown {group or 'config'} '{name}'; {hint} {', '.join(options)}") from None
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} must be set") from None
    except OverrideParseException as error:
        raise InputError(
            f"cannot parse {error.override!r}; write setting=value, and put a value with special characters "
            """in inner quotes: 'setting="value"'"""
        ) from None
    except (HydraException, OmegaConfBaseException) as error:
        line = str(error).strip().partition("\n")[0] or str(error.__cause__).partition("\n")[0]
        if unknown := re.match(r"Could not override '(.*?)'", line):
            line = f"unknown setting '{unknown[1]}'; --help lists the settings"
            if unknown[1].startswith("hydra.sweeper.params"):
                line = f"{unknown[1]} is empty, so add to it: write +{unknown[1]}=..."
        elif ambiguous := re.match(r"Ambiguous value for argument '(.*)'", line):
            line = f"{ambiguous[1]} lists several values; add -m to sweep over them"
        raise InputError(line) from None


@cache
def parsed(argument: str) -> Override:
    """Parse one argument with Hydra's grammar."""
    with config_errors():
        return OverridesParser.create().parse_overrides([argument])[0]


@cache
def is_group(key: str) -> bool:
    """Tell whether a key chooses among configs, as `method` does, and does not set a value."""
    return any(source.is_group(key) for source in config_loader().get_sources())


def build(config: dict[str, Any]) -> Any:
    """Return the object that a config with a `_target_` describes."""
    try:
        return instantiate(config, _convert_="all")
    except InstantiationException as wrapper:
        error: BaseException = wrapper
    while error.__cause__ is not None and packages_of(error)[-1:] == ["hydra"]:
        error = error.__cause__
    if set(packages_of(error)) <= {"hydra", *sys.stdlib_module_names} and not isinstance(error, SyntaxError):
        raise InputError(f"cannot build {config.get('_target_')}: {describe(error)}")  # a wrong name or setting
    raise error


def compose_config(arguments: Sequence[str]) -> DictConfig:
    """Compose a config with Hydra's own settings in it, and make those the current ones."""
    with config_errors():
        config = hydra.compose("config", list(arguments), return_hydra_config=True)
    HydraConfig.instance().set_config(config)
    return config


def hydra_overrides(hydra_settings: Any) -> list[str]:
    """List the arguments that changed Hydra's own settings, as they were typed. Some resolve only within a job."""
    return list(map(str, OmegaConf.to_container(hydra_settings.overrides.hydra, resolve=False) or ()))


def search_path_in(hydra_settings: Any) -> list[str]:
    """Return the argument that sets Hydra's search path, in a list that is empty if there is none."""
    return [argument for argument in hydra_overrides(hydra_settings) if key_of(argument) == "hydra.searchpath"]


def current_job(config: DictConfig) -> Job:
    """Return the job of a config that Hydra has composed, and whose own settings are the current ones."""
    search_path = search_path_in(HydraConfig.get())
    with config_errors():
        return _job(_settings_of(config), dict(HydraConfig.get().runtime.choices), search_path)


def compose_job(arguments: Sequence[str]) -> Job:
    """Compose the job that these arguments describe. The result is Hydra's, but most jobs take a shortcut to it."""
    return _quick_job(tuple(arguments)) or current_job(compose_config(arguments))


def setting_names(arguments: Sequence[str]) -> set[str]:
    """List the dotted settings that a job with these arguments has, without resolving any."""
    choices = [argument for argument in arguments if is_group(key_of(argument)) or "hydra.searchpath" in argument]
    with config_errors():
        return {*flattened(_chosen(choices)[0]), *map(key_of, arguments)}


@cache
def _quick_job(arguments: tuple[str, ...]) -> Job | None:
    """Compose a job by a shortcut that is much quicker than Hydra. Return None if it does not apply.

    Hydra first merges the chosen configs, and then sets the values in order. Here the first step is cached. A property
    test compares the result with that of `hydra.compose`.
    """
    choices = [argument for argument in arguments if re.fullmatch(r"[+~]*[\w/]+=[\w./-]+", argument)]
    choices = [argument for argument in choices if is_group(key_of(argument))]
    with suppress(HydraException, OmegaConfBaseException, KeyError):  # Hydra's own way words the error
        tree, chosen = _chosen(choices)
        for override in (parsed(argument) for argument in arguments if argument not in choices):
            sets_a_value = not (is_group(override.key_or_group) or override.package or override.is_hydra_override())
            if not sets_a_value or override.is_delete() or override.is_sweep_override():
                return None
            tree = _with_value(tree, override.key_or_group.split("."), override)
        # OmegaConf is slow, so it gets only the settings that hold `${...}` or `???`, and those that they refer to.
        unresolved = {key: value for key, value in tree.items() if re.search(r"\$\{|\?\?\?", repr(value))}
        references = " ".join(re.findall(r"\$\{[^}]*", repr(unresolved)))
        if "hydra" not in references:
            involved = unresolved | {key: value for key, value in tree.items() if key in references}
            return _job(tree | _resolved(pickle.dumps(involved)), chosen)
    return None


@cache
def _resolved(pickled: bytes) -> Tree:
    """Resolve the references among settings that many jobs share. They are pickled, so that they can be a key."""
    return _settings_of(OmegaConf.create(pickle.loads(pickled)))


def _with_value(tree: Tree, path: Sequence[str], override: Override) -> Tree:
    """Return a copy with one plain value set. Raise a KeyError for anything else, such as a merge or an unknown key."""
    key, *rest = path
    old, new = tree.get(key), override.value()
    if rest and isinstance(old, dict):
        return tree | {key: _with_value(old, rest, override)}
    is_allowed = override.is_force_add() or (key not in tree if override.is_add() else key in tree)
    if rest or not is_allowed or any(isinstance(value, dict) for value in (old, new)):
        raise KeyError(key)
    return tree | {key: new}


def _settings_of(config: DictConfig, resolve: bool = True) -> Tree:
    """Return a config as plain containers, without Hydra's own settings."""
    settings = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return OmegaConf.to_container(settings, resolve=resolve, throw_on_missing=resolve)  # type: ignore[return-value]


def _chosen(choices: Sequence[str]) -> tuple[Tree, dict[str, str]]:
    """Merge the chosen configs. The package's own each fill only their group, so they are composed one by one."""
    if not all((CONF / f"{choice.replace('=', '/')}.yaml").is_file() for choice in choices):
        return _composed(*choices)
    tree, chosen = _packaged()
    for group, _, option in (choice.partition("=") for choice in choices):
        tree = tree | {group: _packaged(f"{group}={option}")[0][group]}
        chosen = chosen | {group: option}
    return tree, chosen


@cache
def _packaged(*choices: str) -> tuple[Tree, dict[str, str]]:
    """Compose the package's own configs. They come first in Hydra's search path, so no user's folder changes them."""
    return _composed(*choices)


@cache
def _composed(*choices: str) -> tuple[Tree, dict[str, str]]:
    """Return what Hydra composes from these choices, and the option that it takes from each group."""
    config = hydra.compose("config", list(choices), return_hydra_config=True)
    return _settings_of(config, resolve=False), dict(config.hydra.runtime.choices)


def _job(settings: dict[str, Any], chosen: dict[str, str], search_path: Sequence[str] = ()) -> Job:
    """Make the job of resolved settings, and compare those with the defaults of its method, dataset and protocol."""
    defaults, usual_choices = _packaged()
    for group in ("dataset", "protocol", "method"):
        if not chosen.get(group) or not isinstance(settings.get(group), dict):
            raise InputError(f"a job needs a {group}")
        if search_path or chosen[group] != usual_choices[group]:
            defaults = defaults | {group: _chosen([*search_path, f"{group}={chosen[group]}"])[0].get(group, {})}
    uses_protocol = "protocol" in settings["dataset"]
    ignored = {*NOT_IDENTIFYING, "metrics"} - ({"protocol"} if uses_protocol else set())
    flat_defaults, changes = flattened(defaults), {}
    # A default that refers to another setting is named, if need be, under that setting.
    references = tuple(f"{key}." for key, value in flat_defaults.items() if "${" in str(value))
    for key, value in flattened(settings).items():
        counts = key == "protocol.camera" or key.partition(".")[0] not in ignored
        if counts and not f"{key}.".startswith(references) and (key, value) not in flat_defaults.items():
            changes[key] = as_text(shareable_settings(value))
    if uses_protocol and chosen["protocol"] != usual_choices["protocol"]:
        changes["protocol"] = chosen["protocol"]
    return Job(settings, chosen["dataset"], chosen["method"], dict(sorted(changes.items())))
