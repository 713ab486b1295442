"""Cameras that the jobs of one sweep estimate once. Each job is still charged the time that the estimate took."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from stnrsfm.io.atomic import atomic_path
from stnrsfm.numerics import Array
from stnrsfm.scene import camera_estimator


class SharedCameras:
    """Keeps estimates as files, since the jobs may run in several processes."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self.estimate = folder, camera_estimator.get()
        self.saved_seconds = 0.0

    def __call__(self, tracks: Array, rank: int | None) -> Array:
        if self.folder is None:
            return self.estimate(tracks, rank)
        key = hashlib.sha256(f"{tracks.shape} {rank}".encode() + tracks.tobytes())
        path = self.folder / f"{key.hexdigest()}.npz"
        with suppress(OSError), np.load(path) as stored:
            self.saved_seconds += float(stored["seconds"])
            return stored["rotations"]
        start = time.perf_counter()
        rotations = self.estimate(tracks, rank)
        with atomic_path(path) as scratch:
            np.savez(scratch, rotations=rotations, seconds=time.perf_counter() - start)
        return rotations


@contextmanager
def shared_cameras(folder: Path | None) -> Iterator[SharedCameras]:
    """Within this, `Problem.cameras` goes through the folder, if there is one."""
    shared = SharedCameras(folder)
    token = camera_estimator.set(shared)
    try:
        yield shared
    finally:
        camera_estimator.reset(token)
