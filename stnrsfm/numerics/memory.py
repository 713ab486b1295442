"""Refusing a problem that will not fit, before anything is allocated."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from stnrsfm.errors import InputError
from stnrsfm.messages import spell

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _room_in_groups() -> Iterator[int]:
    """Yield the bytes that are left in each Linux control group of this process. Cached files count as free."""
    with suppress(OSError):
        for _, controllers, path in (line.split(":", 2) for line in OWN_GROUPS.read_text().splitlines()):
            if controllers and "memory" not in controllers.split(","):
                continue
            limit, used = ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")  # v1, v2
            for group in (GROUPS / controllers / part for part in (Path(path[1:]), *Path(path[1:]).parents)):
                with suppress(OSError, ValueError):  # no limit, or a container that hides the group
                    most = int((group / limit).read_text())
                    facts = group / "memory.stat"
                    taken = re.search(rf"(?m)^{used} ([0-9]+)", facts.read_text() if facts.exists() else "")
                    yield max(most - int(taken[1] if taken else 0), 0)


def available_bytes() -> int:
    """Return the free memory, within any limit on the container, the cluster's job or the process."""
    available = min([psutil.virtual_memory().available, *_room_in_groups()])
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        available = min(available, cap - psutil.Process().memory_info().vms)
    return available


def require_memory(needed: float, frames: int, points: int) -> None:
    """Raise if `needed` bytes are not available."""
    if needed > (available := available_bytes()):
        raise InputError(
            f"{frames:,} frames of {points:,} points need about {needed / 1e9:.1f} GB with this method, and "
            f"{available / 1e9:.1f} GB is free; sample them with {spell('dataset.points')} or "
            f"{spell('dataset.frame_step')}, or use a shorter take. Of the methods, ours_plus needs the least"
        )
