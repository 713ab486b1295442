"""One job, from its configuration to a finished MLflow run."""

import hashlib
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.api.inputs import arguments_for
from stnrsfm.api.metrics import METRICS, check_names, evaluate
from stnrsfm.api.reconstruction import reconstruct
from stnrsfm.api.reprojection import MISFIT
from stnrsfm.body_model import BodyModel
from stnrsfm.datasets.degrading import degraded, from_a_random_path
from stnrsfm.errors import AwaitedAnswerError, InputError, ReconstructionWarning, require_choice
from stnrsfm.exports.writers import any_in_metres, check_exports, export_warnings, requested
from stnrsfm.harness.config import Job, build, flattened
from stnrsfm.harness.named_files import files_checksum
from stnrsfm.harness.naming import run_name, scene_folder
from stnrsfm.harness.outputs import export_kinds, held_folder, output_of, write_outputs
from stnrsfm.harness.places import shown
from stnrsfm.harness.provenance import environment, measured, this_process
from stnrsfm.harness.sharing import shared_cameras
from stnrsfm.harness.store import Store, StoreError
from stnrsfm.harness.versions import code_version, pinned_version
from stnrsfm.io.atomic import check_writable
from stnrsfm.io.names import named_verdict
from stnrsfm.io.results import save_scene, storable
from stnrsfm.numerics import Array
from stnrsfm.scene import Declarations, Method, Progress, Reconstruction, Scene, silent


@dataclass(frozen=True)
class Prepared:
    """A job whose settings are checked and whose data is loaded."""

    job: Job
    method: Method
    scene: Scene
    arguments: dict[str, Any]

    def identity(self) -> dict[str, str]:
        """Two runs with the same identity compute the same thing."""
        model, scene = self.arguments["model"], self.scene
        beside_the_arrays = repr((scene.point_names, scene.joint_names, scene.body_names, scene.up))
        return ({"model_checksum": model.checksum()} if isinstance(model, BodyModel) else {}) | {
            "fingerprint": self.job.fingerprint,
            "data_checksum": scene.checksum(),
            "names_checksum": hashlib.sha256(beside_the_arrays.encode()).hexdigest()[:16],
            "code_version": code_version(type(self.method), self.job.settings["method"]),
            "files_checksum": files_checksum(self.job.settings["method"], Declarations.of(self.method)),
        }


@dataclass(frozen=True)
class Finished:
    """What a run has to tell."""

    metrics: dict[str, float]
    residuals: Mapping[str, Array]
    verdict: tuple[str, ...]
    warnings: list[str]
    files: list[Path]
    run_id: str = ""
    unlogged: str = ""  # why the store does not have the run

    @property
    def misfit(self) -> str:
        """The warning, if the answer does not reproject."""
        return next((message for message in self.warnings if MISFIT in message), "")


def prepare(job: Job) -> Prepared:
    """Check the cheap settings, then load the scene."""
    settings = job.settings
    require_choice("cameras", settings["cameras"], "estimated", "given")
    require_choice("protocol.camera", settings["protocol"].get("camera", "circle"), "circle", "random")
    for name in ("calibration", "video"):
        if settings[name] is not None and name not in settings["dataset"]:
            raise InputError(f"{name} applies to dataset=file, and {job.dataset} has its own camera")
    check_names(settings["metrics"]["names"])
    requested(settings["export"])
    method, scene = build(settings["method"]), build(settings["dataset"])
    scene = from_a_random_path(scene, settings["seed"]) if job.random_camera else scene
    scene = degraded(scene, settings["noise"], settings["missing"], settings["missing_run"], settings["seed"])
    check_exports(requested(settings["export"]), scene, settings)
    if for_scene := Declarations.of(method).for_scene:
        method = for_scene(scene_folder(job, scene.name))
    Declarations.of(method).check_available()
    return Prepared(job, method, scene, arguments_for(settings, scene))


