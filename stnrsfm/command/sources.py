"""Which files a command line names, and the folder that each one's result gets."""

import glob
import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stnrsfm.io.atomic import write_text
from stnrsfm.io.guards import natural_key

STATE = ".stnrsfm.json"  # in a result's folder: whose it is, and what has been finished


def is_pattern(word: str) -> bool:
    """Windows' shells leave patterns to the program. A file's own name comes first, whatever it holds."""
    return any(mark in word for mark in "*?[") and not os.path.lexists(os.path.expanduser(word))  # noqa: PTH111


def read_state(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(state := json.loads((folder / STATE).read_bytes()), dict):
            return state
    return {}


def write_state(folder: Path, **state: Any) -> None:
    write_text(folder / STATE, json.dumps(state, indent=1))


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()


@dataclass(frozen=True)
class Source:
    """One recording of several."""

    path: str  # as the user would write it
    identity: str  # the path from the output folder, so that the two can move together
    folder: Path

    def version(self) -> str:
        """Changes when the file does, or any file in the folder."""
        path = Path(self.path)
        with suppress(OSError):
            files = sorted(path.iterdir()) if path.is_dir() else [path]
            return digest(
                self.identity, [(file.name, (facts := file.stat()).st_size, facts.st_mtime_ns) for file in files]
            )
        return ""


def sources_of(words: Sequence[str], out: Path) -> list[Source]:
    """Each file once. A pattern that matches nothing stays, and fails as a missing file does."""
    paths: dict[str, str] = {}
    for word in (os.path.expanduser(word) for word in words):  # noqa: PTH111
        matches = glob.glob(word, recursive=True) if is_pattern(word) else []  # noqa: PTH207
        matches = [match for match in matches if not _is_written_here(Path(match), out)]
        for path in sorted(matches, key=natural_key) or [word]:
            paths.setdefault(identity_of(Path(path), out), path)
    used = [folder for folder in out.glob("*/") if read_state(folder) or any(folder.glob("[!.]*"))]
    names = {str(read_state(folder).get("source")): folder.name for folder in used}
    taken = {name.casefold() for name in ("model.npz", "summary.csv", *(folder.name for folder in used))}
    for identity, path in paths.items():
        if identity not in names:
            names[identity] = next(name for name in folder_names(Path(path), identity) if name.casefold() not in taken)
            taken.add(names[identity].casefold())
    return [Source(path, identity, out / names[identity]) for identity, path in paths.items()]


def _is_written_here(path: Path, out: Path) -> bool:
    """A pattern must not take the last run's results for recordings."""
    inside = path.resolve().parts[len(out.resolve().parts) :] if path.resolve().is_relative_to(out.resolve()) else ()
    return bool(inside) and (inside[0] in ("model.npz", "summary.csv") or (out / inside[0] / STATE).exists())


def identity_of(path: Path, out: Path) -> str:
    """The input's path from the output folder."""
    try:
        return Path(os.path.relpath(path.resolve(), out.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def folder_names(path: Path, identity: str) -> list[str]:
    """The stem, and what to try if another recording has that."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100
    stem = (whole.name if whole.is_dir() else whole.stem).strip(". ") or "recording"
    return [stem, f"{stem}_{whole.parent.name}", f"{stem}_{digest(identity)[:8]}"]
