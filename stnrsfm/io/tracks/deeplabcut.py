"""DeepLabCut and Lightning Pose: predictions and labels, as CSV or as either of pandas' HDF5 layouts."""

import unicodedata
from collections.abc import Sequence

import h5py
import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.arrays.pandas_hdf5 import frame_names, read_frame
from stnrsfm.io.guards import listed
from stnrsfm.io.records import NOT_TRACKS, TrackFile
from stnrsfm.io.text.cells import is_word
from stnrsfm.io.text.table import Row, key
from stnrsfm.io.tracks.named import Name, full_name, named_tracks, natural_order, note_decimal_commas
from stnrsfm.io.tracks.rows import Owners, Rows, gathered, image_numbers
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.wide_table import wide_rows
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.scene import LANDMARK

UNIQUE = "single"  # the "individual" that holds the points which belong to no animal
Parts = dict[Name, tuple[int, int, int | None]]


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 2 and key(cells[0]) == "scorer"


def claims(source: Source) -> bool:
    """Accept a CSV file with DeepLabCut's header, or an HDF5 file with a table of pandas."""
    if not source.hdf5_names:
        return source.has_header(_is_header)
    with h5py.File(source.path, "r") as file:
        return bool(frame_names(file))


def read(source: Source) -> TrackFile:
    """Read DeepLabCut's table. Its unique body parts, which belong to no individual, become landmarks."""
    found = _read_hdf5(source) if source.hdf5_names else _read_csv(source)
    bodies = found.body_names or ()
    if UNIQUE in bodies and len(bodies) > 1 and found.labels is not None:
        unique = bodies.index(UNIQUE)
        found.labels = np.where(found.labels == unique, LANDMARK, found.labels - (found.labels > unique))
        found.body_names = bodies[:unique] + bodies[unique + 1 :]
    return found


def _height(rows: list[Row]) -> int:
    levels = [key(row.cells[0]) for row in rows[:4]]
    if "bodyparts" not in levels or "coords" not in levels:
        raise InputError("a DeepLabCut header needs the rows scorer, bodyparts and coords")
    return levels.index("coords") + 1


def _read_csv(source: Source) -> TrackFile:
    table = source.table(_is_header, _height)
    width = len(table.headings)
    for line, cells in table.header[1:]:
        if len(cells) < width:
            raise InputError(f"line {line} has {len(cells)} cells where the header has {width}")
    levels = [row.cells[:width] for row in table.header[1:]]
    parts, unused = _parts(list(zip(*levels, strict=True)))
    columns = {full_name(name): places for name, places in parts.items()}
    image = max(min(x for x, _, _ in parts.values()) - 1, 0)  # the last column of the index
    below = (row.cells for row in source.first_rows[table.delimiter] if row.line > table.header[-1].line)
    first = next((cells for cells in below if cells[0][:1] != "#" and "".join(cells[1:]).strip()), [""])
    if image or is_word(first[0]):
        table.ragged = True  # DeepLabCut's own test labels are
        images = Owners()
        rows = Rows.joined(wide_rows(table, columns, None, list(range(image + 1)), images))
        names = list(images.names)
        values = rows.values
        numbers = _label_numbers([names[owner][-1] for owner in rows.owners])
    else:
        values, numbers = gathered(wide_rows(table, columns, 0, [], Owners()), np.zeros(1, int), lambda _: "the points")
    found = _tracks(source, "label file" if table.ragged else "table", values, parts, numbers, unused)
    return note_decimal_commas(found, table)


def _read_hdf5(source: Source) -> TrackFile:
    with h5py.File(source.path, "r") as file:
        names = frame_names(file)
        wanted = source.settings.variable or (names[0] if len(names) == 1 else None)
        if wanted not in names:
            raise InputError(
                f"it holds the tables {listed(names)}; choose one, as in {spell('dataset.variable', names[0])}"
            )
        frame = read_frame(file[wanted])
    if not all(len(column) in (3, 4) for column in frame.columns):
        raise InputError(
            "it is a table of pandas without DeepLabCut's levels scorer, bodyparts and coords; save it as CSV"
        )
    parts, unused = _parts([column[1:] for column in frame.columns])
    x, y, scores = zip(*parts.values(), strict=True)
    padded = np.pad(frame.values, ((0, 0), (0, 1)), constant_values=np.nan)
    columns = [x, y]
    if any(score is not None for score in scores):
        columns.append(tuple(-1 if score is None else score for score in scores))  # the last column is NaN
    values = padded[:, np.array(columns)]
    if isinstance(frame.rows, list):
        return _tracks(source, "label file in HDF5", values, parts, _label_numbers(frame.rows), unused)
    rows = Rows(frame.rows, np.zeros(len(values), int), values, 1 + np.arange(len(values)))
    values, numbers = gathered([rows], np.zeros(1, int), lambda _: "the points")
    return _tracks(source, "table in HDF5", values, parts, numbers, unused)


def _parts(columns: Sequence[tuple[str, ...]]) -> tuple[Parts, list[str]]:
    """Return the columns of each (individual, body part) in natural order, and the coordinates that are not used."""
    roles: dict[Name, dict[str, int]] = {}
    unused: dict[str, bool] = {}
    for index, column in enumerate(columns):
        individual, part, coordinate = (unicodedata.normalize("NFC", c.strip()) for c in ("", *column)[-3:])
        if key(coordinate) not in ("x", "y", "likelihood"):
            if key(coordinate) not in ("", "coords"):  # those two head the index
                unused[coordinate] = True
        elif roles.setdefault((individual, part), {}).setdefault(key(coordinate), index) != index:
            raise InputError(f"two columns hold {coordinate} of {part}")
    if not roles or not all({"x", "y"} <= places.keys() for places in roles.values()):
        raise InputError("every body part needs the columns x and y")
    names = list(roles)
    ordered = (names[place] for place in natural_order(names))
    return {name: (roles[name]["x"], roles[name]["y"], roles[name].get("likelihood")) for name in ordered}, list(unused)


def _label_numbers(images: list[str]) -> Array:
    """Number labelled images. They lie far apart in their video, so each counts as one frame and keeps its number."""
    numbers = image_numbers(images)
    return numbers if (np.diff(numbers) > 0).all() else np.arange(len(images))


def _tracks(source: Source, what: str, values: Array, parts: Parts, numbers: Array, unused: list[str]) -> TrackFile:
    animals = "multi" if any(individual for individual, _ in parts) else "single"
    found = named_tracks(f"a {animals}-animal DeepLabCut {what}", values, list(parts), numbers, source.settings)
    found.body_count = None if found.body_names else 1
    if "z" in map(key, unused):
        raise InputError(NOT_TRACKS)
    if unused:
        found.left_out.append(f"the coordinates {listed(unused)}")
    return found
