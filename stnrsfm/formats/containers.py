"""Files of named arrays: .npy, .npz and MATLAB's .mat up to version 7.3. Nothing is ever unpickled."""

import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import h5py
import numpy as np
from scipy.io import whosmat

from stnrsfm.errors import InputError
from stnrsfm.formats.guards import check_size, reading
from stnrsfm.numerics import Array

SUFFIXES = (".npz", ".npy", ".mat")
MATLAB_NUMBERS = {
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}
LONGEST_NAME_BYTES = 1024


@dataclass(frozen=True)
class Container:
    """The sizes of a file's arrays, which are loaded only on demand."""

    path: Path
    sizes: dict[str, tuple[int, ...]]
    _load: Callable[[str], Array]

    def load(self, name: str) -> Array:
        """One array, of numbers or of text."""
        with reading(self.path):
            if name not in self.sizes:
                raise InputError(f"it has no array named {name!r}; it holds {self.listing()}")
            check_size(name, self.sizes[name])
            return np.asarray(self._load(name))

    def listing(self) -> str:
        """The arrays and their sizes, for a message."""
        shown = [f"{name} ({'×'.join(map(str, size))})" for name, size in list(self.sizes.items())[:20]]
        return ", ".join(shown) or "no arrays of numbers (pickled objects, structs and cells are not read)"


def open_container(path: Path) -> Container:
    """List a file's arrays without loading them."""
    with reading(path):
        if path.suffix.lower() == ".npy":
            with path.open("rb") as file:
                size = _npy_size(file)
            return Container(path, {} if size is None else {"array": size}, lambda _: np.load(path, allow_pickle=False))
        if path.suffix.lower() == ".npz":
            return _npz(path)
        if h5py.is_hdf5(path):
            return _hdf5_mat(path)
        sizes = {name: tuple(size) for name, size, kind in whosmat(path) if kind in MATLAB_NUMBERS}
        return Container(path, sizes, partial(_load_mat5, path))


def _load_mat5(path: Path, name: str) -> Array:
    """SciPy's reader can crash the interpreter on a corrupt type tag, so it runs in a process of its own."""
    program = (
        "import sys, numpy, scipy.io; _, path, name, out = sys.argv;"
        "numpy.save(out, scipy.io.loadmat(path, variable_names=[name])[name], allow_pickle=False)"
    )
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "array.npy"
        command = [sys.executable, "-P", "-c", program, str(path), name, str(out)]
        if subprocess.run(command, capture_output=True, check=False).returncode:
            raise InputError(f"it is truncated or corrupt: {name} cannot be read")
        return np.load(out, allow_pickle=False)


def _npy_size(file: IO[bytes]) -> tuple[int, ...] | None:
    header = np.lib.format
    read = header.read_array_header_1_0 if header.read_magic(file) == (1, 0) else header.read_array_header_2_0
    size, _, dtype = read(file)
    if dtype.kind in "US" and dtype.itemsize <= LONGEST_NAME_BYTES:
        check_size("an array of text", (*size, dtype.itemsize))
        return size
    return size if dtype.kind in "biufc" else None


def _npz(path: Path) -> Container:
    sizes = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    if (size := _npy_size(file)) is not None:
                        sizes[member.removesuffix(".npy")] = size

    def load(name: str) -> Array:
        with np.load(path, allow_pickle=False) as arrays:
            return arrays[name]

    return Container(path, sizes, load)


def _hdf5_mat(path: Path) -> Container:
    """MATLAB writes its column-major arrays to HDF5 with the axes reversed."""
    sizes = {}
    with h5py.File(path, "r") as file:
        for name in file:
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue  # links and external storage would read other files
            item = file[name]
            if isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and not (item.external or item.is_virtual):
                kind = item.attrs.get("MATLAB_class", "double")
                if (kind.decode() if isinstance(kind, bytes) else kind) in MATLAB_NUMBERS:
                    sizes[name] = item.shape[::-1]

    def load(name: str) -> Array:
        with h5py.File(path, "r") as file:
            return np.asarray(file[name]).T

    return Container(path, sizes, load)
