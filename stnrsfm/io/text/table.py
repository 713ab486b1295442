"""Delimited text as people save it, read in blocks so that memory holds only the numbers."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.text.cells import are_units, decimal_mark, parse_column
from stnrsfm.numerics import Array

SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
DELIMITERS = ",;\t| "
MOST_TITLE_ROWS = 50
MOST_UNIT_ROWS = 3  # TrackMate has long names, short names and units under its header
BLOCK_LETTERS, LONGEST_LINE = 2_000_000, 20_000_000
_TRUTH_VALUES = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's errors begin with # too


class Row(NamedTuple):
    """The cells of one row of a table, with the number of its line in the file."""

    line: int
    cells: list[str]


class Block(NamedTuple):
    """Some rows of a table."""

    lines: Array
    numbers: Array  # (rows, columns), NaN where blank
    texts: list[Sequence[str]]  # for each column


def key(heading: str) -> str:
    """Reduce a heading to its letters and digits in lower case, for comparing."""
    return re.sub(r"[\W_]", "", heading.casefold())


def rows_of(text: str, delimiter: str, lines_before: int = 0) -> Iterator[Row]:
    """Split text into rows, and skip the empty ones."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return (Row(lines_before + reader.line_num, cells) for cells in reader if "".join(cells).strip())


def line_blocks(path: Path, encoding: str, lines_before: int = 0) -> Iterator[str]:
    """Yield the text after `lines_before` in pieces of whole lines."""
    with path.open(encoding=encoding) as file:
        deque(islice(file, lines_before), maxlen=0)
        letters = BLOCK_LETTERS // 10  # the first piece is inspected row by row, which is slow
        while text := file.read(letters):
            letters = BLOCK_LETTERS
            text += (rest := file.readline(LONGEST_LINE))
            if len(rest) == LONGEST_LINE:
                raise InputError(f"it has a line of over {LONGEST_LINE:,} characters")
            yield text.replace("\0", "").removeprefix("\ufeff").rstrip("\x1a").removesuffix("\n") + "\n"


def first_rows(path: Path, encoding: str) -> dict[str, list[Row]]:
    """List the rows among which the header must be, under each delimiter."""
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
    encoding: str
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
        """Return the column that is headed by the first of these keys that is there, or None. Skip those `taken`."""
        keys = [None if index in taken else key(heading) for index, heading in enumerate(self.headings)]
        name = next((name for name in names if name in keys), None)
        if name is not None and keys.count(name) > 1:
            raise InputError(f"two columns are headed {self.headings[keys.index(name)]!r}")
        return None if name is None else keys.index(name)

    def blocks(self, numbers: Sequence[tuple[int, str]], texts: Sequence[int]) -> Iterator[Block]:
        """Yield the rows under the header. Each column of `numbers` has a role: x, y, the likelihood or another."""
        roles = dict(numbers)
        lines_before = self.header[-1].line
        is_first = True
        for text in line_blocks(self.path, self.encoding, lines_before):
            lines = lines_before + 1 + np.arange(text.count("\n"))
            if is_first or self.decimal is None or not self._is_regular(text):
                rows = self._data_rows(text, lines_before, roles, is_first)
                csv.writer(tidied := io.StringIO(), delimiter=self.delimiter).writerows(row.cells for row in rows)
                lines_before = lines[-1]
                text = tidied.getvalue()
                lines = np.array([row.line for row in rows])
            else:
                lines_before = lines[-1]
            if len(lines):
                is_first = False
                yield self._parsed(text, lines, numbers, texts)
        if is_first:
            raise InputError("it has a header but no rows")

    def numbers_of(self, column: int) -> tuple[Array, Array]:
        """Return each row's line number, and its score or flag in this column."""
        blocks = list(self.blocks([(column, "the likelihood")], []))
        return np.concatenate([block.lines for block in blocks]), np.concatenate([b.numbers[:, 0] for b in blocks])

    def _is_regular(self, text: str) -> bool:
        """Tell whether each line is a row of data with as many cells as the header has, and no quotation marks."""
        lines, marks = text.split("\n")[:-1], len(self.headings) - 1
        strays = ('"', "#", self.delimiter * marks, self.delimiter + " ", self.delimiter.join(self.header[-1].cells))
        is_even = set(map(methodcaller("count", self.delimiter), lines)) == {marks}
        return is_even and not any(stray in text for stray in strays)

    def _data_rows(self, text: str, lines_before: int, roles: Mapping[int, str], is_first: bool) -> list[Row]:
        """Drop comments, units and repeated headers, and refuse a row that is cut off, which pandas would pad."""
        headers = [row.cells for row in self.header]
        width = len(self.headings)
        rows = rows_of(text, self.delimiter, lines_before)
        kept = [row for row in rows if row.cells not in headers and not _COMMENT.match(row.cells[0])]
        for line, cells in kept:
            if self.ragged and not cells[-1].strip():
                cells += [""] * (width - len(cells))
            if len(cells) < width or "".join(cells[width:]).strip():
                raise InputError(f"line {line} has {len(cells)} cells where the header has {width}")
        if is_first:
            for _ in range(MOST_UNIT_ROWS):
                if kept and are_units([kept[0].cells[index] for index in roles]):
                    del kept[0]
        if self.decimal is None:
            coordinates = [index for index, role in roles.items() if role in ("x", "y", "z")]
            self.decimal = decimal_mark([row.cells[index] for index in coordinates for row in kept], self.delimiter)
        return kept

    def _parsed(self, text: str, lines: Array, numbers: Sequence[tuple[int, str]], texts: Sequence[int]) -> Block:
        """Parse regular rows with pandas. Only an empty cell is a gap to it, so that a point may be called NA."""
        from pandas import read_csv  # slow to import, and other files do without it

        roles, decimal = dict(numbers), self.decimal or "."
        frame = read_csv(
            io.StringIO(text),
            sep=self.delimiter,
            header=None,
            usecols=sorted({*roles, *texts}),
            dtype=dict.fromkeys(texts, object),
            keep_default_na=False,
            na_values={index: [""] for index in roles},
            decimal="." if decimal == self.delimiter else decimal,
            skip_blank_lines=False,
            low_memory=False,
        )
        values = np.empty((len(lines), len(numbers)), order="F")
        for place, (index, role) in enumerate(numbers):
            column = frame[index].to_numpy()
            if column.dtype.kind in "fiu" and not np.isinf(column).any():
                values[:, place] = column
            elif role == "the likelihood":
                cells = [_TRUTH_VALUES.get(cell.strip().lower(), cell).replace(",", ".") for cell in map(str, column)]
                values[:, place] = parse_column(cells, lines, ".", role)
            else:  # such as thousands separators, N/A or a mistake
                values[:, place] = parse_column(list(map(str, column)), lines, decimal, role)
        return Block(lines, values, [frame[index].tolist() for index in texts])
