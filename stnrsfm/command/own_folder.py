"""One input's output folder, which never holds another input's files beside its own."""

import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from stnrsfm.command.sources import STATE, folder_names, identity_of
from stnrsfm.exports.writers import WRITERS
from stnrsfm.io.atomic import free_name


def default_folder(source: Path) -> Path:
    """`<name>_3d`, or with more of the input's path if another input has that."""
    folders = [Path(f"{name}_3d") for name in folder_names(source, str(source.resolve()))]
    return next((one for one in folders if _source_of(one) in (None, identity_of(source, one))), folders[-1])


def set_aside(folder: Path, source: Path) -> Path | None:
    """Move a result that is not known to be this input's, with its exports, into a subfolder. Returns that."""
    if not (folder / "result.npz").exists() or _source_of(folder) == identity_of(source, folder):
        return None
    (aside := free_name(folder / "earlier")).mkdir()
    for path in (folder / name for name in (*(name for name, _ in WRITERS.values()), STATE, "result.npz")):
        if path.exists() and not path.samefile(source):
            path.rename(aside / path.name)
    return aside


def _source_of(folder: Path) -> str | None:
    with suppress(OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):  # noqa: SIM117
        with np.load(folder / "result.npz", allow_pickle=False) as stored:
            return str(stored["source"])
    return None
