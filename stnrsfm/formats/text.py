"""Text files, however they were saved."""

import codecs
import math
from collections.abc import Sequence
from pathlib import Path

from stnrsfm.errors import InputError
from stnrsfm.formats.guards import MOST_TEXT_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with \\n line ends. Without a mark or `encoding`, it must be UTF-8 or UTF-16."""
    if path.stat().st_size > MOST_TEXT_BYTES:
        raise InputError(f"the limit for a text file is {MOST_TEXT_BYTES:,} bytes")
    raw = path.read_bytes()
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        marked = "utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {error.encoding} text; save it as UTF-8 or set dataset.encoding (such as cp1252)"
        ) from None
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def word_lines(path: Path) -> list[tuple[int, list[str]]]:
    """The number and the words of each line that holds any. For formats in which only comments go beyond ASCII."""
    try:
        text = read_text(path)
    except InputError:
        text = read_text(path, "latin-1")
    lines = ((number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), 1))
    return [(number, words) for number, words in lines if words]


def numbers(words: Sequence[str], count: int, line: int) -> list[float]:
    """Exactly `count` finite numbers."""
    if len(words) != count:
        raise InputError(f"line {line} has {len(words)} numbers where {count} belong")
    try:
        values = [float(word) for word in words]
    except ValueError as error:
        raise InputError(f"line {line}: {error}") from None
    if not all(map(math.isfinite, values)):
        raise InputError(f"line {line} holds a number that is not finite")
    return values
