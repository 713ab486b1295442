"""The part of a job that runs a user's code: loading the scene, solving it and writing the files. It knows no store."""

import hashlib
import sys
import warnings
from collections.abc import Mapping
from contextlib import chdir
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.api.inputs import arguments_for
from stnrsfm.api.metrics import METRICS, check_names, evaluate
from stnrsfm.api.problem.pytorch import seeded_pytorch
from stnrsfm.api.problem.reprojection import MISFIT
from stnrsfm.api.reconstruction import reconstruct
from stnrsfm.body_model import BodyModel
from stnrsfm.errors import ReconstructionWarning, require_integer
from stnrsfm.exports.writers import any_in_metres, check_exports, export_warnings, requested
from stnrsfm.harness.jobs.composing import build
from stnrsfm.harness.jobs.failures import keeping_tracebacks
from stnrsfm.harness.jobs.job import Job
from stnrsfm.harness.jobs.overrides import map_texts
from stnrsfm.harness.jobs.scenes import as_the_job_sees, check_scene_settings, clean_scene
from stnrsfm.harness.jobs.versions import dataset_version, files_hash, method_version, path_named_by
from stnrsfm.harness.running.outputs import export_kinds, output_of, write_outputs
from stnrsfm.harness.running.provenance import environment, measured
from stnrsfm.harness.running.shared_steps import seconds_saved
from stnrsfm.harness.running.training import trained_method, training_checksum
from stnrsfm.io.names import named_verdict
from stnrsfm.io.output.results import save_scene, storable
from stnrsfm.messages import Interface, spelled_for
from stnrsfm.numerics import Array
from stnrsfm.scene import Declarations, Method, Progress, Reconstruction, Scene, silent

SCENE_FILE = "scene.npz"  # the store keeps it, since the report draws from the store alone
CHANGED_FILES = (
    "files that the method depends on changed during its solve, so this run is stale at once. If it writes them "
    "itself, name its real inputs with named_files, or for an outside program with method.depends_on"
)


@dataclass(frozen=True)
class Prepared:
    """A job whose settings are checked and whose data is loaded."""

    job: Job
    method: Method
    scene: Scene
    arguments: dict[str, Any]  # of `reconstruct`
    directory: Path  # the method's working directory
    identity: dict[str, str]  # two runs with the same one compute the same thing
    facts: dict[str, str]  # further tags of its run


@dataclass(frozen=True)
class Finished:
    """What a run has to tell."""

    metrics: dict[str, float]
    curves: Mapping[str, Array]  # under their names in MLflow
    verdict: tuple[str, ...]
    warnings: list[str]
    files: list[Path]
    run_id: str = ""
    unlogged: str = ""  # why the store does not have the run

    @property
    def misfit(self) -> str:
        """The warning, if the answer does not reproject."""
        return next((message for message in self.warnings if MISFIT in message), "")


@keeping_tracebacks()
def prepare(job: Job, directory: Path | None = None) -> Prepared:
    """Check the cheap settings, build the method and load the scene.

    Relative paths count from the working directory. If the method is to run in another `directory`, as under
    `hydra.job.chdir`, the paths among its settings are made absolute.
    """
    settings, directory = job.settings, directory or Path.cwd()
    check_scene_settings(job)
    require_integer("seed", settings["seed"], 0)
    check_names(settings["metrics"]["names"])
    requested(settings["export"])
    version = method_version(job)
    method = _built_method(job, directory)
    scene = as_the_job_sees(clean := clean_scene(job), job)
    check_exports(requested(settings["export"]), scene, settings)
    method, scene_files = _for_scene(method, job.scene_folder(scene.name))
    arguments = arguments_for(settings, scene)

    names = repr((scene.point_names, scene.joint_names, scene.body_names, scene.up))
    identity = {
        "code_version": version.code,
        "files_checksum": version.files,
        "data_checksum": scene.checksum(),
        "names_checksum": hashlib.sha256(names.encode()).hexdigest()[:16],
        "scene_files_checksum": scene_files,
    }
    if isinstance(arguments["model"], BodyModel):
        identity["model_checksum"] = arguments["model"].checksum()
    known = (name for name in ("labels", "activities", "intrinsics", "skeleton") if getattr(scene, name) is not None)
    facts = {"scene": scene.name, "origin": scene.origin, "scene_has": " ".join(known), **environment()}
    facts["data_version"] = "" if scene_files else dataset_version(job)
    if job.training is not None and (declared := Declarations.of(method)).fit is not None:
        identity["training_checksum"] = training_checksum(job.training, clean, declared.supervised)
        facts["trained_on"] = "scenes" if declared.supervised else "tracks"
        facts["training_scenes"] = str(len(job.training.scenes))
        facts["data_version"] = ""  # only loading the training scenes shows whether they have changed
    return Prepared(job, method, scene, arguments, directory, identity, facts)


