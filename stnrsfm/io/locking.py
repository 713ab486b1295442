"""A folder has one writer at a time."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from stnrsfm.io.atomic import check_writable
from stnrsfm.io.terminal import printable

LOCK = ".stnrsfm.lock"


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Wait for any other. The system frees the lock of a process that is killed. Lock a parent before its child."""
    check_writable(folder)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(printable(f"waiting for another command that writes to {folder}"), file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes it only on release
            (folder / LOCK).unlink()
        lock.release()
