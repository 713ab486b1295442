"""The files of one run."""

import json
import math
import sys
from collections.abc import Mapping
from pathlib import Path

import yaml
from omegaconf import OmegaConf

from stnrsfm.api.measuring.unit import usable_unit
from stnrsfm.exports.writers import WRITERS, export_all, requested, set_result_aside
from stnrsfm.harness.jobs.job import Job, shareable_settings
from stnrsfm.harness.jobs.method_names import PAPER_NAMES
from stnrsfm.harness.places import results_folder
from stnrsfm.io.output.atomic import defer_replace_errors
from stnrsfm.io.output.output_folder import foreign_files, sole_writer, writing_into
from stnrsfm.io.output.own_files import RESULT, source_of
from stnrsfm.io.output.results import load_result, named, save_result
from stnrsfm.io.output.terminal import printable
from stnrsfm.pictures.subject import Output
from stnrsfm.scene import Reconstruction, Scene

METRICS_FILE, CONFIG_FILE, AFFINITY_FILE = "metrics.json", "config.yaml", "affinity.png"


def sweep_folder(job: Job) -> Path:
    """Return the folder of a job in a sweep."""
    return Path(str(job.settings["output_dir"] or results_folder() / "runs")).expanduser().absolute() / job.name


def output_of(job: Job, scene: Scene, result: Reconstruction) -> Output:
    """Gather what the pictures and exports of a run need."""
    unit = usable_unit(result, scene, job.settings["length"], job.settings["body_size"])
    method = PAPER_NAMES.get(job.method, job.method)
    return Output(result, scene, f"{method} on {scene.title}", job.settings["fps"], unit)


def export_kinds(job: Job) -> list[str]:
    """List the formats that a job writes: those that it asks for, its picture, and the overlay on its video."""
    kinds = ["png"] if job.settings["pictures"] else []
    kinds += requested(job.settings["export"])
    if job.settings["dataset"].get("video"):
        kinds.append("overlay")
    return list(dict.fromkeys(kinds))


def write_outputs(folder: Path, job: Job, output: Output, metrics: Mapping[str, float]) -> list[Path]:
    """Write a run's files, and return their paths. The numbers come first, so a failure in drawing loses nothing."""
    result = output.noted_result
    finite = {name: value if math.isfinite(value) else None for name, value in metrics.items()}  # JSON has no NaN
    with sole_writer(folder), defer_replace_errors():
        if source_of(folder) is not None or foreign_files(folder, [RESULT]):  # the store may not have that result
            source = job.settings["dataset"].get("path")
            aside = set_result_aside(folder, Path(str(source)).expanduser() if source else None)
            print(printable(f"warning: {folder} held another result, which is now in {aside}"), file=sys.stderr)
        with writing_into(folder) as scratch:
            save_result(scratch / RESULT, named(result, output.scene))
            (scratch / METRICS_FILE).write_text(json.dumps(finite, indent=2) + "\n", encoding="utf-8")
            (scratch / CONFIG_FILE).write_text(OmegaConf.to_yaml(shareable_settings(job.settings)), encoding="utf-8")
        paths = [folder / name for name in (RESULT, METRICS_FILE, CONFIG_FILE)]
        paths += export_all(export_kinds(job), folder, output)
        has_affinity = result.spatial_affinity is not None or result.temporal_affinity is not None
        if job.settings["pictures"] and has_affinity:
            from stnrsfm.pictures.affinity import affinity_figure  # matplotlib is slow to import
            from stnrsfm.pictures.plots import save

            if figure := affinity_figure([(output.title, output.result, output.scene)]):
                with writing_into(folder) as scratch:
                    save(figure, scratch / AFFINITY_FILE)
                paths.append(folder / AFFINITY_FILE)
    return paths


def restore_outputs(folder: Path, job: Job, scene: Scene, result_file: Path, metrics_file: Path) -> None:
    """Write a job's files from the result and the metrics of a finished run."""
    stored = json.loads(metrics_file.read_bytes())
    metrics = {name: math.nan if value is None else value for name, value in stored.items()}
    write_outputs(folder, job, output_of(job, scene, load_result(result_file)), metrics)


def lacks_outputs(job: Job, metrics: Mapping[str, float]) -> bool:
    """Tell whether a sweep's job asks for a folder or exports that the run with these metrics has not filled."""
    if job.settings["output_dir"] is None and not job.settings["export"]:
        return False
    folder = sweep_folder(job)
    try:
        written = yaml.safe_load((folder / CONFIG_FILE).read_bytes())
        same_run = math.isclose(
            json.loads((folder / METRICS_FILE).read_bytes())["solve_seconds"], metrics["solve_seconds"]
        )
        same_units = all(written.get(key) == job.settings[key] for key in ("fps", "length", "body_size"))
    except (OSError, ValueError, KeyError, AttributeError, yaml.YAMLError):
        return True
    names = [RESULT, *(WRITERS[kind][0] for kind in export_kinds(job))]
    return not (same_run and same_units and all((folder / name).exists() for name in names))
