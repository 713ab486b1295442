"""Recording a job in the store: its start, and its result or its failure."""

import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stnrsfm.errors import AwaitedAnswerError, InputError, RestrictedDataError
from stnrsfm.harness.jobs.failures import describe
from stnrsfm.harness.jobs.job import Job, shareable_settings
from stnrsfm.harness.jobs.overrides import flattened
from stnrsfm.harness.jobs.versions import method_version
from stnrsfm.harness.running.provenance import environment, this_process
from stnrsfm.harness.running.solving import Finished
from stnrsfm.harness.store.store import Store, StoreError
from stnrsfm.io.atomic import check_writable
from stnrsfm.io.paths import shown


def begin(store: Store, job: Job, tags: Mapping[str, str]) -> str:
    """Open the job's run, and return its id."""
    names = {"dataset": job.dataset, "method": job.method, "fingerprint": job.fingerprint, "process": this_process()}
    return store.begin(job.run_name, flattened(shareable_settings(job.settings)), {**names, **tags, **environment()})


def recorded(
    job: Job, tags: Mapping[str, str], open_store: Callable[[], Store], folder: Path, solve: Callable[[Path], Finished]
) -> Finished:
    """Call `solve` within a run of the store. A failure is recorded there, and raised again.

    `solve` writes into `folder`, and saves the scene at the path that it is given. If it is the store that fails, the
    files are still written, and `unlogged` says so.
    """
    check_writable(folder)
    unlogged = f"the result is in {shown(folder)}, but is not logged"
    with tempfile.TemporaryDirectory() as scratch:
        scene_file = Path(scratch) / "scene.npz"  # the report draws from the store alone
        try:
            store = open_store()
            run_id = begin(store, job, tags)
            store.name_dataset(run_id, tags["scene"], tags["data_checksum"])
        except StoreError as error:
            print("going on without MLflow", file=sys.stderr, flush=True)
            return replace(solve(scene_file), unlogged=f"{unlogged}: {error}")
        try:
            finished = solve(scene_file)
        except BaseException as error:
            with suppress(StoreError):
                _abandon(store, run_id, error)
            raise
        try:
            if finished.misfit:
                store.tag(run_id, "misfit", finished.misfit)
            store.finish(run_id, finished.metrics, finished.residuals, [*finished.files, scene_file])
        except StoreError as error:
            return replace(finished, unlogged=f"{unlogged}: {error}")
    return replace(finished, run_id=run_id)


def record_early_failure(store: Store, job: Job, error: Exception) -> None:
    """Record a job that failed before its solve. Data that cannot be had says nothing about the method's code."""
    tags = {}
    if status_after(error) != "no data":
        tags["code_version"], tags["files_checksum"] = method_version(job)
    _abandon(store, begin(store, job, tags), error)


def status_after(error: BaseException) -> str:
    """Return the status of a job that ended with this error."""
    if isinstance(error, RestrictedDataError):
        return "no data"
    return "waiting" if isinstance(error, AwaitedAnswerError) else "failed"


def _abandon(store: Store, run_id: str, error: BaseException) -> None:
    if isinstance(error, Exception):
        store.tag(run_id, "outcome", status_after(error))
        store.abandon(run_id, "FAILED", describe(error), error.traceback if isinstance(error, InputError) else "")
    else:
        store.abandon(run_id, "KILLED", "interrupted")
