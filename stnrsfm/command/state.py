"""What an output folder says of itself: whose result it holds, and in a hidden file, how that came about."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from stnrsfm.io.atomic import write_text
from stnrsfm.io.own_files import RESULT, source_of, stamp_of

STATE = ".stnrsfm.json"


def read_state(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(state := json.loads((folder / STATE).read_bytes()), dict):
            return state
    return {}


def change_state(folder: Path, **changes: Any) -> None:
    """A folder may have a result and also subfolders with theirs, so the other entries stay."""
    write_text(folder / STATE, json.dumps(read_state(folder) | changes, indent=1))


def state_of_the_result(folder: Path) -> dict[str, Any]:
    """Nothing, if the result has been replaced since."""
    state = read_state(folder)
    return state if state.get("result") == (stamp_of(folder / RESULT) or False) else {}


def owner_of(folder: Path) -> str | None:
    """The path from the folder's parent to the input that it holds the result of, or has been taken for."""
    if (source := source_of(folder)) is not None:
        return identity_of(folder / source, folder.parent)
    return None if (folder / RESULT).exists() else read_state(folder).get("source")


def identity_of(path: Path, out: Path) -> str:
    """The input's path from the output folder, so that the two can move together."""
    try:
        return Path(os.path.relpath(path.resolve(), out.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()
