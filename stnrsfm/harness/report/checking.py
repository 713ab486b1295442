"""From a study's contents to an `Experiment`, or to a message that names the key with the mistake."""

from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from stnrsfm.errors import InputError
from stnrsfm.harness.report import experiment as parts
from stnrsfm.harness.report.experiment import Experiment

_KEYS = {
    field.alias or name
    for part in vars(parts).values()
    if isinstance(part, type) and issubclass(part, BaseModel)
    for name, field in part.model_fields.items()
}


def parse(name: str, contents: Any) -> Experiment:
    """`name` is the file's stem."""
    if not isinstance(contents, dict) or not contents:
        raise InputError("it must hold keys such as columns and sections")
    if own := sorted({"name", "tuned"} & contents.keys()):
        raise InputError(f"{own[0]}: unknown key")
    defaults = {"title": name, "reference": name, "add_methods": isinstance(contents.get("columns"), list)}
    given = {key: value for key, value in contents.items() if value is not None}
    try:
        experiment = Experiment.model_validate({"name": name} | defaults | given)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, which is the less helpful of the two.
        first = min(error.errors(), key=lambda own: own["type"] != "extra_forbidden")
        key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"]).lstrip(".")
        raise InputError(f"{key}: {_reason(first)}") from None
    for key, mistake in _mistakes(experiment):
        raise InputError(f"{key}: {mistake}")
    return experiment


def _reason(error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return f"unknown key{hint(str(error['loc'][-1]), _KEYS - {error['loc'][-1]})}"
    if error["type"] == "missing":
        return "this key is needed"
    reason = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "it must")
    return f"{reason.partition(' or instance of')[0]}, not {str(error['input'])[:60]}"


def hint(word: str, known: Collection[str]) -> str:
    return "".join(f"; did you mean {close}?" for close in get_close_matches(word, known, 1))


def _mistakes(own: Experiment) -> Iterator[tuple[str, str]]:
    """Those that lie between keys."""
    rows = {label for section in own.sections for label in section.rows}
    references: dict[str, tuple[Collection[str], Collection[str]]] = {
        "against": ([own.against] * bool(own.against), own.columns),
        "omit": (own.omit, own.columns),
        "apart": (own.apart, own.columns),
        "controls": (own.controls, own.columns),
        "headings": (own.headings, own.metrics),
        "higher_is_better": (own.higher_is_better, own.metrics),
        "tune.grids": (own.tune.grids if own.tune else (), own.columns),
    }
    for place, section in enumerate(own.sections):
        references[f"sections[{place}].without"] = ([*section.without, *section.columns], own.columns)
    for setting, curve in own.curves.items():
        references[f"curves.{setting}.rows"] = (curve.rows, rows)
    for key, (used, known) in references.items():
        for word in (word for word in used if word not in known):
            yield key, f"{word} is not one of {', '.join(sorted(known))}{hint(word, known)}"
    if bool(own.columns) != bool(own.sections) or (not own.sections and (own.curves or own.tune)):
        yield "sections" if own.columns else "columns", "a table needs both columns and sections with rows"
    if own.seeds and (own.summary or own.claims or "seed" in own.curves or any("seed" in p for p in own.every_cell())):
        yield "seeds", "it cannot go with a seed of a row or a column, a summary or claims"
    if own.sections and not own.scored_sections():
        yield "tune.rows", "it leaves no row to score"
    if not (own.sections or own.include or own.points()):
        yield "sections", "the study has nothing to run"
