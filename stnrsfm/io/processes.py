"""Ending other processes."""

from contextlib import suppress

import psutil


def kill_tree(root: psutil.Process) -> None:
    """Kill a process and its descendants, as far as they still run."""
    with suppress(psutil.Error):
        for process in [*root.children(recursive=True), root]:
            with suppress(psutil.Error):
                process.kill()
