"""Hydra: from overrides to a job, and from a job's config to objects."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from stnrsfm.api.metrics import STANDARD
from stnrsfm.errors import InputError
from stnrsfm.harness.hydra_parts import config_loader
from stnrsfm.harness.places import CONF, results_folder

# These decide what is written and where, never a number. The protocol counts through the dataset that uses it.
NOT_IDENTIFYING = ("output_dir", "pictures", "export", "fps", "length", "body_size", "force", "protocol")
# Stored runs must keep their fingerprints. So a setting that the first release lacked counts only when it leaves its
# default, and the standard metrics count as the list that they then were.
ADDED_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("focal", "principal_point", "image_size", "distortion", "skeleton", "model_up")),
    "model": "none",
    "from_below": False,
    **dict.fromkeys(f"dataset.{name}" for name in ("third", "view", "min_presence", "keep", "drop", "frames")),
    **dict.fromkeys(("fisheye", "calibration", "dataset.calibration", "dataset.identities", "dataset.y_up")),
    **dict.fromkeys(("dataset.keypoints", "video", "dataset.video", "dataset.region")),
    "dataset.image_size": None,
    "dataset.protocol.camera": "circle",
    **dict.fromkeys((f"method.{part}" for part in ("symmetry", "floor", "screening", "cleaning", "shrinking")), True),
}
# For the same reason, a function that has had two names counts under its first.
FIRST_TARGETS = {"stnrsfm.reading.tracks.own_file": "stnrsfm.datasets.own_file.own_file"}
# The first release had one limit for every file. Where a tracker's own differs, so does the data's checksum.
FIRST_MIN_LIKELIHOOD = 0.6
FIRST_STANDARD = ["e3d", "e3d_global", "e3d_body", "e_ms", "e_activity", "e_camera", "e_reprojection"]


@dataclass(frozen=True)
class Job:
    """One resolved configuration."""

    settings: dict[str, Any]
    dataset: str  # the names chosen from Hydra's groups
    method: str
    overrides: Sequence[str] = field(default=(), compare=False)  # as it was asked for, where that is known

    @property
    def random_camera(self) -> bool:
        return self.settings["protocol"].get("camera", "circle") != "circle"

    @property
    def fingerprint(self) -> str:
        """Equal for two jobs exactly when they ask for the same computation."""
        identity = {key: value for key, value in self.settings.items() if key not in NOT_IDENTIFYING}
        identity = _without_added(identity)
        if self.random_camera:  # it also acts on the scenes that use no protocol
            identity["camera"] = self.settings["protocol"]["camera"]
        if (target := identity["dataset"].get("_target_")) in FIRST_TARGETS:
            identity["dataset"]["_target_"] = FIRST_TARGETS[target]
        if identity["dataset"].get("min_likelihood", 0) is None:
            identity["dataset"]["min_likelihood"] = FIRST_MIN_LIKELIHOOD
        if identity["metrics"] == {"names": list(STANDARD)}:
            identity["metrics"] = {"names": FIRST_STANDARD}
        # Parsing whole numbers as floats makes lambda2=1 and lambda2=1.0 the same job.
        canonical = json.loads(json.dumps(identity), parse_int=lambda text: float(text) if len(text) < 16 else text)
        return hashlib.sha256(json.dumps(canonical, sort_keys=True).encode()).hexdigest()

    @property
    def name(self) -> str:
        return re.sub(r"[^\w.-]", "_", f"{self.dataset}-{self.method}-{self.fingerprint[:8]}")


def _without_added(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    return {
        key: _without_added(value, f"{prefix}{key}.") if isinstance(value, dict) else value
        for key, value in settings.items()
        if (f"{prefix}{key}", value) not in ADDED_DEFAULTS.items()
    }


def register_resolvers(here: str = ".") -> None:
    """Let the YAML files refer to the results folder, and to the user's own."""
    OmegaConf.register_new_resolver("here", lambda: here, replace=True)
    OmegaConf.register_new_resolver("stnrsfm_results", lambda: str(results_folder()), replace=True)


