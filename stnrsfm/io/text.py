"""Text files, however they were saved."""

import codecs
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from stnrsfm.errors import InputError
from stnrsfm.io.guards import MOST_TEXT_BYTES

BLOCK_BYTES = 2_000_000
LONGEST_LINE = 20_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def text_blocks(path: Path, encoding: str | None = None, size: int = BLOCK_BYTES) -> Iterator[str]:
    """The file's text in pieces, with \\n line ends. Without a mark or `encoding`, it must be UTF-8 or UTF-16."""
    with path.open("rb") as file:
        raw, lines = file.read(size), 1
        try:
            decoder = codecs.getincrementaldecoder(_marked(raw, encoding) or encoding or "utf-8")()
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        while raw:
            following = file.read(size)
            try:
                text = newlines.decode(raw, final=not following)
            except UnicodeDecodeError as error:
                line = lines + error.object.count(b"\n", 0, error.start)
                raise InputError(
                    f"line {line} is not {error.encoding} text; save it as UTF-8 or set dataset.encoding "
                    "(such as cp1252)"
                ) from None
            if "\0" in text:
                raise InputError("this is not a text file")
            yield text if following else text.rstrip("\x1a")
            raw, lines = following, lines + text.count("\n")


def _marked(start: bytes, encoding: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked is None and encoding is None and start[:200].count(0) > len(start[:200]) / 4:
        return "utf-16-le" if start[1:200:2].count(0) > start[0:200:2].count(0) else "utf-16-be"
    return marked


def line_blocks(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Pieces of whole lines, each with its line end."""
    check_text_size(path)
    rest = ""
    for text in text_blocks(path, encoding):
        whole, end, rest = (rest + text).rpartition("\n")
        if len(rest) > LONGEST_LINE:
            raise InputError(f"it has a line of over {LONGEST_LINE:,} characters")
        if end:
            yield whole + end
    if rest:
        yield rest + "\n"


def check_text_size(path: Path, most: int = MOST_TEXT_BYTES) -> None:
    """Refuse a file before any of it is read."""
    if (size := path.stat().st_size) > most:
        raise InputError(f"it has {size:,} bytes, and the limit is {most:,}; split it into shorter takes")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole text."""
    check_text_size(path)
    return "".join(text_blocks(path, encoding))


def read_any_text(path: Path, encoding: str | None = None) -> str:
    """The same for formats in which little but comments and paths go beyond ASCII, in whatever encoding."""
    try:
        return read_text(path, encoding)
    except InputError:
        return read_text(path, encoding or "latin-1")


def word_lines(path: Path, like_spaces: str = "") -> list[tuple[int, list[str]]]:
    """The number and the words of each line that holds any."""
    text = read_any_text(path)
    for character in like_spaces:
        text = text.replace(character, " ")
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
