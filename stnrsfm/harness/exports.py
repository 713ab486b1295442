"""The reconstruction in formats that other programs read."""

import csv
import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from scipy.io import savemat

from stnrsfm.errors import require_choice
from stnrsfm.formats.meshes import ply_bytes
from stnrsfm.numerics import Array
from stnrsfm.report.animation import write_gif
from stnrsfm.report.escaping import spreadsheet_text
from stnrsfm.report.style import colour
from stnrsfm.report.views import view_of
from stnrsfm.scene import Reconstruction, Scene
from stnrsfm.storage import atomic_path


def _labels(result: Reconstruction) -> Array:
    return np.zeros(result.shape.shape[2], dtype=int) if result.labels is None else result.labels


def _mat(path: Path, result: Reconstruction, scene: Scene) -> None:
    variables = {"shape": result.shape, "rotations": result.rotations, "labels": _labels(result)}
    if scene.point_names:
        variables["point_names"] = np.array(scene.point_names, dtype=object)
    savemat(path, variables)


def _csv(path: Path, result: Reconstruction, scene: Scene) -> None:
    frames, _, points = result.shape.shape
    names = [spreadsheet_text(name) for name in scene.point_names or map(str, range(points))]
    numbers = range(frames) if scene.frame_numbers is None else scene.frame_numbers
    seen = np.asarray(~np.isnan(scene.tracks).any(axis=1), dtype=int)
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark to read UTF-8
        writer = csv.writer(file)
        writer.writerow(["frame", "point", "x", "y", "z", "body", "seen"])
        for number, shape, flags in zip(numbers, result.shape, seen, strict=True):
            writer.writerows(zip([number] * points, names, *shape.tolist(), _labels(result), flags, strict=True))


def _ply(path: Path, result: Reconstruction, scene: Scene) -> None:
    colours = np.round(255 * np.array([to_rgb(colour(label)) for label in _labels(result)]))
    path.mkdir()
    for frame, shape in enumerate(result.shape):
        (path / f"frame_{frame:05}.ply").write_bytes(ply_bytes(shape, colours))


def _gif(path: Path, result: Reconstruction, scene: Scene) -> None:
    write_gif(path, view_of(result, scene), scene.title)


WRITERS: dict[str, tuple[str, Callable[[Path, Reconstruction, Scene], None]]] = {
    "mat": ("reconstruction.mat", _mat),
    "csv": ("reconstruction.csv", _csv),
    "ply": ("reconstruction_ply", _ply),
    "gif": ("reconstruction.gif", _gif),
}


def requested(setting: str | list[str] | None) -> list[str]:
    """The formats that the `export` setting names."""
    kinds = setting if isinstance(setting, list) else [] if setting is None else [setting]
    for kind in kinds:
        require_choice("export", kind, *WRITERS)
    return kinds


def export(kind: str, folder: Path, result: Reconstruction, scene: Scene) -> Path:
    """Write one format into the run's folder, and return its path."""
    name, write = WRITERS[kind]
    path = folder / name
    with atomic_path(path) as scratch:
        write(scratch, result, scene)
        if path.is_dir():  # a folder cannot be replaced in one step; keep what else the user put there
            for other in path.iterdir():
                if not other.match("frame_*.ply"):
                    other.rename(scratch / other.name)
            shutil.rmtree(path)
    return path
