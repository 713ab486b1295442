"""Numbers as people's tables spell them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.numerics import Array

BLANKS = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"})
_GROUPING = re.compile(r"(?<=[0-9])[ \u00a0\u202f\u2009'’](?=[0-9]{3})")
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}


def tidy(cell: str) -> str:
    """Lower case, with a plain minus sign and without padding or spaces between thousands."""
    return _GROUPING.sub("", cell.strip().lower().replace("\u2212", "-"))


def is_word(cell: str) -> bool:
    """Whether a cell holds something other than a number or a blank."""
    return tidy(cell) not in BLANKS and not re.match(r"[+-]?([.,]?[0-9]|inf)", tidy(cell))


def are_units(cells: Sequence[str]) -> bool:
    """Whether these cells, where numbers belong, hold none, but words or dashes."""
    marked = [is_word(cell) or tidy(cell) == "-" for cell in cells]
    return any(marked) and all(mark or not cell.strip() for mark, cell in zip(marked, cells, strict=True))


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """Whether these cells write decimals with a point or a comma, or None if they hold neither."""
    evidence: dict[str, str] = {}
    unsure: dict[str, str] = {}
    small_integers = False
    for cell in map(tidy, cells):
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0:
            small_integers |= cell.lstrip("+-").isdecimal()
        else:
            (unsure if _GROUPED[cell[last]].fullmatch(cell) else evidence).setdefault(cell[last], cell)
    if len(evidence) == 2:
        raise InputError(f"it mixes decimal points and commas, as in {evidence['.']!r} and {evidence[',']!r}")
    if evidence or not unsure:
        return next(iter(evidence), None)
    mark, example = next(iter(unsure.items()))
    # If every value has the mark, the two readings differ only in scale, which does not matter.
    if len(unsure) == 1 and (not small_integers or (mark == "." and delimiter == ",")):
        return mark
    raise InputError(
        f"""{example!r} may hold decimals or thousands; set 'dataset.decimal="."' or 'dataset.decimal=","'"""
    )


def parse_column(cells: Sequence[str], lines: Sequence[int], decimal: str, what: str) -> Array:
    """Floats, with NaN for a blank."""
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