def _built_method(job: Job, directory: Path) -> Method:
    """Build the job's method, to run in this directory. A network that it creates gets its weights from the seed."""
    settings = job.settings["method"]
    if directory != Path.cwd():
        settings = map_texts(lambda key, text: str(path_named_by(key, text) or text), settings)
    has_pytorch = "torch" in sys.modules
    with seeded_pytorch(job.settings["seed"]):
        method: Method = build(settings)
    if not has_pytorch and "torch" in sys.modules:  # it came with the method's module, too late for the seed
        return _built_method(job, directory)
    return method


def _for_scene(method: Method, scene_folder: str) -> tuple[Method, str]:
    """Return the method to use on one scene, and a hash of the files that it names for this scene alone."""
    general = Declarations.of(method)
    method = general.for_scene(scene_folder) if general.for_scene else method
    declared = Declarations.of(method)
    declared.check_available()
    if not (general.named_files and declared.named_files):
        return method, ""
    general_files = {Path(path).absolute() for path in general.named_files()}
    files_hash(general_files)  # raises if they are too many to watch
    return method, files_hash(
        path for path in map(Path, declared.named_files()) if path.absolute() not in general_files
    )


def solve(prepared: Prepared, folder: Path | None, scratch: Path, progress: Progress = silent) -> Finished:
    """Solve and score a job, and write its files into `folder`. Its scene goes to `scratch`.

    Without a folder, the files go there too, and the shape has single precision, which halves the store.
    """
    job, scene, method = prepared.job, prepared.scene, prepared.method
    of_training, curves = {}, {}
    if checksum := prepared.identity.get("training_checksum"):
        progress("training", 0, 1)
        with keeping_tracebacks():
            method, seconds, losses = trained_method(job, checksum, partial(_built_method, job, Path.cwd()))
            method = _for_scene(method, job.scene_folder(scene.name))[0]
        of_training = {"training_seconds": seconds}
        curves = {f"training/{name}": loss for name, loss in losses.items()}
    with keeping_tracebacks(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReconstructionWarning)
        # Left to itself, `reconstruct` would spell the settings in its messages for a Python caller.
        with chdir(prepared.directory), spelled_for(Interface.HYDRA), measured() as cost:
            result = reconstruct(scene.tracks, method=method, progress=progress, **prepared.arguments)
        result = storable(result)
        output = output_of(job, scene, result)
        cost["solve_seconds"] += seconds_saved()
        metrics = evaluate(result, scene, job.settings["metrics"]["names"]) | _sizes(result) | cost | of_training
    # A method's own figure must not pass for a measured one.
    taken = {*metrics, *METRICS}
    metrics |= {f"detail_{name}" if name in taken else name: value for name, value in result.details.items()}
    messages = [str(warning.message) for warning in caught if warning.category is ReconstructionWarning]
    messages = [message for message in messages if message not in result.verdict]
    if method_version(job).files != prepared.identity["files_checksum"]:
        print(f"warning: {job.name}: {CHANGED_FILES}", file=sys.stderr, flush=True)
    if folder is None:
        folder = scratch
        output = replace(output, result=replace(result, shape=result.shape.astype(np.float32)))
    kinds = export_kinds(job)
    files = write_outputs(folder, job, replace(output, warnings=tuple(messages), progress=progress), metrics)
    save_scene(scratch / SCENE_FILE, scene)
    messages += export_warnings(kinds, output, folder)
    in_metres = any_in_metres(kinds)
    measures = output.measures(in_metres) if in_metres or "csv" in kinds else []
    curves |= {f"residual/{name}": history for name, history in result.residuals.items()}
    return Finished(metrics, curves, (*named_verdict(result, scene), *measures), messages, files)


def _sizes(result: Reconstruction) -> dict[str, float]:
    """Count what a result holds, for its metrics."""
    frames, _, points = result.shape.shape
    sizes = {"frames": frames, "points": points, "converged": int(result.converged)}
    for name, labels in (("bodies", result.labels), ("activities", result.activities)):
        if labels is not None:
            sizes[name] = len(np.unique(labels))
    if result.rejected is not None:
        sizes["rejected_share"] = float(result.rejected.mean())
    if result.noise is not None:
        sizes["noise"] = float(result.noise.mean())
    if result.residuals:
        sizes["final_residual"] = max(float(history[-1]) for history in result.residuals.values())
    return sizes
