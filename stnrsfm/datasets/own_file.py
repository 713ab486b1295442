"""`dataset=file`: the user's own tracks."""

import zipfile
from pathlib import Path

import numpy as np

from stnrsfm.checks import real_array
from stnrsfm.errors import InputError
from stnrsfm.scene import Scene


def own_file(path: str) -> Scene:
    """An .npz with `tracks`, and optionally `shape`, `labels` and `rotations`."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
    except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if "tracks" not in arrays:
        raise InputError(f"{path} has no array named tracks")
    truth = {name: arrays[name] for name in ("shape", "labels", "rotations") if name in arrays}
    return Scene(name=Path(path).stem, tracks=real_array("tracks", arrays["tracks"]), **truth)
