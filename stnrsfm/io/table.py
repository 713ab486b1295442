"""Delimited text as people save it, read in blocks so that memory holds only the numbers."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.cells import are_units, decimal_mark, parse_column
from stnrsfm.io.text import line_blocks
from stnrsfm.numerics import Array

SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
DELIMITERS = ",;\t| "
MOST_TITLE_ROWS = 50
MOST_UNIT_ROWS = 3  # TrackMate has long names, short names and units under its header
_TRUTH_VALUES = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_EXCHANGED_MARKS = str.maketrans(".,", ",.")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's errors begin with # too
_BLANK = "+nan"  # NumPy reads it as a number, and nobody has it for a name


class Row(NamedTuple):
    line: int
    cells: list[str]


class Block(NamedTuple):
    """Some rows of a table."""

    lines: Array
    numbers: Array  # (rows, columns), NaN where blank
    texts: list[Sequence[str]]  # for each column


def key(heading: str) -> str:
    """A heading without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


def rows_of(text: str, delimiter: str, lines_before: int = 0) -> Iterator[Row]:
    """The rows that hold anything."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return (Row(lines_before + reader.line_num, cells) for cells in reader if "".join(cells).strip())


def first_rows(path: Path, encoding: str | None) -> dict[str, list[Row]]:
    """The rows among which the header must be, under each delimiter."""
    text = ""
    for block in islice(line_blocks(path, encoding), 8):
        text += block
        if text.count("\n") > MOST_TITLE_ROWS:
            break
    found: dict[str, list[Row]] = {delimiter: [] for delimiter in DELIMITERS}
    for delimiter, rows in found.items():
        with suppress(csv.Error):  # under the wrong delimiter, a whole line is one cell and may be too long
            rows.extend(islice(rows_of(text, delimiter), MOST_TITLE_ROWS))
    return found


@dataclass
class Table:
    """A file whose header has been found."""

    path: Path
    encoding: str | None
    decimal: str | None  # until it is given or the numbers show it
    delimiter: str
    header: list[Row]
    ragged: bool = False  # whether a row that ends in a blank may stop short

    @property
    def headings(self) -> list[str]:
        """The header's last row, up to its last heading."""
        cells = [cell.strip() for cell in self.header[-1].cells]
        return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]

    def column(self, names: Sequence[str], taken: Sequence[int | None] = ()) -> int | None:
        """The column of the first of these keys that heads one."""
        keys = [None if index in taken else key(heading) for index, heading in enumerate(self.headings)]
        name = next((name for name in names if name in keys), None)
        if name is not None and keys.count(name) > 1:
            raise InputError(f"two columns are headed {self.headings[keys.index(name)]!r}")
        return None if name is None else keys.index(name)

    def blocks(self, numbers: Sequence[tuple[int, str]], texts: Sequence[int]) -> Iterator[Block]:
        """The rows under the header. Each column of `numbers` has a role: x, y, the likelihood or another."""
        roles, start, lines_before, empty = dict(numbers), self.header[-1].line, 0, True
        for text in line_blocks(self.path, self.encoding):
            count = text.count("\n")
            if (skipped := min(max(start - lines_before, 0), count)) > 0:
                text = text.split("\n", skipped)[-1]
            block = self._plain_block(text, lines_before + skipped, roles, texts) if text else None
            block = block or self._any_block(text, lines_before + skipped, roles, texts, empty)
            lines_before += count
            if len(block.lines):
                empty = False
                order = {index: place for place, index in enumerate(roles)}
                yield block._replace(numbers=block.numbers[:, [order[index] for index, _ in numbers]])
        if empty:
            raise InputError("it has a header but no rows")

    def numbers_of(self, column: int) -> tuple[Array, Array]:
        """Each row's line, and its score or flag in this column."""
        blocks = list(self.blocks([(column, "the likelihood")], []))
        return np.concatenate([block.lines for block in blocks]), np.concatenate([b.numbers[:, 0] for b in blocks])

    def _plain_block(self, text: str, before: int, roles: Mapping[int, str], texts: Sequence[int]) -> Block | None:
        """With NumPy's parser, which is much faster. None if the rows have any quirk."""
        mark, width, count = self.delimiter, len(self.header[-1].cells), text.count("\n")
        text, decimal = f"\n{text}", self.decimal or ("." if mark == "," else None)
        quirks = ("\n#", '\n"#', ' "', f"\n{mark * (width - 1)}\n", "\n\n", *["  "] * (mark == " "))
        if decimal in (None, mark) or text.count(mark) != count * (width - 1) or any(q in text for q in quirks):
            return None
        text = text.translate(_EXCHANGED_MARKS) if decimal == "," else text
        for left, right in ((mark, mark), (mark, mark), ("\n", mark), (mark, "\n")):
            text = text.replace(left + right, left + _BLANK + right)
        last = [width - 1] * (width - 1 not in roles and width - 1 not in texts)  # so that a short row fails
        kinds = [("numbers", float, (len(roles),)), ("texts", object, (len(texts) + len(last),))]
        try:
            cells = np.loadtxt(
                io.StringIO(text), kinds, None, mark, usecols=[*roles, *texts, *last], quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        if len(cells) != count or np.isinf(cells["numbers"]).any() or width > len(self.headings) + 1:
            return None
        if width > len(self.headings) and (cells["texts"][:, -1] != _BLANK).any():
            return None
        if (cells["numbers"] % 1 > 0).any():
            self.decimal = decimal
        columns = [_restored(cells["texts"][:, place].tolist(), decimal == ",") for place in range(len(texts))]
        return Block(before + 1 + np.arange(count), cells["numbers"], columns)

    def _any_block(self, text: str, before: int, roles: Mapping[int, str], texts: Sequence[int], first: bool) -> Block:
        headers, width = [row.cells for row in self.header], len(self.headings)  # joined files repeat their header
        rows = [row for row in rows_of(text, self.delimiter, before) if row.cells not in headers]
        rows = [row for row in rows if not _COMMENT.match(row.cells[0])]
        for line, cells in rows:
            if self.ragged and not cells[-1].strip():
                cells += [""] * (width - len(cells))
            if len(cells) < width or "".join(cells[width:]).strip():
                raise InputError(f"line {line} has {len(cells)} cells where the header has {width}")
        coordinates = [index for index, role in roles.items() if role in ("x", "y", "z")]
        for _ in range(MOST_UNIT_ROWS * first):
            if rows and are_units([rows[0].cells[index] for index in roles]):
                del rows[0]
        if self.decimal is None:
            self.decimal = decimal_mark([row.cells[index] for index in coordinates for row in rows], self.delimiter)
        lines, values = [row.line for row in rows], np.empty((len(rows), len(roles)))
        for place, (index, role) in enumerate(roles.items()):
            cells, decimal = [row.cells[index] for row in rows], self.decimal or "."
            if role == "the likelihood":
                cells, decimal = [_TRUTH_VALUES.get(c.strip().lower(), c).replace(",", ".") for c in cells], "."
            values[:, place] = parse_column(cells, lines, decimal, role)
        return Block(np.array(lines, dtype=int), values, [[row.cells[index] for row in rows] for index in texts])


def _restored(cells: list[str], exchanged: bool) -> Sequence[str]:
    """A column of text without what was done to the whole block for the sake of its numbers."""
    true = {cell: cell.translate(_EXCHANGED_MARKS) if exchanged else cell for cell in set(cells)} | {_BLANK: ""}
    return list(map(true.__getitem__, cells))
