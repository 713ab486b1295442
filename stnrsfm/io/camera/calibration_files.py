"""A calibration's file as nested dictionaries, whatever its language. Numbers may stay text."""

import base64
import gzip
import json
import math
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.arrays.containers import open_container
from stnrsfm.io.text.decoding import read_text
from stnrsfm.numerics import Array

MOST_CALIBRATION_BYTES = 1_000_000
MOST_LENS_NUMBERS = 100  # a larger array is not loaded, and a file with more arrays is refused
# A string; or what OpenCV's JSON has beyond the standard: a comment, .Nan and .Inf, and a point that ends a number.
_BEYOND_JSON = re.compile(
    r'("(?:[^"\\]|\\.)*+"?)|//[^\n]*|/\*.*?(?:\*/|\Z)|(-?\.(?:Nan|Inf))|(?<=\d)\.(?!\d)', re.DOTALL
)
_BINARY_TYPES = {"d": "<f8", "f": "<f4", "i": "<i4"}


def read_document(file: Path) -> Any:
    """Parse a calibration file of any of the supported formats into dictionaries and lists."""
    suffix = file.suffix.lower()
    _check_length(file.stat().st_size)
    if suffix in (".npz", ".npy"):
        arrays = open_container(file)
        if len(arrays.sizes) > MOST_LENS_NUMBERS:
            raise InputError(
                f"it holds {len(arrays.sizes):,} arrays, and a calibration has {MOST_LENS_NUMBERS} at most"
            )
        small = (name for name, size in arrays.sizes.items() if math.prod(size) <= MOST_LENS_NUMBERS)
        loaded = {"matrix" if suffix == ".npy" else name: arrays.load(name).tolist() for name in small}
        return loaded if suffix == ".npy" else dict.fromkeys([*arrays.sizes, *arrays.pickled]) | loaded
    if suffix == ".gz":
        with gzip.open(file) as unpacked:
            _check_length(len(raw := unpacked.read(MOST_CALIBRATION_BYTES + 1)))
        return _parsed(raw.decode("utf-8-sig", "replace").lstrip(), Path(file.stem).suffix.lower())
    text = read_text(file).replace("\N{NO-BREAK SPACE}", " ").expandtabs(4)  # as pasted from a web page
    return _parsed(text.lstrip(), suffix)


def _check_length(size: int) -> None:
    if size > MOST_CALIBRATION_BYTES:
        raise InputError(
            f"it has {size:,} bytes or more, and the limit for a calibration is {MOST_CALIBRATION_BYTES:,}"
        )


def _parsed(text: str, suffix: str) -> Any:
    import yaml  # which only these files need

    try:
        if suffix == ".toml":
            return tomllib.loads(text)
        if suffix == ".json":
            strict = _BEYOND_JSON.sub(lambda match: match[1] or ("null" if match[2] else ""), text)
            return json.loads(strict, object_pairs_hook=_once)
        if suffix == ".xml" and "<!DOCTYPE" not in text:
            return _from_xml(ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)))
        if suffix in (".yml", ".yaml"):  # OpenCV's first line, %YAML:1.0, is not valid YAML
            parts = [
                _from_yaml(node, set()) for node in yaml.compose_all(re.sub("(?m)^%YAML.*", "", text), yaml.BaseLoader)
            ]
            return _once([entry for part in parts if isinstance(part, dict) for entry in part.items()])  # it may append
    except (tomllib.TOMLDecodeError, json.JSONDecodeError, ElementTree.ParseError, yaml.YAMLError) as error:
        language = suffix[1:].upper().replace("YML", "YAML")
        raise InputError(f"it is not valid {language}: {' '.join(str(error).split())[:200]}") from None
    raise InputError("a calibration must be a .yml, .yaml, .json, .toml, .npz or .npy file, or .xml without a DOCTYPE")


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a dictionary, and refuse a name with two values. `_` may repeat: OpenCV's XML calls every list item so."""
    entries: dict[str, Any] = {}
    for name, value in pairs:
        if entries.setdefault(name, value) is not value and entries[name] != value and name != "_":
            raise InputError(f"it has two entries named {name}")
    return entries


def _from_xml(element: ElementTree.Element) -> Any:
    return _once([(child.tag, _from_xml(child)) for child in element]) if len(element) else (element.text or "").strip()


def _from_yaml(node: Any, seen: set[int]) -> Any:
    """Convert a YAML node, ignoring its tags. An alias of a list becomes None, since it could multiply the size."""
    if node is None or id(node) in seen:
        return None
    if isinstance(node.value, str):
        return node.value
    seen.add(id(node))
    if node.id == "sequence":
        return [_from_yaml(item, seen) for item in node.value]
    return _once([(str(_from_yaml(name, seen)), _from_yaml(value, seen)) for name, value in node.value])


def numbers_in(value: Any, what: str) -> Array:
    """Return an entry's numbers as a flat array: from lists, from words, or from OpenCV's matrix with its `data`."""
    value = value.get("data") if isinstance(value, dict) else value
    with suppress(ValueError, KeyError):
        value = _decoded(value) if isinstance(value, str) and "ICAg" in value else value  # ICAg encodes three spaces
    try:
        numbers = np.array(value.split() if isinstance(value, str) else value, dtype=float).ravel()
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise InputError(f"{what} is not a list of finite numbers")
    return numbers


def _decoded(text: str) -> Array:
    """Decode OpenCV's base64, which begins with 24 bytes that name the type, such as 1d."""
    raw = base64.b64decode("".join(text.removeprefix("$base64$").split()), validate=True)
    return np.frombuffer(raw[24:], _BINARY_TYPES[raw[:24].decode().strip()[-1:]])
