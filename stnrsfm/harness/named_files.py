"""A checksum of the files that a method's settings name, such as its weights or its script."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from stnrsfm.harness.places import results_folder
from stnrsfm.scene import Declarations

LARGEST_READ = 2**26  # bytes; a larger file counts by its size and its time


def files_checksum(settings: dict[str, Any], declared: Declarations) -> str:
    """Empty if they name none."""
    named = declared.named_files() if declared.named_files else _paths(settings)
    files = [file for path in named for file in _files_at(path)]
    digests = (_digest(file, (status := file.stat()).st_size, status.st_mtime_ns) for file in files)
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16] if files else ""


def _paths(value: Any, key: str = "") -> Iterator[Path]:
    if isinstance(value, dict | list):
        for own, item in value.items() if isinstance(value, dict) else ((key, item) for item in value):
            yield from _paths(item, str(own))
    elif isinstance(value, str) and value:
        with suppress(OSError, ValueError, RuntimeError):
            path = Path(value).expanduser()
            # A plain word is more likely a choice than the folder that happens to have its name.
            if path.is_file() or (path.is_dir() and (path.name != value or re.search("dir|folder|path", key))):
                yield path


def _files_at(path: Path) -> list[Path]:
    """Those of a folder leave out what Python and this package write."""
    if not path.is_dir():
        return [path]
    inside = (file for file in path.absolute().rglob("*") if not file.is_relative_to(results_folder()))
    own = ((file, file.relative_to(path.absolute()).parts) for file in inside if file.is_file())
    return sorted(file for file, parts in own if not any(part.startswith((".", "__pycache__")) for part in parts))


@lru_cache(maxsize=4096)
def _digest(path: Path, size: int, changed: int) -> str:
    return path.name + (f"{size} {changed}" if size > LARGEST_READ else hashlib.sha256(path.read_bytes()).hexdigest())
