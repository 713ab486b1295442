"""The arrays of numbers in a MATLAB file, including those inside structs and cells.

A field is named `variable.field`. The elements of a cell or struct array are stacked along a new first axis if they
have one size, and are otherwise named `variable.1`, `variable.2` and so on.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from multiprocessing import current_process
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, issparse

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size

NUMBERS = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
MOST_DEPTH = 12
MOST_ITEMS = 1_000_000  # references in an HDF5 file can form a circle, or name one cell a billion times


class Stored(NamedTuple):
    """An array in a file: its size, and the function that loads it."""

    size: tuple[int, ...]
    load: Callable[[], NDArray[Any]]


# The arrays within a variable, by what follows its name: "" for the variable itself, and ".field" for a struct's field.
Arrays = dict[str, Stored]


def mat_arrays(path: Path) -> Arrays:
    """List the arrays of a file up to version 7. Its plain variables are not loaded yet."""
    from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat, whosmat  # slow to import

    @cache
    def loaded(variable: str) -> Arrays:
        try:
            reading = _other_process(os.getpid()).submit(loadmat, path.absolute(), variable_names=[variable])
            return nested_arrays({variable: reading.result()[variable]})
        except BrokenExecutor:
            _other_process.cache_clear()
            raise InputError(f"it is truncated or corrupt: {variable} cannot be read") from None

    check_size("its variables", (path.stat().st_size // 8,))
    arrays: Arrays = {}
    with path.open("rb") as file:
        # One at a time, since SciPy cannot list a file that holds an object, such as a `string`. Version 4 has none.
        for _, part in varmats_from_mat(file) if matfile_version(path)[0] else [("", path)]:
            with suppress(TypeError):
                for name, size, kind in whosmat(part):
                    if kind in (*NUMBERS, "sparse"):
                        arrays[name] = Stored(size, partial(lambda name: loaded(name)[name].load(), name))
                    elif kind in ("struct", "cell"):
                        with suppress(Exception):  # the other variables stay readable
                            arrays |= loaded(name)
    return arrays


@cache
def _other_process(owner: int) -> Executor:
    """Return the process that runs SciPy's reader, which can crash on a corrupt file. It ends when it is idle.

    Each `owner` has its own, since a fork cannot use its parent's. A worker of a pool may start none.
    """
    if current_process().daemon:
        return ThreadPoolExecutor(1)
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, timeout=10)


def nested_arrays(variables: Mapping[str, Any]) -> Arrays:
    """Find the arrays in what `scipy.io.loadmat` returns, also within structs and cells, by their dotted names."""
    return {name + rest: array for name, value in variables.items() for rest, array in _loaded(value).items()}


def hdf5_arrays(file: h5py.File) -> Arrays:
    """Find the arrays in an open file of version 7.3, without loading them."""
    try:
        arrays = _in_hdf5(file, iter(range(MOST_ITEMS)), 0)
    except RecursionError:  # plain variables stay readable beside a cell that is not
        arrays = _fields({name: _plain(file[name]) for name in _member_names(file)})
        if not arrays:
            raise
    return {name[1:]: array for name, array in arrays.items()}


def _loaded(value: Any) -> Arrays:
    if issparse(value):
        return {"": Stored(value.shape, value.toarray)}
    if not isinstance(value, np.ndarray):
        return {}
    if value.dtype.names:
        return _fields({name: _loaded(value[name]) for name in value.dtype.names})
    if value.dtype.kind == "O":
        return _elements([_loaded(element) for element in value.ravel(order="F")])
    return {"": Stored(value.shape, lambda: value)} if value.dtype.kind in "biufc" else {}


def _in_hdf5(item: Any, budget: Iterator[int], depth: int) -> Arrays:
    if next(budget, None) is None or depth > MOST_DEPTH:
        raise RecursionError("its structs and cells are nested too deeply")
    if isinstance(item, h5py.Group) and "MATLAB_sparse" not in item.attrs:
        return _fields({name: _in_hdf5(item[name], budget, depth + 1) for name in _member_names(item)})
    if _holds_data(item) and h5py.check_ref_dtype(item.dtype) is h5py.Reference and item.size <= MOST_ITEMS:
        return _elements([_in_hdf5(item.file[part], budget, depth + 1) for part in np.ravel(item[()]) if part])
    return _plain(item)


def _member_names(group: h5py.Group) -> list[str]:
    """List a group's members, except links, which would read other files, and MATLAB's internal groups."""
    return [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink) and name[0] != "#"]


def _holds_data(item: object) -> bool:
    """Tell whether an item is a dataset that is not empty, and is stored in this file and no other."""
    return isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual or "MATLAB_empty" in item.attrs)


def _plain(item: Any) -> Arrays:
    if isinstance(item, h5py.Group) and "MATLAB_sparse" in item.attrs:
        if "jc" not in (parts := _member_names(item)) or not all(_holds_data(item[part]) for part in parts):
            return {}
        size = int(item.attrs["MATLAB_sparse"]), item["jc"].size - 1
        fits = all(item[part].size <= (size[0] + 1) * (size[1] + 1) for part in parts)
        return {"": Stored(size, partial(_read_sparse, item.file.filename, item.name, size))} if fits else {}
    if not _holds_data(item):
        return {}
    kind = item.attrs.get("MATLAB_class", "double")
    if item.dtype.kind in "biuf" and (kind.decode() if isinstance(kind, bytes) else kind) in NUMBERS:
        # MATLAB writes its column-major arrays with the axes reversed.
        return {"": Stored(item.shape[::-1], partial(_read_hdf5, item.file.filename, item.name))}
    return {}


def _read_hdf5(path: str, name: str) -> NDArray[Any]:
    with h5py.File(path, "r") as file:
        return np.asarray(file[name]).T


def _read_sparse(path: str, name: str, size: tuple[int, int]) -> NDArray[Any]:
    with h5py.File(path, "r") as file:
        if "data" not in file[name]:  # MATLAB stores none for a matrix of zeros
            return np.zeros(size)
        matrix = csc_array(tuple(np.ravel(file[name][part]) for part in ("data", "ir", "jc")), shape=size)
    matrix.check_format()
    return matrix.toarray()


def _fields(fields: Mapping[str, Arrays]) -> Arrays:
    return {f".{name}{rest}": array for name, arrays in fields.items() for rest, array in arrays.items()}


def _elements(elements: Sequence[Arrays]) -> Arrays:
    if len(elements) == 1:
        return elements[0]
    found = {}
    for rest in dict.fromkeys(rest for element in elements for rest in element):
        parts = {number: element[rest] for number, element in enumerate(elements, 1) if rest in element}
        sizes = {part.size for part in parts.values()}
        if len(parts) == len(elements) and len(sizes) == 1:
            found[rest] = Stored((len(parts), *sizes.pop()), partial(_stacked, list(parts.values())))
        else:
            found |= {f".{number}{rest}": part for number, part in parts.items()}
    return found


def _stacked(parts: Sequence[Stored]) -> NDArray[Any]:
    return np.stack([part.load() for part in parts])
