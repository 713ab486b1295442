"""What a sweep need not solve again: which jobs are finished, and how they get their files."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hydra.utils import get_object
from mlflow.entities import Run

from stnrsfm.api.models import NAMED_MODELS
from stnrsfm.errors import InputError, warn
from stnrsfm.harness.config import Job
from stnrsfm.harness.named_files import files_checksum
from stnrsfm.harness.outputs import has_outputs, held_folder, output_of, write_outputs
from stnrsfm.harness.places import results_folder
from stnrsfm.harness.provenance import has_ended
from stnrsfm.harness.runner import Prepared
from stnrsfm.harness.store import Store
from stnrsfm.harness.versions import code_version, pinned_version
from stnrsfm.io.results import load_result
from stnrsfm.scene import Declarations


def already_done(jobs: Sequence[Job], store: Store) -> dict[str, Run]:
    """By fingerprint, the newest runs that have finished on pinned data, with today's code and files."""
    newest: dict[str, Run] = {}
    for run in store.runs():
        if run.info.status == "RUNNING" and has_ended(run.data.tags.get("process", "")):
            store.abandon(run.info.run_id, "KILLED", "interrupted")
        newest.setdefault(run.data.tags.get("fingerprint", ""), run)
    done = {}
    for job in jobs:
        last = newest.get(job.fingerprint)
        if (
            last
            and last.info.status == "FINISHED"
            and not job.settings["force"]
            and (data := pinned_version(job))
            and last.data.tags.get("data_version") == data
            and job.settings["model"] in (*NAMED_MODELS, "given")  # a file may have changed
        ):
            with suppress(ImportError, KeyError):  # the job itself will report that
                method, tags = get_object((own := job.settings["method"])["_target_"]), last.data.tags
                if (
                    tags["code_version"] == code_version(method, own)
                    and not (declared := Declarations.of(method)).named_files  # only an instance can tell
                    and tags.get("files_checksum", "") == files_checksum(own, declared)
                    and not lacks_files(job, last)
                ):
                    done[job.fingerprint] = last
    return done


def folder_of(job: Job) -> Path:
    """In a sweep."""
    return Path(str(job.settings["output_dir"] or results_folder() / "runs")).expanduser() / job.name


def lacks_files(job: Job, run: Run) -> bool:
    """Whether the job names a folder or exports that its finished run has not filled."""
    asked = job.settings["output_dir"] is not None or job.settings["export"]
    return bool(asked) and not has_outputs(folder_of(job), job, run.data.metrics)


def restore_files(prepared: Prepared, run: Run, store: Store) -> bool:
    """Write a finished run's files from the store. False if it has lost them."""
    try:
        with store.files_of(run.info.run_id, "result.npz", "metrics.json") as (result_file, metrics_file):
            result, metrics = load_result(result_file), json.loads(metrics_file.read_bytes())
    except InputError:
        return False
    metrics = {name: math.nan if value is None else value for name, value in metrics.items()}
    with held_folder(folder := folder_of(prepared.job), prepared.job) as moved:
        for message in moved:
            warn(message)
        write_outputs(folder, prepared.job, output_of(prepared.job, prepared.scene, result), metrics)
    return True
