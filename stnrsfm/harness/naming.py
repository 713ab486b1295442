"""Names that people read: of a run in MLflow, and of a scene's folder."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import yaml

from stnrsfm.harness.config import NOT_IDENTIFYING, Job
from stnrsfm.harness.places import CONF

LONGEST_RUN_NAME = 200


@cache
def _defaults() -> dict[str, Any]:
    return dict(yaml.safe_load((CONF / "config.yaml").read_bytes()))


def _departures(job: Job) -> list[str]:
    """The overrides that change the computation, other than the choice of dataset and method."""

    def counts(key: str, value: str) -> bool:
        if key == "protocol":
            return {key: value} not in _defaults()["defaults"]
        usual = key in _defaults() and job.settings.get(key) == _defaults()[key]
        return not (usual or key in ("dataset", "method", *NOT_IDENTIFYING) or key.startswith("hydra"))

    return sorted(own for own in job.overrides if counts(*own.lstrip("+~").partition("=")[::2]))


def run_name(job: Job) -> str:
    """Such as "ours on dance_yoga, noise=0.01, seed=2"."""
    return ", ".join([f"{job.method} on {job.dataset}", *_departures(job)])[:LONGEST_RUN_NAME]


def scene_folder(job: Job, scene_name: str) -> str:
    """The same for every method. It ends in a hash if any setting changes what they are given."""
    name = re.sub(r"[^\w-]", "_", scene_name)
    if all(own.lstrip("+").startswith(("method.", "metrics")) for own in _departures(job)):
        return name
    return f"{name}-{replace(job, settings=job.settings | {'method': {}, 'metrics': {}}).fingerprint[:8]}"
