"""The 3D points of a table: long, with frame, point, x, y and z; or wide, as Anipose and DeepLabCut write theirs."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size, reading
from stnrsfm.io.motion import NOT_MOTION
from stnrsfm.io.records import ReaderSettings
from stnrsfm.io.text.table import Row, Table, key
from stnrsfm.io.tracks import headings, long_table
from stnrsfm.io.tracks.named import Name, full_name, natural_order
from stnrsfm.io.tracks.rows import Owners, Rows, gathered
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.times import timed
from stnrsfm.io.tracks.wide_table import columns_by_name
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.scene import Motion

ROLES = ("x", "y", "z")


def _is_long(cells: list[str]) -> bool:
    return long_table.is_header(cells) and not set(map(key, cells)).isdisjoint(headings.Z)


def _columns(cells: list[str]) -> dict[str, list[int]]:
    """Return the columns of each point's x, y and z."""
    found = {name: roles for name, roles in columns_by_name(cells).items() if roles.keys() >= set(ROLES)}
    if twice := [name for name, roles in found.items() if sum(len(roles[role]) for role in ROLES) > len(ROLES)]:
        raise InputError(f"two columns give the same coordinate of {twice[0]}")
    return {name: [roles[role][0] for role in ROLES] for name, roles in found.items()}


def _is_wide(cells: list[str]) -> bool:
    return len(_columns(cells)) > 1


def _is_deeplabcuts(cells: list[str]) -> bool:
    """Tell whether a row is the last of the header of DeepLabCut's 3D table."""
    return {"coords", *ROLES} <= set(map(key, cells))


def _deeplabcuts(source: Source) -> tuple[Table, dict[str, list[int]]]:
    """Open DeepLabCut's 3D table, and name its columns by the body parts and individuals above the coordinates."""

    def height(rows: list[Row]) -> int:
        return next((at for at, row in enumerate(rows, 1) if _is_deeplabcuts(row.cells)), 0)

    def names_points(cells: list[str]) -> bool:
        return not {"individuals", "bodyparts"}.isdisjoint(map(key, cells))

    if not (table := source.table(names_points, height)).header:
        raise InputError("it has no row of bodyparts above that of the coords")
    columns = zip(*([cell.strip() for cell in row.cells] for row in table.header), strict=False)
    return table, _columns([f"{':'.join(names)}_{axis}" for *names, axis in columns])


def holds_3d_points(path: Path) -> bool:
    """Tell whether a file is a table of 3D points."""
    with suppress(InputError, OSError):
        source = Source(path, ReaderSettings())
        return source.has_header(lambda cells: _is_long(cells) or _is_wide(cells) or _is_deeplabcuts(cells))
    return False


def read_table_motion(path: Path, labels: str | None = None) -> Motion:
    """Read a table of 3D points, with Z up. `labels` heads the column of bodies, if its heading is unusual."""
    with reading(path):
        source = Source(path, ReaderSettings())
        if not holds_3d_points(path):
            source.has_header(_is_wide)  # its error names the cause, if the text cannot be read
            raise InputError(
                "found no header with frame, point, x, y and z, nor columns such as nose_x, nose_y, nose_z"
            )
        if source.has_header(_is_long):
            table = source.table(_is_long)
            shape, names = _gathered(
                table,
                labels,
                {"": [table.column(axis) or 0 for axis in (headings.X, headings.Y, headings.Z)]},
                table.column(headings.POINT),
            )
        elif source.has_header(_is_wide):
            shape, names = _gathered(table := source.table(_is_wide), labels, _columns(table.headings))
        else:
            table, columns = _deeplabcuts(source)
            shape, names = _gathered(table, labels, columns)
        long_table.check_spelling(list(map(full_name, names)), shape)
        np.copyto(shape, np.nan, where=(np.isnan(shape).any(axis=1) | (shape == 0).all(axis=1))[:, None])
        if not np.nan_to_num(shape[:, 2]).any():
            raise InputError(f"{NOT_MOTION}: z is 0 or blank throughout")
    order = natural_order(names)
    return Motion(shape[:, :, order], tuple(full_name(names[place]) for place in order), up="z")


def _gathered(
    table: Table, labels: str | None, columns: dict[str, list[int]], point: int | None = None
) -> tuple[Array, list[Name]]:
    """Gather a table's rows into a shape (F, 3, P), and name its points. Rows without frame or time are counted."""
    taken = [index for places in columns.values() for index in places]
    frame = table.column(headings.FRAME, taken)
    body = table.column(headings.BODY, taken)
    if labels is not None and (body := table.column([key(str(labels))], taken)) is None:
        raise InputError(
            f"{spell('dataset.labels')} must head the column that gives each row's body, and none is headed {labels}"
        )
    clock = table.column(headings.TIME, taken) if frame is None else frame
    numbers = [(index, role) for places in columns.values() for index, role in zip(places, ROLES, strict=True)]
    if clock is not None:
        numbers.append((clock, "the time" if frame is None else "the frame"))
    owners, parts, count = Owners(), [], 0
    for block in table.blocks(numbers, [index for index in (body, point) if index is not None]):
        size = len(block.lines)
        check_size(f"its first {count + size:,} rows", (count + size, len(numbers)))
        values = block.numbers[:, : len(taken)].reshape(size, -1, len(ROLES)).mT
        frames = np.arange(count, count + size) if clock is None else block.numbers[:, -1]
        count += size
        parts.append(Rows(frames, owners.numbers(block.texts or [[""] * size]), values, block.lines))
    if frame is None and clock is not None:
        parts = timed(parts, table.headings[clock])[0]
    owned = [("" if body is None else name[0], "" if point is None else name[-1]) for name in owners.names]
    if point is not None and not all(name for _, name in owned):
        raise InputError("a row names no point")
    shape = gathered(parts, np.arange(len(owned)), lambda owner: full_name(owned[owner]) or "the points")[0]
    return shape, [(whose, name or column) for whose, name in owned for column in columns]
