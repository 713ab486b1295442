"""A file or folder that the trackers' readers inspect. Whatever is parsed for one reader is kept for the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py

from stnrsfm.errors import InputError
from stnrsfm.io.arrays.containers import Container, open_container
from stnrsfm.io.guards import listed, natural_key, reading
from stnrsfm.io.records import ReaderSettings
from stnrsfm.io.text import json_text, table
from stnrsfm.io.text.decoding import check_text_size, encoding_of
from stnrsfm.io.text.table import Row, Table
from stnrsfm.messages import spell

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".slp")


@dataclass
class Source:
    """A file or folder to be read. What several trackers look at is parsed only once."""

    path: Path
    settings: ReaderSettings
    view_key: str = "dataset.view"  # the setting by which the user gave `settings.view`

    @cached_property
    def suffix(self) -> str:
        return "" if self.path.is_dir() else self.path.suffix.lower()

    @cached_property
    def encoding(self) -> str:
        check_text_size(self.path)
        return self.settings.encoding or encoding_of(self.path)

    @cached_property
    def first_rows(self) -> dict[str, list[Row]]:
        return table.first_rows(self.path, self.encoding) if self.suffix in table.SUFFIXES else {}

    def table(self, is_header: Callable[[list[str]], bool], height: Callable[[list[Row]], int] = lambda _: 1) -> Table:
        """Open the table whose header starts at the first row that `is_header` accepts.

        `height` counts the header's rows, given the rows from there on.
        """
        delimiter, rows = self._header(is_header) or ("", [])
        return Table(self.path, self.encoding, self.settings.decimal, delimiter, rows[: height(rows)])

    def has_header(self, is_header: Callable[[list[str]], bool]) -> bool:
        """Tell whether `is_header` accepts one of the first rows."""
        return self._header(is_header) is not None

    def _header(self, is_header: Callable[[list[str]], bool]) -> tuple[str, list[Row]] | None:
        for delimiter, rows in self.first_rows.items():
            for place, row in enumerate(rows):
                if is_header([cell.strip() for cell in row.cells]):
                    return delimiter, rows[place:]
        return None

    @cached_property
    def hdf5_names(self) -> list[str]:
        """What an HDF5 file holds at its top."""
        if self.suffix not in HDF5_SUFFIXES or not h5py.is_hdf5(self.path):
            return []
        with h5py.File(self.path, "r") as file:
            return list(file)

    @cached_property
    def container(self) -> Container:
        return open_container(self.path)

    @cached_property
    def json_files(self) -> list[Path]:
        """The file itself, or those of a folder in their natural order."""
        paths = self.path.iterdir() if self.path.is_dir() else [self.path]
        paths = (path for path in paths if path.suffix.lower() in json_text.SUFFIXES)
        shown = (path for path in paths if path == self.path or not path.name.startswith("."))
        return sorted(shown, key=lambda path: natural_key(path.name))

    @cached_property
    def documents(self) -> dict[str, Any]:
        """Each JSON file's contents, under its name."""
        documents = {}
        for path in self.json_files:
            with reading(path):
                documents[path.name] = json_text.read_json(path, self.settings.encoding)
        return documents

    def view(self, what: str, choices: Sequence[str]) -> int:
        """Return the index of the camera or video that the setting `view` picks among the file's `choices`."""
        wanted = self.settings.view
        if len(choices) == 1 and (wanted is None or self.settings.calibration):  # then it names the lens
            return 0
        if str(wanted) not in choices:
            example = spell(self.view_key, choices[0])
            raise InputError(f"it holds the {what} {listed(choices)}; choose one, as in {example}")
        return choices.index(str(wanted))
