"""Rows of a study that are files: one for each file in a folder, or that a pattern matches."""

import glob
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from stnrsfm.errors import InputError
from stnrsfm.harness.jobs.overrides import MOST_JOBS, Overrides, check_job_count, quoted
from stnrsfm.io.arrays import containers
from stnrsfm.io.camera import video
from stnrsfm.io.guards import natural_key
from stnrsfm.io.output.own_files import output_kind
from stnrsfm.io.records import MOTION_SUFFIXES
from stnrsfm.io.text import json_text, table
from stnrsfm.io.tracks.source import HDF5_SUFFIXES

DEFAULT_DATASET = "default dataset"  # a key that such a row has, since its section may choose another dataset
READABLE = {
    *containers.SUFFIXES,
    *json_text.SUFFIXES,
    *table.SUFFIXES,
    *video.SUFFIXES,
    *HDF5_SUFFIXES,
    *MOTION_SUFFIXES,
}


def names_files(entry: str) -> bool:
    """Tell whether an entry in a list of rows is a pattern or a path, and not the name of a dataset."""
    is_a_path = "/" in entry or os.sep in entry or Path(entry).suffix.lower() in READABLE
    return glob.has_magic(entry) or entry.endswith("/") or (is_a_path and Path(entry).expanduser().exists())


def rows_of_files(places: Iterable[str]) -> dict[str, Overrides]:
    """Make a row of each file in these folders and patterns. Its label is its name, or more if two share that."""
    paths = list(dict.fromkeys(path for place in places for path in _files_at(place)))
    stems = Counter(path.stem for path in paths)
    names = Counter(path.name for path in paths)
    parent = os.path.commonpath([path.absolute() for path in paths]) if paths else ""
    rows = {}
    for path in paths:
        label = path.stem if stems[path.stem] == 1 else path.name
        if names[path.name] > 1:
            label = path.absolute().relative_to(parent).as_posix()
        rows[label] = {DEFAULT_DATASET: "file", "dataset.path": quoted(path.as_posix().replace("${", r"\${"))}
    return rows


def _files_at(place: str) -> list[Path]:
    """List the files in natural order, without hidden ones and stnrsfm's own results. A pattern may match folders."""
    path = Path(place).expanduser()
    found: Iterator[Path]
    if path.is_dir():
        found = (file for file in path.iterdir() if file.suffix.lower() in READABLE and not file.name.startswith("."))
    elif path.exists():
        found = iter([path])
    else:
        found = map(Path, glob.iglob(os.path.expanduser(place), recursive=True))  # noqa: PTH111, PTH207
    listed = list(islice(found, MOST_JOBS + 1))
    check_job_count(len(listed))
    files = [file for file in listed if not output_kind(file)]
    if not files:
        raise InputError(f"{place} is no folder or pattern with files to read; name datasets in a list, as in [demo]")
    return sorted(files, key=lambda file: natural_key(file.as_posix()))


def row_settings(shared: Overrides, row: Overrides) -> Overrides:
    """Join the settings of a section and of one of its rows."""
    if DEFAULT_DATASET not in row:
        return shared | row
    return {"dataset": row[DEFAULT_DATASET]} | shared | {"dataset.path": row["dataset.path"]}
