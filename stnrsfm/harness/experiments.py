"""Experiment files and sweep arguments, expanded into one list of overrides for each job."""

from collections.abc import Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, ListConfig, OmegaConf

from stnrsfm.datasets.clips import DESIGN, clip_label
from stnrsfm.datasets.hopkins import sequence_names
from stnrsfm.datasets.mocap import PAPER_PAIRS
from stnrsfm.errors import require_choice
from stnrsfm.harness.config import config_errors
from stnrsfm.harness.hydra_private import Hydra, combinations
from stnrsfm.harness.places import EXPERIMENTS
from stnrsfm.report.experiment import Experiment
from stnrsfm.report.records import Point


def load_experiment(name: str) -> Experiment:
    """experiments/<name>.yaml."""
    require_choice("experiment", name, *sorted(path.stem for path in EXPERIMENTS.glob("*.yaml")))
    OmegaConf.register_new_resolver("hopkins155", lambda: ListConfig(sequence_names()), replace=True)
    OmegaConf.register_new_resolver("paper_pairs", lambda: ListConfig(list(PAPER_PAIRS)), replace=True)
    OmegaConf.register_new_resolver("clips", _clip_rows, replace=True)
    contents: Any = OmegaConf.to_container(OmegaConf.load(EXPERIMENTS / f"{name}.yaml"), resolve=True)
    return Experiment.parse(name, contents)


def _clip_rows(source: str) -> DictConfig:
    rows = {
        clip_label(source, number): {"dataset": "clip", "dataset.source": source, "dataset.number": number}
        for number in range(len(DESIGN))
    }
    return DictConfig(rows)


def with_included(name: str) -> list[Experiment]:
    """An experiment, after all those that it includes."""
    experiment = load_experiment(name)
    return [*(part for included in experiment.include for part in with_included(included)), experiment]


def overrides_of(point: Point) -> list[str]:
    """A point as command-line arguments."""
    return [f"{key}={value}" for key, value in point.items()]


def experiment_names(arguments: Sequence[str]) -> list[str]:
    """The names in `experiment=a,b`."""
    given = (argument.lstrip("+").partition("=") for argument in arguments)
    return [name for key, _, names in given if key == "experiment" for name in names.split(",")]


def expand(hydra: Hydra, arguments: Sequence[str]) -> list[list[str]]:
    """The jobs of a sweep. A setting on the command line replaces the experiment's values for it."""
    own = [argument for argument in arguments if not experiment_names([argument])]
    with config_errors():
        parsed = OverridesParser.create(config_loader=hydra.config_loader).parse_overrides(own)
        listed = combinations(parsed)
    replaced = {override.key_or_group for override in parsed}
    wholes = map(with_included, experiment_names(arguments))
    points = [point for parts in wholes for part in parts for point in part.points(parts[-1].skip)] or [{}]
    kept = [overrides_of({key: value for key, value in point.items() if key not in replaced}) for point in points]
    return [base + combination for base in kept for combination in listed]
