"""Tracks in CSV and TSV: the long form (frame, point, x, y) and DeepLabCut's."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from stnrsfm.errors import InputError, require_choice
from stnrsfm.formats.cells import decimal_mark, parse_column
from stnrsfm.formats.guards import check_size, natural_key, reading
from stnrsfm.formats.records import TrackFile
from stnrsfm.formats.text import read_text
from stnrsfm.numerics import Array

SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
DELIMITERS = ",;\t| "
MOST_TITLE_ROWS = 50
# For each column, its accepted headings in order of preference, without case, spaces or punctuation.
HEADINGS = {
    "frame": ("frame", "frameid", "frameidx", "frameindex", "framenumber", "frameno", "frames"),
    "point": (
        *("point", "pointid", "pointname", "marker", "keypoint", "bodypart", "landmark", "joint", "particle"),
        *("track", "trackid", "name", "id"),
    ),
    "x": ("x", "xpx"),
    "y": ("y", "ypx"),
    "body": ("body", "individual", "animal", "person"),
    "likelihood": ("likelihood", "confidence", "visibility", "visible"),
}
_TRUTH_VALUES = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class _Observations:
    """One entry for each observation, still as text."""

    kind: str
    lines: list[int]
    columns: dict[str, list[str]]  # under the keys of HEADINGS


def read_table(
    path: Path, min_likelihood: float = 0.6, decimal: str | None = None, encoding: str | None = None
) -> TrackFile:
    """Points come back in the natural order of their names, so the order of the rows does not matter."""
    require_choice("dataset.decimal", decimal, None, ".", ",")
    with reading(path):
        text = read_text(path, encoding)
        delimiter, header_line = _find_header(text)
        rows = [row for row in _rows(text, delimiter) if row[0] >= header_line and not row[1][0].startswith("#")]
        found = _deeplabcut(rows) if _key(rows[0][1][0]) == "scorer" else _long(rows)
        if not found.lines:
            raise InputError("it has a header but no rows")
        decimal = decimal or decimal_mark(found.columns["x"] + found.columns["y"], delimiter)
        return _assemble(found, decimal, min_likelihood)


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _rows(text: str, delimiter: str, most: int | None = None) -> list[_Row]:
    """The rows that hold anything."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return list(islice(((reader.line_num, cells) for cells in reader if "".join(cells).strip()), most))


def _columns(header: Sequence[str]) -> dict[str, int]:
    keys = [_key(heading) for heading in header]
    chosen = {role: next((name for name in names if name in keys), None) for role, names in HEADINGS.items()}
    return {role: keys.index(name) for role, name in chosen.items() if name}


def _find_header(text: str) -> tuple[str, int]:
    """The delimiter and the line under which the table starts."""
    nearest: set[str] = set()
    required = {"frame", "point", "x", "y"}
    for delimiter in DELIMITERS:
        for line, cells in _rows(text[:100_000], delimiter, MOST_TITLE_ROWS):
            roles = required & _columns(cells).keys()
            if roles == required or (len(cells) > 2 and _key(cells[0]) == "scorer"):
                return delimiter, line
            nearest = max(nearest, roles, key=len)
    lacking = f"; there is no column for {' or '.join(sorted(required - nearest))}" if nearest else ""
    raise InputError(f"found neither a header with frame, point, x and y nor a DeepLabCut header{lacking}")


def _check_width(rows: Sequence[_Row], width: int) -> None:
    for line, cells in rows:
        if len(cells) < width or "".join(cells[width:]).strip():
            raise InputError(f"line {line} has {len(cells)} cells where the header has {width}")


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell.strip()) + 1]


def _long(rows: list[_Row]) -> _Observations:
    header = _trimmed(rows[0][1])
    columns, keys = _columns(header), [_key(heading) for heading in header]
    for index in columns.values():
        if keys.count(keys[index]) > 1:
            raise InputError(f"two columns are headed {header[index]!r}")
    body = [row for row in rows[1:] if row[1] != rows[0][1]]  # files joined end to end repeat their header
    _check_width(body, len(header))
    return _Observations(
        f"a long table with the columns {', '.join(header[index].strip() for index in columns.values())}",
        [line for line, _ in body],
        {role: [cells[index] for _, cells in body] for role, index in columns.items()},
    )


