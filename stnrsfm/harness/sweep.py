"""Sweeps that can be killed and resumed, on any of Hydra's launchers."""

import shutil
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import count, filterfalse
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from omegaconf import DictConfig

from stnrsfm.errors import RestrictedDataError
from stnrsfm.harness.config import Job, config_errors, job_of, many_jobs
from stnrsfm.harness.experiments import expand, experiment_names
from stnrsfm.harness.hydra_private import Hydra, context_of
from stnrsfm.harness.hydra_settings import is_hydras
from stnrsfm.harness.resuming import already_done, folder_of, lacks_files, restore_files
from stnrsfm.harness.runner import begin, describe, execute, prepare
from stnrsfm.harness.slurm import cluster_errors, is_slurm, largest_array
from stnrsfm.harness.store import Store
from stnrsfm.harness.versions import pinned_version
from stnrsfm.output.terminal import logged_progress


@dataclass(frozen=True)
class Outcome:
    """How a job ended: solved, skipped, no data or failed."""

    status: str
    message: str = ""


def run_sweep(hydra: Hydra, config: DictConfig, arguments: Sequence[str]) -> bool:
    """Run every job that the arguments describe, print a summary, and tell whether none failed.

    `config` holds Hydra's own settings.
    """
    compose, search_path = many_jobs(hydra), [argument for argument in arguments if "hydra.searchpath" in argument]
    listed = expand(hydra, list(filterfalse(is_hydras, arguments)))
    distinct = {(job := compose([*search_path, *overrides])).fingerprint: (job, overrides) for overrides in listed}
    store = Store()
    done = already_done([job for job, _ in distinct.values()], store)
    jobs = [own for _, own in _scene_after_scene([pair for key, pair in distinct.items() if key not in done])]
    print(f"{len(distinct)} jobs", flush=True)
    outcomes = _launched(hydra, config, jobs, store.uri)

    counts = Counter(outcome.status for outcome in outcomes) + Counter(skipped=len(done))
    print(", ".join(f"{counts[status]} {status}" for status in ("solved", "skipped", "no data", "failed")))
    for message in dict.fromkeys(outcome.message for outcome in outcomes if outcome.status == "no data"):
        print(f"no data: {message}")
    for overrides, outcome in zip(jobs, outcomes, strict=True):
        if outcome.status == "failed":
            print(f"failed: {' '.join(overrides)}: {outcome.message}")
    # An experiment lists data that most users cannot have. Asking for that data by name is another matter.
    return not counts["failed"] and (not counts["no data"] or bool(experiment_names(arguments)))


def _scene_after_scene(jobs: list[tuple[Job, list[str]]]) -> list[tuple[Job, list[str]]]:
    """Each scene's first job, then each one's second. Or jobs that run at once would estimate the same cameras."""
    seen: dict[str, Iterator[int]] = defaultdict(count)
    return sorted(jobs, key=lambda job: next(seen[repr(job[0].settings | {"method": None})]))


def _launched(hydra: Hydra, config: DictConfig, jobs: list[list[str]], uri: str) -> list[Outcome]:
    with config_errors():
        context = context_of(hydra, config)
        shared = Path(config.hydra.sweep.dir).absolute() / f"cameras-{uuid.uuid4().hex}"
        launcher = Plugins.instance().instantiate_launcher(context, partial(_run_job, uri, shared), config)
    batch = config.hydra.sweeper.max_batch_size
    batch = batch if batch and batch > 0 else max(len(jobs), 1)
    batch = min(batch, largest_array()) if is_slurm(config) else batch
    context.callbacks.on_multirun_start(config=config, config_name="config")
    try:
        with cluster_errors() if is_slurm(config) else nullcontext():
            batches = [launcher.launch(jobs[start : start + batch], start) for start in range(0, len(jobs), batch)]
    finally:
        shutil.rmtree(shared, ignore_errors=True)
    context.callbacks.on_multirun_end(config=config, config_name="config")
    return [returned.return_value for launched in batches for returned in launched]


def _run_job(uri: str, shared: Path, config: DictConfig) -> Outcome:
    """What the launcher calls, possibly in another process. It never raises, so the other jobs go on."""
    name = "job"
    try:
        job = job_of(config, HydraConfig.get().runtime.choices)  # type: ignore[arg-type]
        name = job.name
        outcome = _attempt(job, Store(uri, checked=True), shared)
    except Exception as error:
        outcome = Outcome("failed", describe(error))
    print(f"{outcome.status:8}{name}  {outcome.message if outcome.status != 'no data' else ''}", flush=True)
    return outcome


def _attempt(job: Job, store: Store, shared: Path) -> Outcome:
    earlier = list(store.runs(fingerprint=job.fingerprint))
    try:
        prepared = prepare(job)
    except Exception as error:
        outcome = Outcome("no data" if isinstance(error, RestrictedDataError) else "failed", describe(error))
        if not earlier or earlier[0].data.tags.get("error") != outcome.message:
            store.abandon(begin(store, job, {"outcome": outcome.status}), "FAILED", outcome.message)
        return outcome
    newest = next((run for run in earlier if run.info.status == "FINISHED"), None)
    if newest and not job.settings["force"] and prepared.identity().items() <= newest.data.tags.items():
        if newest.data.tags.get("data_version") != (version := pinned_version(job)):
            store.tag(newest.info.run_id, "data_version", version)  # so the next sweep need not load the data
        if not lacks_files(job, newest):
            return Outcome("skipped")
        if restore_files(prepared, newest, store):
            return Outcome("skipped", "its files are written from the store")
    finished = execute(prepared, lambda: store, folder_of(job), logged_progress(f"{job.name}: "), shared)
    if finished.unlogged:
        return Outcome("failed", finished.unlogged)
    metrics = finished.metrics
    scores = [f"{name} {metrics[name]:.3f}" for name in ("e3d", "e3d_scaled", "e_ms") if name in metrics]
    return Outcome("solved", "  ".join([*scores, f"{metrics['solve_seconds']:.1f} s"]))