@contextmanager
def open_hydra(*own_folders: str) -> Iterator[ConfigLoader]:
    """Hydra over the package's configs and those in a user's folders, whose modules can then be imported."""
    folders = [Path(folder).resolve() for folder in own_folders]
    register_resolvers(str(folders[0] if folders else Path.cwd()))
    if folders:  # a cluster's jobs start from the environment
        sys.path += map(str, folders)
        os.environ["PYTHONPATH"] = os.pathsep.join([*filter(None, [os.environ.get("PYTHONPATH")]), *map(str, folders)])
    try:
        yield config_loader(CONF, folders)
    finally:
        GlobalHydra.instance().clear()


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
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        line = str(error.__cause__ if "Error in call to target" in str(error) else error).strip().splitlines()[0]
        if unknown := re.match(r"Could not override '(.*?)'", line):
            line = f"unknown setting '{unknown[1]}'; --help lists the settings"
            if unknown[1].startswith("hydra.sweeper.params"):
                line = f"{unknown[1]} is empty, so add to it: write +{unknown[1]}=..."
        elif ambiguous := re.match(r"Ambiguous value for argument '(.*)'", line):
            line = f"{ambiguous[1]} lists several values; add -m to sweep over them"
        raise InputError(line) from None


def compose_config(hydra: ConfigLoader, overrides: Sequence[str]) -> DictConfig:
    """The config of a single run, with Hydra's own settings."""
    return hydra.load_configuration("config", list(overrides), RunMode.RUN, from_shell=True)


def compose_job(hydra: ConfigLoader, overrides: Sequence[str]) -> Job:
    """The job that these overrides describe."""
    with config_errors():
        config = compose_config(hydra, overrides)
        return job_of(config, config.hydra.runtime.choices)


def many_jobs(hydra: ConfigLoader) -> Callable[[Sequence[str]], Job]:
    """`compose_job` for hundreds of jobs. Hydra takes a tenth of a second for each, most of it to read the groups.

    So each choice of groups is composed once, and plain values are then set in a copy. A method, or one of the
    package's protocols, that has nothing to do with other settings is composed apart from the rest.
    """
    parser = OverridesParser.create(config_loader=hydra)

    @cache
    def chosen(*groups: str) -> tuple[DictConfig, DictConfig]:
        protocols = [group for group in groups if group.startswith("protocol=")]
        if len(groups) == 2 and len(protocols) == 1 and all(map(_is_the_packages, groups)):
            rest, choices = chosen(*(group for group in groups if group not in protocols))
            joined = deepcopy(rest)
            joined.protocol = chosen(*protocols)[0].protocol
            return joined, choices
        config = compose_config(hydra, groups)
        own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        OmegaConf.set_struct(own, True)
        return own, config.hydra.runtime.choices

    @cache
    def composed(*overrides: str) -> Job:
        groups = [override for override in overrides if re.match(r"(dataset|protocol|method|metrics)=", override)]
        values = [override for override in overrides if override not in groups]
        if all(re.fullmatch(r"(?!hydra)[\w.]+=[\w./+-]+", override) for override in values):
            with suppress(HydraException, OmegaConfBaseException):  # Hydra's own way words the error
                shared, choices = chosen(*groups)
                config = deepcopy(shared)
                for override in parser.parse_overrides(values):
                    OmegaConf.update(config, override.key_or_group, override.value())
                return job_of(config, choices)
        return compose_job(hydra, overrides)

    @cache
    def stands_alone(choice: str) -> bool:
        if _is_the_packages(choice):
            return True
        own, usual = (OmegaConf.to_container(chosen(*groups)[0]) for groups in ([choice], []))
        assert isinstance(own, dict) and isinstance(usual, dict)  # noqa: PT018
        return own | {"method": 0} == usual | {"method": 0} and not re.search(
            r"\$\{(?!here:|oc\.env:)", str(own["method"])
        )

    def job(overrides: Sequence[str]) -> Job:
        if any("$" in part or "hydra.searchpath" in part for part in overrides):
            return compose_job(hydra, overrides)
        of_method = [override for override in overrides if re.match(r"[+~]*method[.=]", override)]
        method = composed(*of_method)
        if not stands_alone(f"method={method.method}"):
            return compose_job(hydra, overrides)
        rest = composed(*(override for override in overrides if override not in of_method))
        return Job(rest.settings | {"method": method.settings["method"]}, rest.dataset, method.method)

    return job


def _is_the_packages(choice: str) -> bool:
    group, _, name = choice.partition("=")
    return (CONF / group / f"{name}.yaml").is_file()


def job_of(config: DictConfig, choices: DictConfig) -> Job:
    """The job for a composed config."""
    own_keys = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    settings: Any = OmegaConf.to_container(own_keys, resolve=True, throw_on_missing=True)
    return Job(settings, choices.dataset, choices.method)


def build(node: dict[str, Any]) -> Any:
    """The object that a `_target_` config describes."""
    with config_errors():
        return instantiate(node, _convert_="all")


def flattened(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
