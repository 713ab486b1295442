"""JSON and JSON Lines, with each list of keypoints turned into an array as soon as it is parsed."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.text import check_text_size, read_text

SUFFIXES = (".json", ".jsonl", ".ndjson")
MOST_JSON_BYTES = 500_000_000  # an hour of two people is about 370 MB
MOST_CONTAINERS = 20_000_000  # an empty list takes three bytes in the file, and twenty times that in memory
_SPACE = re.compile(r"\s*")


def read_json(path: Path, encoding: str | None = None) -> Any:
    """The document. Several in a row are one list."""
    check_text_size(path, MOST_JSON_BYTES)
    text = read_text(path, encoding)
    if text.count("[") + text.count("{") > MOST_CONTAINERS:
        raise InputError(f"it holds over {MOST_CONTAINERS:,} lists and objects; split it into shorter takes")
    decoder, end = json.JSONDecoder(object_pairs_hook=_compact), 0
    documents: list[Any] = []
    try:
        while not documents or _skipped(text, end) < len(text):
            document, end = decoder.raw_decode(text, _skipped(text, end))
            documents.append(document)
            if not isinstance(document, dict | list):
                raise InputError("it holds a bare value, and no keypoints")
    except RecursionError:
        raise InputError("its lists and objects are nested too deeply") from None
    except json.JSONDecodeError as error:
        cause = "it is cut off" if error.pos >= len(text.rstrip()) else error.msg.lower()
        raise InputError(f"it is not valid JSON at line {error.lineno}, column {error.colno}: {cause}") from None
    return documents[0] if len(documents) == 1 else documents


def _skipped(text: str, start: int) -> int:
    return match.end() if (match := _SPACE.match(text, start)) else start


def _compact(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    for name, value in pairs:
        if ("keypoint" in name or name == "bodyparts") and isinstance(value, list):
            if len(members) < len(pairs) and sum(other == name for other, _ in pairs) > 1:
                raise InputError(f"an object has two members named {name!r}")
            try:
                members[name] = np.array(value, dtype=float) if name != "keypoints" or "name" not in members else value
            except (TypeError, ValueError, OverflowError):
                continue  # names, or an error that the reader words
    return members
