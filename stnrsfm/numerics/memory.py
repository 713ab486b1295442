"""Refusing a problem that will not fit, before anything is allocated."""

from contextlib import suppress
from pathlib import Path

import psutil

from stnrsfm.errors import InputError


def available_bytes() -> int:
    """Free memory, within any limit on the container or the process."""
    available = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        available = min(available, cap - psutil.Process().memory_info().vms)
    return available


def require_memory(needed: float, frames: int, points: int) -> None:
    """Raise if `needed` bytes are not available."""
    if needed > (available := available_bytes()):
        raise InputError(
            f"{frames:,} frames of {points:,} points need about {needed / 1e9:.1f} GB with this method, and "
            f"{available / 1e9:.1f} GB is free; sample them (dataset.points=N, dataset.frame_step=N) or use "
            "a shorter take. Of the methods, only ours_plus has a cost that is linear in both"
        )
