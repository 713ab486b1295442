"""A DataFrame as pandas stores it in HDF5, read without pandas, which would run any pickle that it finds there."""

import io
import pickle
import pickletools
from typing import Any, NamedTuple, NoReturn

import h5py
import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.arrays import hdf5
from stnrsfm.numerics import Array

EXPORT = 'if you trust the file, export it with pandas.read_hdf(file).to_csv("tracks.csv") and read that'
# These opcodes of a pickle only build lists, tuples and strings. None that imports or calls anything is allowed.
_PLAIN_OPCODES = {
    *("PROTO", "FRAME", "STOP", "MARK", "NONE", "INT", "LONG", "BININT", "BININT1", "BININT2"),
    *("LIST", "EMPTY_LIST", "APPEND", "APPENDS", "TUPLE", "EMPTY_TUPLE", "TUPLE1", "TUPLE2", "TUPLE3"),
    *("STRING", "BINSTRING", "SHORT_BINSTRING", "UNICODE", "BINUNICODE", "SHORT_BINUNICODE"),
    *("PUT", "BINPUT", "LONG_BINPUT", "MEMOIZE", "GET", "BINGET", "LONG_BINGET"),
}


class Frame(NamedTuple):
    """The numbers of a pandas DataFrame, with the names of its rows and columns."""

    rows: Array | list[str]  # numbers, or the last level of names
    columns: list[tuple[str, ...]]
    values: Array  # (rows, columns)


def frame_names(file: h5py.File) -> list[str]:
    """List the groups that hold a DataFrame."""
    stored = (name for name in file if hdf5.holds(file, name))
    return [name for name in stored if hdf5.text(file[name].attrs.get("pandas_type")) in ("frame", "frame_table")]


def read_frame(group: h5py.Group) -> Frame:
    """Read a DataFrame's columns of numbers, in either of pandas' two layouts."""
    columns: list[tuple[str, ...]] = []
    blocks = []
    if hdf5.holds(group, "table"):
        rows = hdf5.dataset(group, "table")
        index = rows["index"] if rows["index"].dtype.kind in "fiu" else list(map(hdf5.text, rows["index"]))
        for name in rows.dtype.names or ():
            if name.startswith("values_block_") and rows[name].dtype.kind in "fiu":
                columns += _plain_columns(bytes(group["table"].attrs[f"{name}_kind"]))
                blocks.append(rows[name].reshape(len(rows), -1))
    else:
        levels = _levels(group, "axis1")
        index = levels[-1] if len(levels) > 1 or group["axis1"].dtype.kind == "S" else hdf5.dataset(group, "axis1")
        for number in range(int(group.attrs["nblocks"])):
            name = f"block{number}_values"
            if (block := hdf5.dataset(group, name)).dtype.kind not in "fiu":
                raise InputError(f"its values are pickled objects; {EXPORT}")
            columns += zip(*_levels(group, f"block{number}_items"), strict=True)
            blocks.append(block if group[name].attrs.get("transposed") else block.T)
    values = np.concatenate(blocks, axis=1, dtype=float)
    if values.shape != (len(index), len(columns)):
        raise InputError(f"it has {len(index)} × {len(columns)} names for {len(values)} × {values.shape[1]} values")
    return Frame(index, columns, values)


def _levels(group: h5py.Group, axis: str) -> list[list[str]]:
    """Read the names along an axis, level by level."""
    if hdf5.text(group.attrs.get(f"{axis}_variety")) != "multi":
        return [_names(group, axis)]
    levels = []
    for level in range(int(group.attrs[f"{axis}_nlevels"])):
        names = [*_names(group, f"{axis}_level{level}"), ""]  # the code −1 stands for no name
        levels.append([names[code] for code in hdf5.dataset(group, f"{axis}_label{level}")])
    return levels


def _names(group: h5py.Group, name: str) -> list[str]:
    if hdf5.holds(group, name) and group[name].dtype.kind == "O":
        raise InputError(f"its names are pickled objects; {EXPORT}")
    return hdf5.names(group, name)


class _NothingImported(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> NoReturn:
        """Refuse every class, so that the pickle cannot run code."""
        raise pickle.UnpicklingError(f"{module}.{name}")


def _plain_columns(pickled: bytes) -> list[tuple[str, ...]]:
    for opcode, argument, _ in pickletools.genops(pickled):
        # The unpickler allocates its memo up to the largest index.
        if opcode.name not in _PLAIN_OPCODES or (opcode.name.endswith("PUT") and (argument or 0) > len(pickled)):
            raise InputError(f"its column names are a pickle of more than plain text, which is never run; {EXPORT}")
    columns: Any = _NothingImported(io.BytesIO(pickled), encoding="utf-8").load()
    columns = [column if isinstance(column, tuple) else (column,) for column in columns]
    if not all(len(column) <= 8 and all(isinstance(part, str | int) for part in column) for column in columns):
        raise InputError(f"its column names are not plain text; {EXPORT}")
    return [tuple(map(str, column)) for column in columns]
