"""Settings in a study's file, as the text that they have on the command line."""

import re
from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator

from stnrsfm.harness.report.records import Point

# A method's setting with this before its name is left out for the methods that lack it.
IF_KNOWN = "?"


def as_text(value: Any) -> str:
    """Text is quoted, unless it is plain or is already a list or a quotation in Hydra's grammar."""
    if isinstance(value, list):
        return f"[{','.join(map(as_text, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_text(item)}" for key, item in value.items()) + "}"
    text = "null" if value is None else str(value)
    if re.fullmatch(r"""[\w./+-]+|\[.*\]|\{.*\}|'[^']*'|"[^"]*\"""", text, re.ASCII):
        return text
    return "'" + re.sub(r"(\\*)('|$)", lambda found: 2 * found[1] + "\\'" * bool(found[2]), text) + "'"


def _each_value(read: Any) -> BeforeValidator:
    return BeforeValidator(lambda own: {key: read(v) for key, v in own.items()} if isinstance(own, dict) else own)


def as_values(values: Any) -> list[str]:
    return list(map(as_text, values if isinstance(values, list) else [values]))


def _named(group: str) -> BeforeValidator:
    def read(entries: Any) -> Any:
        if isinstance(entries, list) and all(isinstance(name, str) for name in entries):
            return {name: {group: name} for name in entries}
        if not isinstance(entries, dict):
            raise ValueError(f"it must be a list of {group}s, or labels with their settings")
        return {str(label): settings for label, settings in entries.items()}

    return BeforeValidator(read)


Settings = Annotated[Point, _each_value(as_text)]
Grid = Annotated[dict[str, list[str]], _each_value(as_values)]  # setting -> its values
Columns = Annotated[dict[str, Settings], _named("method")]
Rows = Annotated[dict[str, Settings], _named("dataset")]


def combinations(grid: Mapping[str, list[str]]) -> list[Point]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def with_setting(point: Point, key: str, value: str) -> Point:
    """For a method that lacks the setting, the point stays as it is."""
    return {own: text for own, text in point.items() if own != key} | {
        IF_KNOWN * key.startswith("method.") + key: value
    }


def short(settings: Point) -> str:
    """As a label."""
    return " ".join(f"{key.rpartition('.')[2]}={value}" for key, value in settings.items())
