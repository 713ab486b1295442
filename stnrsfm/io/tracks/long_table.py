"""Tables with a row for each observation: frame, point, x and y."""

import re
import unicodedata

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size
from stnrsfm.io.records import ReaderSettings, TrackFile
from stnrsfm.io.text.table import Table, key
from stnrsfm.io.tracks import headings
from stnrsfm.io.tracks.named import (
    Name,
    full_name,
    named_tracks,
    natural_order,
    note_decimal_commas,
    note_unused_columns,
    refuse_3d_points,
)
from stnrsfm.io.tracks.rows import Owners, RepeatedRowError, Rows, distinct_frames, gathered
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.times import clock_beside, timed
from stnrsfm.numerics import Array

REQUIRED = {"frame": headings.FRAME + headings.TIME, "point": headings.POINT, "x": headings.X, "y": headings.Y}
MOST_TABLE_POINTS = 2_000_000
# With more than MANY_POINTS points, each must on average be seen in this share of the frames.
MANY_POINTS, LEAST_ATTENDANCE = 200, 0.02


def _lacking(cells: list[str]) -> list[str]:
    keys = set(map(key, cells))
    return [role for role, names in REQUIRED.items() if keys.isdisjoint(names)]


def is_header(cells: list[str]) -> bool:
    """Tell whether a row heads all the columns that a long table needs."""
    return not _lacking(cells)


def claims(source: Source) -> bool:
    """Accept a table with a row for each point in each frame."""
    return source.has_header(is_header)


def nearly(source: Source) -> list[str]:
    """Return the columns that the likeliest header lacks, if it has any of the others."""
    lacking = (_lacking(row.cells) for rows in source.first_rows.values() for row in rows)
    return min((roles for roles in lacking if len(roles) < len(REQUIRED)), key=len, default=[])


def read(source: Source) -> TrackFile:
    """Read a long table. If rows repeat, a column that may name the individuals is tried as such."""
    table = source.table(is_header)
    point = table.column(headings.POINT)
    body = table.column(headings.BODY)
    assert point is not None
    try:
        found = read_long(table, source.settings, point, body)
    except RepeatedRowError:
        if body is not None or (body := table.column(headings.PERHAPS_BODY, [point])) is None:
            raise
        found = read_long(table, source.settings, point, body)
        if len(found.body_names or ()) > len(found.tracks):  # that column only numbers the rows
            raise
    return found


def read_long(
    table: Table, settings: ReaderSettings, point: int, body: int | None, nameless: tuple[str, ...] = ()
) -> TrackFile:
    """Read a long table whose columns `point` and `body` hold the names. Rows of a point in `nameless` are left out."""
    frame = table.column(headings.FRAME)
    roles = {"the time": table.column(headings.TIME)} if frame is None else {"the frame": frame}
    roles |= {"x": table.column(headings.X), "y": table.column(headings.Y)}
    roles |= {"the likelihood": table.column(headings.LIKELIHOOD)}
    numbers = [(index, role) for role, index in roles.items() if index is not None]
    texts = [point] if body is None else [body, point]
    owners = Owners()
    parts = []
    count = 0
    for block in table.blocks(numbers, texts):
        values = block.numbers[:, 1:, None]
        lines = block.lines.astype(np.int32)
        parts.append(Rows(block.numbers[:, 0], owners.numbers(block.texts), values, lines))
        count += len(lines)
        check_size(f"its first {count:,} rows", (count, len(numbers)))
        if len(owners) > MOST_TABLE_POINTS:
            raise InputError(
                f"{table.headings[point]} names over {MOST_TABLE_POINTS:,} points; does it number the rows?"
            )
    names: list[Name] = [(name[0] if body is not None else "", name[-1]) for name in owners.names]
    for owner, (_, name) in enumerate(names):
        if not name and name not in nameless:
            line = next(rows.lines[rows.owners == owner][0] for rows in parts if owner in rows.owners)
            raise InputError(f"line {line} names no point")
    used = [*texts, *(index for index, _ in numbers)]
    if frame is None:
        parts, clock = timed(parts, table.headings[numbers[0][0]])
    else:
        time, clock = clock_beside(table, frame, used)
        if time is not None:
            used.append(time)
    _check_lasting(parts, settings, table.headings[point])
    order = [owner for owner in natural_order(names) if names[owner][1] not in nameless]
    if not order:
        raise InputError(f"no row has a {table.headings[point]}; link the spots into tracks first")
    places = np.full(len(names), -1)
    places[order] = np.arange(len(order))
    unlinked = sum(int(np.sum(places[rows.owners] < 0)) for rows in parts)
    values, frame_numbers = gathered(parts, places, lambda owner: f"point {full_name(names[owner])!r}")
    ordered = [names[owner] for owner in order]
    check_spelling(list(map(full_name, ordered)), values)
    kind = f"a long table with the columns {', '.join(table.headings[index] for index in sorted(used))}"
    found = note_decimal_commas(named_tracks(kind, values, ordered, frame_numbers, settings), table)
    found.clock = clock
    refuse_3d_points(found, table, [] if (depth := table.column(headings.Z)) is None else [depth], settings)
    note_unused_columns(found, table, used)
    if unlinked:
        found.left_out.append(f"{unlinked} spots that belong to no track")
    return found


def _check_lasting(parts: list[Rows], settings: ReaderSettings, heading: str) -> None:
    """Refuse a column of points that only numbers the detections, so that each point is hardly ever seen."""
    parts = [rows.where(settings.picks(rows.frames)) for rows in parts] if settings.frames else parts
    frames = len(distinct_frames(parts))
    rows = sum(len(rows.owners) for rows in parts)
    points = len(np.unique(np.concatenate([np.unique(rows.owners) for rows in parts])))
    if points > MANY_POINTS and frames > 2 and rows < max(2, LEAST_ATTENDANCE * frames) * points:
        raise InputError(
            f"its column {heading} names {points:,} points, each seen in about {rows / points:.0f} of {frames:,} "
            "frames; a point must keep one name from frame to frame. Is that the right column?"
        )


def check_spelling(names: list[str], values: Array) -> None:
    """Refuse two names that are nearly the same and never share a frame, since they are one point, misspelt."""
    first_with: dict[str, int] = {}
    for index, name in enumerate(names):
        other = first_with.setdefault(re.sub(r"\.0*$|\s", "", unicodedata.normalize("NFKC", name).casefold()), index)
        if other != index and np.isnan(values[:, 0, [index, other]]).any(axis=1).all():
            raise InputError(f"the points {names[other]!r} and {name!r} look like one; spell them alike, or rename one")
