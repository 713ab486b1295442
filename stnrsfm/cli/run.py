"""The entry point of `stnrsfm-run`. It starts the store's process before the slow imports of running.py."""

import sys

from stnrsfm.harness.running.store_process import StoreProcess
from stnrsfm.io.processes import collect_garbage_rarely

# Hydra's flags, other than these, ask for a sweep or only print something.
FLAGS_OF_A_SINGLE_RUN = ("--config-dir", "-cd", "--run", "-r")


def main() -> None:
    """Run the job or the sweep that the command line describes."""
    collect_garbage_rarely()
    store = StoreProcess()
    words = (argument.partition("=")[0] for argument in sys.argv[1:])
    if not any(word == "experiment" or (word.startswith("-") and word not in FLAGS_OF_A_SINGLE_RUN) for word in words):
        store.start()
    from stnrsfm.cli.running import run_command_line

    try:
        run_command_line(store)
    finally:
        store.stop()
