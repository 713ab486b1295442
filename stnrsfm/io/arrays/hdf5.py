"""Reading an HDF5 file safely: no link is followed into another file, and sizes are checked first."""

from typing import Any

import h5py
import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size
from stnrsfm.numerics import Array

MOST_NAMES = 1_000_000


def holds(group: h5py.Group, *names: str) -> bool:
    """Tell whether the group itself has all these members.

    Links do not count, since they could lead to another file.
    """
    return all(isinstance(group.get(name, getlink=True), h5py.HardLink) for name in names)


def members(group: h5py.Group) -> dict[str, Any]:
    """Return what the group holds, or links to within its own file, by name."""
    found: dict[str, Any] = {}
    for name in group:
        link = group.get(name, getlink=True)
        path = link.path.split("/") if isinstance(link, h5py.SoftLink) else [name]
        member = _at_path(group, path)
        if member is not None:
            found[name] = member
    return found


def _at_path(member: Any, path: list[str]) -> Any:
    """Follow a path from a group, or return None if it leads through a link. An empty part stands for the root."""
    for part in path:
        if not isinstance(member, h5py.Group) or (part and not holds(member, part)):
            return None
        member = member[part] if part else member.file
    return member


def dataset(group: h5py.Group, name: str) -> Array:
    """Load the whole of one dataset, after checking its size and that it is stored in this file."""
    stored = group[name] if holds(group, name) else None
    if not isinstance(stored, h5py.Dataset) or stored.external or stored.is_virtual:
        raise InputError(f"it has no dataset of its own named {name}")
    words = -(-stored.dtype.itemsize // 8)
    size = stored.shape or ()
    check_size(name, (*size, words) if words > 1 else size)
    if stored.size and not stored.id.get_storage_size():
        raise InputError(f"{name} is declared, but was never written")
    plan = stored.id.get_create_plist()
    for number, _, _, label in map(plan.get_filter, range(plan.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            raise InputError(f"{name} is compressed with {text(label)}; save it with zlib, or without compression")
    return np.asarray(stored[()])


def names(group: h5py.Group, name: str) -> list[str]:
    """Load a dataset of text, or return [] if it is absent."""
    values = np.ravel(dataset(group, name)) if holds(group, name) else np.empty(0)
    if len(values) > MOST_NAMES:
        raise InputError(f"{name} holds {len(values):,} names; the limit is {MOST_NAMES:,}")
    return [text(value) for value in values]


def text(value: Any) -> str:
    """Convert a value to a string. HDF5 gives text as bytes or as a string, depending on who wrote it."""
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