def begin(store: Store, job: Job, tags: dict[str, str]) -> str:
    """Open the job's MLflow run."""
    names = {"dataset": job.dataset, "method": job.method, "fingerprint": job.fingerprint}
    return store.begin(
        run_name(job), flattened(job.settings), names | tags | environment() | {"process": this_process()}
    )


def execute(
    prepared: Prepared,
    open_store: Callable[[], Store],
    folder: Path,
    progress: Progress = silent,
    shared: Path | None = None,
) -> Finished:
    """Solve, score, write and log. A failure is recorded in the store and raised again.

    If it is the store that fails, the files are still written. A sweep keeps its cameras in `shared`.
    """
    check_writable(folder)
    unlogged = f"the result is in {shown(folder)}, but is not logged"
    try:
        store = open_store()
        tags = {"origin": prepared.scene.origin, "data_version": pinned_version(prepared.job)}
        run_id = begin(store, prepared.job, prepared.identity() | tags)
        store.name_dataset(run_id, prepared.scene.name, prepared.scene.checksum())
    except StoreError as error:
        print("going on without MLflow", file=sys.stderr, flush=True)
        return replace(_solved(prepared, folder, progress, shared), unlogged=f"{unlogged}: {error}")
    try:
        finished = _solved(prepared, folder, progress, shared)
        with tempfile.TemporaryDirectory() as scratch:  # the report draws from the store alone
            save_scene(scene_file := Path(scratch) / "scene.npz", prepared.scene)
            if finished.misfit:
                store.tag(run_id, "misfit", finished.misfit)
            store.finish(run_id, finished.metrics, finished.residuals, [*finished.files, scene_file])
    except StoreError as error:
        return replace(finished, unlogged=f"{unlogged}: {error}")
    except BaseException as error:
        with suppress(StoreError):
            if isinstance(error, AwaitedAnswerError):
                store.tag(run_id, "outcome", "waiting")
            store.abandon(run_id, "FAILED" if isinstance(error, Exception) else "KILLED", describe(error))
        raise
    return replace(finished, run_id=run_id)


def _solved(prepared: Prepared, folder: Path, progress: Progress, shared: Path | None) -> Finished:
    job, scene = prepared.job, prepared.scene
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReconstructionWarning)
        with shared_cameras(shared) as cameras, measured() as cost:
            result = reconstruct(scene.tracks, method=prepared.method, progress=progress, **prepared.arguments)
        output = output_of(job, scene, result := storable(result))
    cost["solve_seconds"] += cameras.saved_seconds
    metrics = evaluate(result, scene, job.settings["metrics"]["names"]) | _facts(result) | cost
    # A method's own figure must not pass for a measured one.
    taken = {*metrics, *METRICS}
    metrics |= {f"detail_{name}" if name in taken else name: value for name, value in result.details.items()}
    messages = [str(warning.message) for warning in caught if warning.category is ReconstructionWarning]
    messages = [message for message in messages if message not in result.verdict]
    with held_folder(folder, job) as moved:
        messages += moved + export_warnings(kinds := export_kinds(job), scene, folder)
        files = write_outputs(folder, job, replace(output, warnings=tuple(messages), progress=progress), metrics)
    in_metres = any_in_metres(kinds)
    measures = output.measures(in_metres) if in_metres or "csv" in kinds else []
    return Finished(metrics, result.residuals, (*named_verdict(result, scene), *measures), messages, files)


def describe(error: BaseException) -> str:
    """An error in one line."""
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def _facts(result: Reconstruction) -> dict[str, float]:
    frames, _, points = result.shape.shape
    facts = {"frames": frames, "points": points, "converged": int(result.converged)}
    for name, labels in (("bodies", result.labels), ("activities", result.activities)):
        if labels is not None:
            facts[name] = len(np.unique(labels))
    if result.rejected is not None:
        facts["rejected_share"] = float(result.rejected.mean())
    if result.noise is not None:
        facts["noise"] = float(result.noise.mean())
    if result.residuals:
        facts["final_residual"] = max(float(history[-1]) for history in result.residuals.values())
    return facts
