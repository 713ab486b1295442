"""Which jobs of a sweep are finished, as far as that can be told without loading their scenes."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hydra.utils import get_object

from stnrsfm.datasets.mocap import SEQUENCES
from stnrsfm.harness.config import Job
from stnrsfm.harness.provenance import code_version
from stnrsfm.harness.store import Store

# These read only published files, whose checksums are part of the code version. So the code fixes their data.
PINNED = ("clips", "cmu", "demo", "hopkins", "mocap", "real_tracks", "scans", "shelf", "surfaces")


def already_done(jobs: Sequence[Job], store: Store) -> set[str]:
    """The fingerprints of those whose newest run has finished, on pinned data and with today's code."""
    newest: dict[str, str | None] = {}
    for run in store.runs():
        version = run.data.tags.get("code_version") if run.info.status == "FINISHED" else None
        newest.setdefault(run.data.tags.get("fingerprint", ""), version)
    done = set()
    for job in jobs:
        version = newest.get(job.fingerprint)
        if version is not None and not job.settings["force"] and _is_pinned(job.settings["dataset"]):
            with suppress(ImportError, KeyError):  # the job itself will report that
                if version == code_version(get_object(job.settings["method"]["_target_"])):
                    done.add(job.fingerprint)
    return done


def _is_pinned(dataset: dict[str, Any]) -> bool:
    package, _, module = str(dataset.get("_target_")).rpartition(".")[0].rpartition(".")
    named = all(isinstance(source, str) and source in SEQUENCES for source in dataset.get("sources", ()))
    return package == "stnrsfm.datasets" and module in PINNED and named
