"""Which files a command line names, and the folder that each one's result gets."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from stnrsfm.command.state import digest, identity_of, owner_of
from stnrsfm.io.guards import natural_key
from stnrsfm.io.output.output_folder import EARLIER
from stnrsfm.io.output.own_files import MODEL, RESULT, SUMMARY, holds_a_result, output_kind
from stnrsfm.io.output.paths import masked_path


def is_pattern(word: str) -> bool:
    """Tell whether a word is a wildcard pattern, which Windows' shells leave to us, and not the name of a file."""
    return any(mark in word for mark in "*?[") and not os.path.lexists(os.path.expanduser(word))  # noqa: PTH111


@dataclass(frozen=True)
class Source:
    """One recording of several."""

    path: str  # as the user would write it
    identity: str  # the path from the output folder
    folder: Path

    def version(self) -> str:
        """Return a digest that changes when the file does, or any file in the folder. It is "" for a missing file."""
        path = Path(self.path)
        with suppress(OSError):
            files = sorted(path.iterdir()) if path.is_dir() else [path]
            return digest(
                self.identity, [(file.name, (facts := file.stat()).st_size, facts.st_mtime_ns) for file in files]
            )
        return ""


def sources_of(words: Sequence[str], out: Path) -> list[Source]:
    """Expand the patterns, and give each file its output folder.

    A pattern that matches nothing is kept, so that it fails as a missing file does.
    """
    paths: dict[str, str] = {}
    for word in (os.path.expanduser(word) for word in words):  # noqa: PTH111
        matches = glob.glob(word, recursive=True) if is_pattern(word) else []  # noqa: PTH207
        matches = [match for match in matches if not _is_output(Path(match))]
        for path in sorted(matches, key=natural_key) or [word]:
            paths.setdefault(identity_of(Path(path), out), path)
    used = [folder for folder in out.glob("*/") if owner_of(folder) or any(folder.glob("[!.]*"))]
    names = {owner_of(folder): folder.name for folder in sorted(used, key=lambda folder: -len(folder.name))}
    taken = {name.casefold() for name in (MODEL, SUMMARY, RESULT, EARLIER, *(folder.name for folder in used))}
    for identity, path in paths.items():
        if (masked := masked_path(identity_of(Path(path), out / "subfolder"))) in names:
            names[identity] = names[masked]
        if identity not in names:
            names[identity] = next(name for name in folder_names(Path(path), identity) if name.casefold() not in taken)
            taken.add(names[identity].casefold())
    return [Source(path, identity, out / names[identity]) for identity, path in paths.items()]


def _is_output(path: Path) -> bool:
    """Tell whether a path is output of stnrsfm, which a pattern must skip. A folder of tracks may hold its result."""
    if path.is_dir() and (output_kind(path / SUMMARY) or (holds_a_result(path) and owner_of(path) != path.name)):
        return True
    return bool(output_kind(path))


def folder_names(path: Path, identity: str) -> Iterator[str]:
    """Yield names for a recording's output folder: its stem, and then longer ones in case that is taken."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100
    stem = (whole.name if whole.is_dir() else whole.stem).strip(". ") or "recording"
    yield from (stem, f"{stem}_{whole.parent.name}", f"{stem}_{digest(identity)[:8]}")
    yield from (f"{stem}_{number}" for number in count(2))
