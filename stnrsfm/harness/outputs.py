"""The files of one run."""

import json
from pathlib import Path

from omegaconf import OmegaConf

from stnrsfm.harness.config import Job
from stnrsfm.output.exports import export, requested
from stnrsfm.output.pictures import affinity_figure, reconstruction_figure
from stnrsfm.output.storage import save_result, write_text
from stnrsfm.output.style import save
from stnrsfm.output.views import view_of
from stnrsfm.scene import Reconstruction, Scene


def caption(job: Job, scene: Scene) -> str:
    """The method and the scene."""
    return f"{job.method} on {scene.title}"


def write_outputs(
    folder: Path, job: Job, scene: Scene, result: Reconstruction, metrics: dict[str, float]
) -> list[Path]:
    """Write the numbers first, so that a failure in drawing loses nothing. Returns the paths."""
    paths = [folder / name for name in ("result.npz", "metrics.json", "config.yaml")]
    save_result(paths[0], result)
    write_text(paths[1], json.dumps(metrics, indent=2, allow_nan=False) + "\n")
    write_text(paths[2], OmegaConf.to_yaml(job.settings))
    paths += [export(kind, folder, result, scene) for kind in requested(job.settings["export"])]
    if job.settings["pictures"]:
        title = caption(job, scene)
        figures = {
            "reconstruction.png": reconstruction_figure(view_of(result, scene), title),
            "affinity.png": affinity_figure(result, title),
        }
        for name, figure in figures.items():
            if figure is not None:
                save(figure, folder / name)
                paths.append(folder / name)
    return paths
