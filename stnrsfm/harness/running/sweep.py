"""Sweeps that can be killed and resumed, on any of Hydra's launchers."""

import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, suppress
from functools import cache, partial
from itertools import count
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from stnrsfm.errors import InputError
from stnrsfm.harness.jobs.composing import compose_job, current_job
from stnrsfm.harness.jobs.failures import describe
from stnrsfm.harness.jobs.job import Job
from stnrsfm.harness.jobs.overrides import Grid, as_arguments
from stnrsfm.harness.jobs.versions import dataset_version, method_version
from stnrsfm.harness.running.launching import launch_many
from stnrsfm.harness.running.outputs import METRICS_FILE, lacks_outputs, sweep_folder
from stnrsfm.harness.running.provenance import has_ended
from stnrsfm.harness.running.recording import record_early_failure, recorded, status_after
from stnrsfm.harness.running.terminal import Outcome, print_outcome, print_outcomes
from stnrsfm.harness.running.worker import WORKER, Workbench
from stnrsfm.harness.store.store import Store, StoredRun
from stnrsfm.harness.studies.cells import Cells, find_cells
from stnrsfm.harness.studies.planning import sweep_overrides
from stnrsfm.harness.studies.study import Study
from stnrsfm.harness.studies.tuning import tuned
from stnrsfm.io.own_files import RESULT
from stnrsfm.io.paths import shareable


def run_sweep(config: DictConfig, studies: Mapping[str, Study], grid: Grid) -> bool:
    """Run the jobs of the studies at each combination of the grid, print a summary, and tell whether none failed.

    `config` holds Hydra's own settings.
    """
    search_path = [argument for argument in config.hydra.overrides.hydra if "hydra.searchpath" in argument]
    open_store = cache(Store)  # not before the jobs have composed, so that a mistake leaves no store behind
    ended: dict[str, tuple[list[str], Outcome]] = {}

    def run_new_jobs(studies: Sequence[Study]) -> None:
        listed = map(as_arguments, sweep_overrides(studies, grid))
        composed = ((compose_job([*search_path, *arguments]), arguments) for arguments in listed)
        jobs = {job.fingerprint: (job, arguments) for job, arguments in composed if job.fingerprint not in ended}
        print(f"{len(jobs)} jobs", flush=True)
        outcomes = _run_jobs(config, list(jobs.values()), open_store())
        ended.update({fingerprint: (arguments, outcomes[fingerprint]) for fingerprint, (_, arguments) in jobs.items()})

    if any(study.tune for study in studies.values()):
        # What the store holds may be stale, so nothing is chosen until this sweep has tried every setting.
        without_runs = Cells(open_store(), [], [])
        run_new_jobs([tuned(study, without_runs.record) for study in studies.values()])
        print("with the settings that were chosen: ", end="")
        studies, _ = find_cells(studies, open_store())
    run_new_jobs(list(studies.values()))
    print_outcomes(list(ended.values()), with_table=not studies)
    # A study lists data that most users cannot have. Asking for that data by name is another matter.
    harmless = ("solved", "skipped", "no data", "waiting") if studies else ("solved", "skipped")
    return all(outcome.status in harmless for _, outcome in ended.values())


def _run_jobs(config: DictConfig, jobs: Sequence[tuple[Job, list[str]]], store: Store) -> dict[str, Outcome]:
    """Launch the jobs. Skip any whose finished run is known to be current without loading its data."""
    runs = list(store.runs())
    for run in runs:
        if run.state == "RUNNING" and has_ended(run.tags.get("process", "")):
            store.abandon(run.run_id, "KILLED", "interrupted")
    cells, outcomes, waiting = Cells(store, runs, (job for job, _ in jobs)), {}, []
    for job, arguments in jobs:
        finished = None if job.settings["force"] else cells.finished_run(job)
        data_version = dataset_version(job) or None
        if (
            finished
            and finished.tags.get("data_version", "") == data_version
            and not lacks_outputs(job, finished.metrics)
        ):
            outcomes[job.fingerprint] = _skipped(finished)
        else:
            waiting.append((job, arguments))
    # Each scene's first job comes first, then each one's second. Otherwise workers would estimate the same cameras.
    turns: dict[str, Iterator[int]] = defaultdict(count)
    waiting.sort(key=lambda pair: next(turns[pair[0].scene_key]))
    camera_cache = Path(config.hydra.sweep.dir).absolute() / f"cameras-{uuid.uuid4().hex}"
    try:
        task = partial(_launched_job, store.uri, camera_cache)
        launched = launch_many(config, [arguments for _, arguments in waiting], task)
    finally:
        shutil.rmtree(camera_cache, ignore_errors=True)
    return outcomes | {job.fingerprint: outcome for (job, _), outcome in zip(waiting, launched, strict=True)}


def _skipped(run: StoredRun, message: str = "") -> Outcome:
    return Outcome("skipped", message, run.metrics, run.tags.get("misfit", ""))


@cache
def _checked_store(uri: str) -> Store:
    return Store(uri, checked=True)


def _launched_job(uri: str, camera_cache: Path, config: DictConfig) -> Outcome:
    """Run one job for a launcher, possibly in another process. This never raises, so that the other jobs go on."""
    name, directory = "job", Path.cwd()  # which Hydra may have changed
    try:
        with chdir(HydraConfig.get().runtime.cwd):
            job = current_job(config)
            name = job.name
            outcome = _attempt(job, _checked_store(uri), directory, camera_cache)
    except Exception as error:
        traceback = error.traceback if isinstance(error, InputError) else ""
        outcome = Outcome(status_after(error), describe(error), traceback=traceback)
    print_outcome(name, outcome)
    return outcome


def _attempt(job: Job, store: Store, directory: Path, camera_cache: Path) -> Outcome:
    """Load the job's data in the worker, and solve it there unless its cell has a run on that very data."""
    cells, folder = Cells(store, store.runs(fingerprint=job.fingerprint), [job]), sweep_folder(job)
    try:
        identity, facts = WORKER.call(Workbench.load, job, directory, HydraConfig.instance().cfg)
    except InputError as error:
        last = cells.run_of(job)
        is_known = last and last.tags.get("error") == shareable(describe(error))
        if not (last and is_known and last.version in (None, method_version(job))):
            record_early_failure(store, job, error)
        raise
    finished = None if job.settings["force"] else cells.finished_run(job)
    if finished and identity.items() <= finished.tags.items():
        if finished.tags.get("data_version") != facts["data_version"]:
            store.tag(finished.run_id, "data_version", facts["data_version"])  # so the next sweep need not load it
        if not lacks_outputs(job, finished.metrics):
            return _skipped(finished)
        with suppress(InputError), store.files_of(finished.run_id, RESULT, METRICS_FILE) as files:
            WORKER.call(Workbench.restore, folder, *files)
            return _skipped(finished, "its files are written from the store")
    solve = partial(WORKER.call, Workbench.solve, folder, camera_cache)
    solved = recorded(job, identity | facts, lambda: store, folder, solve)
    return (
        Outcome("failed", solved.unlogged) if solved.unlogged else Outcome("solved", "", solved.metrics, solved.misfit)
    )
