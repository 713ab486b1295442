"""Numbers as people's tables spell them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.messages import spell
from stnrsfm.numerics import Array

BLANKS = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"})
_GROUPING = re.compile(r"(?<=[0-9])[ \u00a0\u202f\u2009'’](?=[0-9]{3})")
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
LOST_DECIMALS = (
    "a spreadsheet seems to have taken the decimal points for thousands separators, and that cannot be undone. "
    "Use the file as the tracker wrote it"
)


def tidy(cell: str) -> str:
    """Put a cell in lower case, with a plain minus sign and without padding or spaces between thousands."""
    return _GROUPING.sub("", cell.strip().lower().replace("\u2212", "-"))


def is_word(cell: str) -> bool:
    """Tell whether a cell holds something other than a number or a blank."""
    return tidy(cell) not in BLANKS and not re.match(r"[+-]?([.,]?[0-9]|inf)", tidy(cell))


def are_units(cells: Sequence[str]) -> bool:
    """Tell whether these cells, where numbers belong, are a row of units: words or dashes, and no number."""
    marked = [is_word(cell) or tidy(cell) == "-" for cell in cells]
    return any(marked) and all(mark or not cell.strip() for mark, cell in zip(marked, cells, strict=True))


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """Tell whether these cells write decimals with a point or a comma. Return None if they hold neither."""
    text = tidy("\n".join(cells))
    evidence: dict[str, str] = {}  # for each mark, a cell in which it can only be the decimal one
    unsure: dict[str, str] = {}
    for mark in (mark for mark in ".," if mark in text):
        for ending in re.finditer(rf"^.*\{mark}[^.,\n]*$", text, re.MULTILINE):
            if not _GROUPED[mark].fullmatch(cell := ending[0].strip()):
                evidence[mark] = cell
                break
            unsure.setdefault(mark, cell)
            if cell.count(mark) > 2:
                raise InputError(f"it holds coordinates such as {cell}: {LOST_DECIMALS}")
    if len(evidence) == 2:
        raise InputError(f"it mixes decimal points and commas, as in {evidence['.']!r} and {evidence[',']!r}")
    if evidence or not unsure:
        return next(iter(evidence), None)
    mark, example = next(iter(unsure.items()))
    # If every value has the mark, the two readings differ only in scale, which does not matter.
    small_integers = re.search(r"^\s*[+-]?[0-9]+\s*$", text, re.MULTILINE)
    if len(unsure) == 1 and (not small_integers or (mark == "." and delimiter == ",")):
        return mark
    point = spell("dataset.decimal", ".")
    comma = spell("dataset.decimal", ",")
    raise InputError(f"{example!r} may hold decimals or thousands; set {point} or {comma}")


def parse_column(cells: Sequence[str], lines: Sequence[int] | Array, decimal: str, what: str) -> Array:
    """Convert cells to floats, with NaN for a blank. An error names the cell's line, and calls its value `what`."""
    if decimal == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            if not np.isinf(plain := np.array([cell or "nan" for cell in cells], dtype=float)).any():
                return plain
    thousands = "," if decimal == "." else "."
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(map(tidy, cells)):
        if cell in BLANKS:
            continue
        whole, mark, rest = cell.partition(decimal)
        if thousands in whole and _GROUPED[thousands].fullmatch(whole):
            whole = whole.replace(thousands, "")
        text = f"{whole}.{rest}" if mark else whole
        if thousands in whole or not _PLAIN.fullmatch(text) or not np.isfinite(value := float(text)):
            raise InputError(f"line {lines[index]}: {what} is {cells[index].strip()[:40]!r}, which is not a number")
        values[index] = value
    return values


def check_decimals(tracks: Array) -> None:
    """Refuse tracks (F, 2, P) whose coordinates often leap by a power of ten, to or from a large whole number."""
    sample = np.abs(tracks[:1000])
    larger = np.maximum(sample[1:], sample[:-1])
    smaller = np.minimum(sample[1:], sample[:-1])
    suspect = (larger >= 10_000) & (larger % 1 == 0) & (smaller > 0)
    powers = np.log10(larger[suspect] / smaller[suspect])
    leaps = larger[suspect][(powers > 0.5) & (np.abs(powers - powers.round()) < 0.05)]
    if len(leaps) > max(2, 0.01 * np.sum(larger > 0)):
        raise InputError(f"it holds coordinates such as {leaps[0]:.0f}: {LOST_DECIMALS}")
