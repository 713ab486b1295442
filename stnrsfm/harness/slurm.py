"""What a sweep must know of a Slurm cluster."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from omegaconf import DictConfig

from stnrsfm.errors import InputError

USUAL_ARRAY_SIZE = 1001


def is_slurm(config: DictConfig) -> bool:
    return str(config.hydra.launcher._target_).endswith(".SlurmLauncher")


def largest_array() -> int:
    """How many jobs the cluster takes in one array."""
    with suppress(OSError, subprocess.SubprocessError):
        settings = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, timeout=30).stdout
        if sizes := re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)([0-9]+)", settings):
            return max(min(map(int, sizes)), 1)  # 0 forbids arrays, and submitit sends a single job without one
    return USUAL_ARRAY_SIZE


@contextmanager
def cluster_errors() -> Iterator[None]:
    """Submitit raises these when Slurm is absent, refuses the jobs, or kills one."""
    try:
        yield
    except RuntimeError as error:
        cause = " ".join(str(error).split())[:400]
        raise InputError(
            f"Slurm did not run all the jobs: {cause}. Finished ones are kept, so start the sweep again; if the "
            "cluster limits how many you may submit, set hydra.sweeper.max_batch_size to that"
        ) from None
