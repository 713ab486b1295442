"""The files of one run."""

import json
from pathlib import Path

from omegaconf import OmegaConf

from stnrsfm.harness.config import Job
from stnrsfm.output.exports import export, requested
from stnrsfm.output.storage import save_named_result, write_text
from stnrsfm.output.subject import Output
from stnrsfm.report.affinity import affinity_figure
from stnrsfm.report.style import save
from stnrsfm.scene import Reconstruction, Scene


def caption(job: Job, scene: Scene) -> str:
    """The method and the scene."""
    return f"{job.method} on {scene.title}"


def write_outputs(
    folder: Path, job: Job, scene: Scene, result: Reconstruction, metrics: dict[str, float]
) -> list[Path]:
    """Write the numbers first, so that a failure in drawing loses nothing. Returns the paths."""
    paths = [folder / name for name in ("result.npz", "metrics.json", "config.yaml")]
    save_named_result(paths[0], result, scene)
    write_text(paths[1], json.dumps(metrics, indent=2, allow_nan=False) + "\n")
    write_text(paths[2], OmegaConf.to_yaml(job.settings))
    settings, title = job.settings, caption(job, scene)
    output = Output(result, scene, title, settings["fps"], settings["body_size"])
    kinds = dict.fromkeys(requested(settings["export"]) + ["png"] * bool(settings["pictures"]))
    paths += [export(kind, folder, output) for kind in kinds]
    if settings["pictures"] and (figure := affinity_figure(result, title)) is not None:
        paths.append(folder / "affinity.png")
        save(figure, paths[-1])
    return paths