def _deeplabcut(rows: list[_Row]) -> _Observations:
    levels = {_key(cells[0]): cells for _, cells in rows[:4]}
    if not {"bodyparts", "coords"} <= levels.keys():
        raise InputError("a DeepLabCut header needs the rows scorer, bodyparts and coords")
    several = "individuals" in levels
    coordinates, body = _trimmed(levels["coords"]), rows[3 + several :]
    _check_width(rows[1:], len(coordinates))
    parts: dict[tuple[str, str], dict[str, int]] = {}
    for index in range(1, len(coordinates)):
        if _key(coordinates[index]) not in ("x", "y", "likelihood"):
            continue
        part = (levels["individuals"][index] if several else "", levels["bodyparts"][index])
        if parts.setdefault(part, {}).setdefault(_key(coordinates[index]), index) != index:
            raise InputError(f"two columns hold {coordinates[index]} of {part[1]}")
    if not parts or not all({"x", "y"} <= places.keys() for places in parts.values()):
        raise InputError("every body part needs the columns x and y")
    roles = ["x", "y", *(["likelihood"] if all("likelihood" in places for places in parts.values()) else [])]
    columns = {role: [cells[places[role]] for _, cells in body for places in parts.values()] for role in roles}
    columns["frame"] = [cells[0] for _, cells in body for _ in parts]
    columns["point"] = [name for _, name in parts] * len(body)
    if several:
        columns["body"] = [individual for individual, _ in parts] * len(body)
    kind = f"a {'multi' if several else 'single'}-animal DeepLabCut table"
    return _Observations(kind, [line for line, _ in body for _ in parts], columns)


def _frame_indices(found: _Observations, decimal: str) -> tuple[Array, int, int]:
    """Each observation's frame from 0, the first frame's number and the step between numbers."""
    numbers = parse_column(found.columns["frame"], found.lines, decimal, "the frame")
    if (wrong := ~((numbers % 1 == 0) & (np.abs(numbers) < 2**53))).any():
        index = int(np.argmax(wrong))
        raise InputError(
            f"line {found.lines[index]}: the frame {found.columns['frame'][index]!r} is not a whole number"
        )
    first = int(numbers.min())
    offsets = numbers.astype(np.int64) - first
    step = int(np.gcd.reduce(offsets)) or 1
    return offsets // step, first, step


def _check_spelling(names: Sequence[str], frame: Array, point: Array) -> None:
    """Two names that are nearly the same and never share a frame are one point, misspelt."""
    first_with: dict[str, int] = {}
    for index, name in enumerate(names):
        other = first_with.setdefault(re.sub(r"\.0*$|\s", "", unicodedata.normalize("NFKC", name).casefold()), index)
        if other != index and not np.intersect1d(frame[point == index], frame[point == other]).size:
            raise InputError(f"the points {names[other]!r} and {name!r} look like one; spell them alike, or rename one")


def _assemble(found: _Observations, decimal: str, min_likelihood: float) -> TrackFile:
    columns, lines = found.columns, found.lines
    bodies, points = (
        [unicodedata.normalize("NFC", cell.strip()) for cell in columns.get(role, [""] * len(lines))]
        for role in ("body", "point")
    )
    if "" in points:
        raise InputError(f"line {lines[points.index('')]} names no point")
    keys = list(zip(bodies, points, strict=True))
    places = {key: place for place, key in enumerate(sorted(set(keys), key=lambda key: tuple(map(natural_key, key))))}
    names = tuple(f"{body}:{point}" if body else point for body, point in places)
    point = np.array([places[key] for key in keys])
    frame, first, step = _frame_indices(found, decimal)
    frames = int(frame.max()) + 1
    check_size(f"frames {first} to {first + step * (frames - 1)}", (frames, 2, len(names)))
    if frames > 10 * len(np.unique(frame)):
        raise InputError(f"most frames from {first} to {first + step * (frames - 1)} have no row; is one number wrong?")
    slots = frame * len(names) + point
    order = np.argsort(slots, kind="stable")
    if (repeats := np.flatnonzero(np.diff(slots[order]) == 0)).size:
        one, other = order[repeats[0]], order[repeats[0] + 1]
        raise InputError(
            f"lines {lines[one]} and {lines[other]} both give point {names[point[one]]!r} in frame "
            f"{first + step * frame[one]}"
        )

    _check_spelling(names, frame, point)

    notes = [f"read {found.kind}; frames from {first}" + (f" in steps of {step}" if step > 1 else "")]
    if decimal == ",":
        notes.append("its numbers have decimal commas")
    positions = np.stack([parse_column(columns[axis], lines, decimal, axis) for axis in "xy"], axis=1)
    confidence = None
    if "likelihood" in columns:
        cells = [_TRUTH_VALUES.get(cell.strip().lower(), cell).replace(",", ".") for cell in columns["likelihood"]]
        likelihood = parse_column(cells, lines, ".", "the likelihood")
        doubtful = likelihood < min_likelihood
        confidence = np.zeros((frames, len(names)))
        confidence[frame, point] = likelihood
        positions[doubtful] = np.nan
        notes.append(f"{doubtful.mean():.1%} of its observations fall below dataset.min_likelihood={min_likelihood:g}")
    tracks = np.full((frames, 2, len(names)), np.nan)
    tracks[frame, :, point] = positions
    labels = np.unique([body for body, _ in places], return_inverse=True)[1] if "body" in columns else None
    frame_numbers = first + step * np.arange(frames)
    table = TrackFile(tracks=tracks, labels=labels, point_names=names, frame_numbers=frame_numbers, notes=notes)
    if confidence is not None:
        table.keep_confidence(confidence)
    return table
