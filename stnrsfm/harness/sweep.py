"""Sweeps that can be killed and resumed, on any of Hydra's launchers."""

import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from itertools import count, filterfalse
from pathlib import Path

from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from mlflow.entities import Run
from omegaconf import DictConfig

from stnrsfm.errors import AwaitedAnswerError, RestrictedDataError
from stnrsfm.harness.config import Job, config_errors, job_of, many_jobs
from stnrsfm.harness.experiments import expand, experiment_names, loaded
from stnrsfm.harness.hydra_parts import context_of
from stnrsfm.harness.hydra_settings import is_hydras
from stnrsfm.harness.outcomes import SCORES, Outcome, print_outcomes
from stnrsfm.harness.resuming import already_done, folder_of, lacks_files, restore_files
from stnrsfm.harness.run_index import RunIndex
from stnrsfm.harness.runner import begin, describe, execute, prepare
from stnrsfm.harness.slurm import cluster_errors, is_slurm, largest_array
from stnrsfm.harness.store import Store
from stnrsfm.harness.versions import pinned_version
from stnrsfm.io.terminal import logged_progress


def run_sweep(hydra: ConfigLoader, config: DictConfig, arguments: Sequence[str]) -> bool:
    """Run every job that the arguments describe, print a summary, and tell whether none failed.

    `config` holds Hydra's own settings.
    """
    compose, search_path = many_jobs(hydra), [argument for argument in arguments if "hydra.searchpath" in argument]
    own, names = list(filterfalse(is_hydras, arguments)), experiment_names(arguments)
    opened, ended = cache(Store), dict[str, tuple[list[str], Outcome]]()

    def run(listed: list[list[str]]) -> None:
        distinct = {(job := compose([*search_path, *overrides])).fingerprint: (job, overrides) for overrides in listed}
        distinct = {key: pair for key, pair in distinct.items() if key not in ended}
        done = already_done([job for job, _ in distinct.values()], opened())
        waiting = _scene_after_scene([pair for key, pair in distinct.items() if key not in done])
        print(f"{len(distinct)} jobs", flush=True)
        launched = _launched(hydra, config, [overrides for _, overrides in waiting], opened().uri)
        outcomes = {job.fingerprint: outcome for (job, _), outcome in zip(waiting, launched, strict=True)}
        outcomes |= {key: _skipped(found) for key, found in done.items()}
        ended.update({key: (overrides, outcomes[key]) for key, (_, overrides) in distinct.items()})

    run(expand(hydra, own, compose))
    if any(part.tune for name in names for part in loaded(name).values()):
        print("with the settings that were chosen: ", end="")
        run(expand(hydra, own, compose, RunIndex(compose, opened())))
    print_outcomes(list(ended.values()), with_table=not names)
    # An experiment lists data that most users cannot have. Asking for that data by name is another matter.
    harmless = {"solved", "skipped", *["no data", "waiting"] * bool(names)}
    return {outcome.status for _, outcome in ended.values()} <= harmless


def _skipped(run: Run, message: str = "") -> Outcome:
    return Outcome("skipped", message, run.data.metrics, run.data.tags.get("misfit", ""))


def _scene_after_scene(jobs: list[tuple[Job, list[str]]]) -> list[tuple[Job, list[str]]]:
    """Each scene's first job, then each one's second. Or jobs that run at once would estimate the same cameras."""
    seen: dict[str, Iterator[int]] = defaultdict(count)
    return sorted(jobs, key=lambda job: next(seen[repr(job[0].settings | {"method": None})]))


def _launched(hydra: ConfigLoader, config: DictConfig, jobs: list[list[str]], uri: str) -> list[Outcome]:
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


@cache
def _checked_store(uri: str) -> Store:
    return Store(uri, checked=True)


def _run_job(uri: str, shared: Path, config: DictConfig) -> Outcome:
    """What the launcher calls, possibly in another process. It never raises, so the other jobs go on."""
    name = "job"
    try:
        job = job_of(config, HydraConfig.get().runtime.choices)  # type: ignore[arg-type]
        job, name = replace(job, overrides=list(HydraConfig.get().overrides.task)), job.name
        outcome = _attempt(job, _checked_store(uri), shared)
    except Exception as error:
        outcome = Outcome("failed", describe(error))
    print(
        f"{outcome.status:8}{name}  {outcome.message if outcome.status not in ('no data', 'waiting') else ''}",
        flush=True,
    )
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
            return _skipped(newest)
        if restore_files(prepared, newest, store):
            return _skipped(newest, "its files are written from the store")
    try:
        finished = execute(prepared, lambda: store, folder_of(job), logged_progress(f"{job.name}: "), shared)
    except AwaitedAnswerError as error:
        return Outcome("waiting", describe(error))
    if finished.unlogged:
        return Outcome("failed", finished.unlogged)
    metrics = finished.metrics
    scores = [f"{name} {metrics[name]:.3f}" for name in SCORES if name in metrics]
    return Outcome("solved", "  ".join([*scores, f"{metrics['solve_seconds']:.1f} s"]), metrics, finished.misfit)
