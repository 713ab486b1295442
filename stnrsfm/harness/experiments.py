"""Studies and sweep arguments, expanded into one list of overrides for each job."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, ListConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from stnrsfm.datasets.clips import DESIGN, clip_label
from stnrsfm.datasets.hopkins import sequence_names
from stnrsfm.datasets.mocap import PAPER_PAIRS
from stnrsfm.errors import InputError, require_choice
from stnrsfm.harness.config import Job, config_errors, flattened, many_jobs
from stnrsfm.harness.hydra_parts import combinations
from stnrsfm.harness.places import EXPERIMENTS
from stnrsfm.harness.report.checking import parse
from stnrsfm.harness.report.derived import function_of
from stnrsfm.harness.report.experiment import Experiment
from stnrsfm.harness.report.records import Lookup, Point
from stnrsfm.harness.report.settings import IF_KNOWN
from stnrsfm.harness.report.tuning import tuned

Compose = Callable[[Sequence[str]], Job]


def is_a_path(source: str) -> bool:
    """Rather than the name of one of the package's experiments."""
    return source.lower().endswith((".yaml", ".yml")) or Path(source).name != source


def load_experiment(source: str) -> Experiment:
    """A study's file, or <source>.yaml in any folder of experiments/."""
    own = {path.stem: path for path in EXPERIMENTS.rglob("*.yaml")}
    if not is_a_path(source):
        require_choice("experiment", source, *sorted(own), "a .yaml file")
    path = Path(source).expanduser() if is_a_path(source) else own[source]
    if not path.is_file():
        raise InputError(f"the study {source} is not found")
    OmegaConf.register_new_resolver("hopkins155", lambda: ListConfig(sequence_names()), replace=True)
    OmegaConf.register_new_resolver("paper_pairs", lambda: ListConfig(list(PAPER_PAIRS)), replace=True)
    OmegaConf.register_new_resolver("clips", _clip_rows, replace=True)
    try:
        with path.open("rb") as file:  # YAML tells UTF-8 from UTF-16 itself
            experiment = parse(path.stem, OmegaConf.to_container(OmegaConf.load(file), resolve=True))
        _import_metrics(experiment)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"{source}, line {line}: this is not valid YAML ({error.problem})") from None
    except OmegaConfBaseException as error:
        raise InputError(f"{source}: {error.full_key}: {str(error).splitlines()[0]}") from None
    except (InputError, OSError, yaml.YAMLError) as error:
        raise InputError(f"{source}: {error}") from None
    return experiment


def _import_metrics(experiment: Experiment) -> None:
    """Before anything is solved."""
    named = {"metrics": experiment.metrics, "tune.metric": [experiment.tune.metric] if experiment.tune else []}
    for key, names in (
        named | {f"curves.{key}.metrics": own.metrics for key, own in experiment.curves.items()}
    ).items():
        try:
            list(map(function_of, names))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None


def _clip_rows(source: str) -> DictConfig:
    rows = {
        clip_label(source, number): {"dataset": "clip", "dataset.source": source, "dataset.number": number}
        for number in range(len(DESIGN))
    }
    return DictConfig(rows)


def with_included(source: str, within: Sequence[Path] = ()) -> dict[str, Experiment]:
    """An experiment, after all those that it includes, each under the name that asks for it."""
    if (path := Path(source).resolve()) in within:
        raise InputError(f"{source}: include: it includes itself")
    experiment, parts = load_experiment(source), dict[str, Experiment]()
    for other in experiment.include:
        parts |= with_included(str(Path(source).parent / other) if is_a_path(other) else other, [*within, path])
    return parts | {source: experiment}


def listed_in(arguments: Sequence[str], key: str) -> list[str]:
    """The names in `key=a,b` or `key=[a,b]`."""
    given = (argument.lstrip("+").partition("=") for argument in arguments)
    names = (name for own, _, names in given if own == key for name in names.strip("[]").split(","))
    return list(filter(None, (name.strip(" '\"") for name in names)))


def experiment_names(arguments: Sequence[str]) -> list[str]:
    return listed_in(arguments, "experiment")


def study_folders(arguments: Sequence[str], config_dir: str | None) -> list[str]:
    """Where the user's own configs and modules are: in `--config-dir`, and beside each study."""
    if config_dir is not None and not Path(config_dir).is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder")
    studies = [str(Path(source).expanduser().parent) for source in experiment_names(arguments) if is_a_path(source)]
    return list(dict.fromkeys([*studies, *filter(None, [config_dir])]))


def added_columns(arguments: Sequence[str]) -> dict[str, Point]:
    """For `methods=[a,b]`."""
    return {name: {"method": name} for name in listed_in(arguments, "methods")}


def overrides_of(point: Mapping[str, str]) -> list[str]:
    """A point as command-line arguments."""
    return [f"{key}={value}" for key, value in point.items()]


def settled(point: Point, compose: Compose) -> Point:
    """Without the optional settings that its method lacks."""
    if not any(key.startswith(IF_KNOWN) for key in point):
        return point
    known = flattened(compose(overrides_of({key: own for key, own in point.items() if key == "method"})).settings)
    kept = ((key.removeprefix(IF_KNOWN), value, key.startswith(IF_KNOWN)) for key, value in point.items())
    return {key: value for key, value, optional in kept if not optional or key in known}


def check_curves(source: str, experiment: Experiment, compose: Compose) -> None:
    """A method's setting that no column has would give level lines."""
    for setting in (setting for setting in experiment.curves if setting.startswith("method.")):
        if not any(setting in settled(own | {IF_KNOWN + setting: ""}, compose) for own in experiment.columns.values()):
            raise InputError(f"{source}: curves.{setting}: none of the columns has this setting")


def expand(
    hydra: ConfigLoader, arguments: Sequence[str], compose: Compose | None = None, lookup: Lookup | None = None
) -> list[list[str]]:
    """The jobs of a sweep. A setting on the command line replaces the experiment's values for it.

    With a `lookup`, they include those that the finished tuning calls for.
    """
    compose = compose or many_jobs(hydra)
    own = [
        argument for argument in arguments if argument.lstrip("+").partition("=")[0] not in ("experiment", "methods")
    ]
    with config_errors():
        parsed = OverridesParser.create(config_loader=hydra).parse_overrides(own)
        listed = combinations(parsed)
    replaced, points = {override.key_or_group for override in parsed}, []
    for name in experiment_names(arguments):
        for source, part in (parts := loaded(name)).items():
            check_curves(source, part, compose)
            part = part.adding(added_columns(arguments))
            points += (tuned(part, lookup) if lookup else part).points(parts[name].skip)

    def job(point: Point, combination: list[str]) -> list[str]:
        kept = {key: value for key, value in point.items() if key.removeprefix(IF_KNOWN) not in replaced}
        for method in listed_in(combination, "method"):  # the point's settings may be meant for another one
            kept = {IF_KNOWN * key.startswith("method.") + key: value for key, value in kept.items()}
            kept["method"] = method
        kept = {key: value for key, value in settled(kept, compose).items() if key not in replaced}
        return overrides_of(kept) + combination

    if added_columns(arguments) and not experiment_names(arguments):
        raise InputError("methods=[...] adds columns to an experiment; to sweep over methods, write method=a,b")
    return [
        job(point, combination) for point in (points if experiment_names(arguments) else [{}]) for combination in listed
    ]


loaded = cache(with_included)  # a command asks for its experiments several times
