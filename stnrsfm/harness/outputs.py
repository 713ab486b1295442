"""The files of one run."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import yaml
from omegaconf import OmegaConf

from stnrsfm.api.unit import unit_or_assumed
from stnrsfm.exports.earlier import move_to_earlier
from stnrsfm.exports.writers import WRITERS, export, requested
from stnrsfm.harness.config import Job
from stnrsfm.io.atomic import despite_open_files, write_text
from stnrsfm.io.locking import sole_writer
from stnrsfm.io.own_files import source_of
from stnrsfm.io.results import named, save_result
from stnrsfm.pictures.subject import Output
from stnrsfm.scene import Reconstruction, Scene


def caption(job: Job, scene: Scene) -> str:
    """The method and the scene."""
    return f"{job.method} on {scene.title}"


def output_of(job: Job, scene: Scene, result: Reconstruction) -> Output:
    settings = job.settings
    unit = unit_or_assumed(result, scene, settings["length"], settings["body_size"])
    return Output(result, scene, caption(job, scene), settings["fps"], unit)


@contextmanager
def held_folder(folder: Path, job: Job) -> Iterator[list[str]]:
    """For this job alone. A result of the command `stnrsfm` is in no store, so it moves aside. Gives the warnings."""
    with sole_writer(folder), despite_open_files():
        warnings = []
        if source_of(folder) is not None:
            source = job.settings["dataset"].get("path")
            aside = move_to_earlier(folder, Path(str(source)).expanduser() if source else None)
            warnings.append(f"{folder} held a result of the command stnrsfm, and that is now in {aside}")
        yield warnings


def write_outputs(folder: Path, job: Job, output: Output, metrics: Mapping[str, float]) -> list[Path]:
    """Into a `held_folder`. The numbers come first, so that a failure in drawing loses nothing. Returns the paths."""
    paths, result = [folder / name for name in ("result.npz", "metrics.json", "config.yaml")], output.result
    save_result(paths[0], named(result if output.unit.setting is None else output.unit.noted_in(result), output.scene))
    finite = {name: value if math.isfinite(value) else None for name, value in metrics.items()}  # JSON has no NaN
    write_text(paths[1], json.dumps(finite, indent=2, allow_nan=False) + "\n")
    write_text(paths[2], OmegaConf.to_yaml(job.settings))
    paths += [export(kind, folder, output) for kind in export_kinds(job)]
    if job.settings["pictures"]:
        from stnrsfm.harness.report.affinity import affinity_figure
        from stnrsfm.harness.report.style import save

        if (figure := affinity_figure({output.title: (result, output.scene)})) is not None:
            paths.append(folder / "affinity.png")
            save(figure, paths[-1])
    return paths


def has_outputs(folder: Path, job: Job, metrics: Mapping[str, float]) -> bool:
    """Whether the folder holds all that the job asks for, from the run that has these metrics."""
    try:
        written, seconds = (
            yaml.safe_load((folder / "config.yaml").read_bytes()),
            json.loads((folder / "metrics.json").read_bytes())["solve_seconds"],
        )
    except (OSError, ValueError, KeyError, yaml.YAMLError):
        return False
    names = ["result.npz", *(WRITERS[kind][0] for kind in export_kinds(job))]
    alike = isinstance(written, dict) and all(
        written.get(key, job.settings[key]) == job.settings[key] for key in ("fps", "length", "body_size")
    )
    return alike and math.isclose(seconds, metrics["solve_seconds"]) and all((folder / name).exists() for name in names)


def export_kinds(job: Job) -> list[str]:
    implied = ["png"] * bool(job.settings["pictures"]) + ["overlay"] * bool(job.settings["dataset"].get("video"))
    return list(dict.fromkeys(requested(job.settings["export"]) + implied))
