"""The reconstruction in formats that other programs read."""

import csv
import shutil
from collections.abc import Callable
from itertools import compress
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from scipy.io import savemat

from stnrsfm.errors import require_choice
from stnrsfm.formats.motion.meshes import ply_bytes
from stnrsfm.numerics import Array
from stnrsfm.output.animation import write_gif
from stnrsfm.output.escaping import spreadsheet_text
from stnrsfm.output.storage import atomic_path
from stnrsfm.output.style import colour
from stnrsfm.output.views import view_of
from stnrsfm.scene import Reconstruction, Scene


def _positions(result: Reconstruction) -> Array:
    """A pinhole camera knows where the bodies are, so its points are not centred."""
    return result.shape if result.translations is None else result.in_camera()


def _mat(path: Path, result: Reconstruction, scene: Scene) -> None:
    shape = np.where(result.in_view()[:, None], result.shape, np.nan)
    variables = {"shape": shape, "rotations": result.rotations, "labels": result.body_of_each_point()}
    for name in ("translations", "intrinsics", "rejected", "present", "depth_uncertainty"):
        if getattr(result, name) is not None:
            variables[name] = getattr(result, name)
    if result.verdict:
        variables["verdict"] = np.array(result.verdict, dtype=object)
    if scene.point_names:
        variables["point_names"] = np.array(scene.point_names, dtype=object)
    savemat(path, variables)


def _csv(path: Path, result: Reconstruction, scene: Scene) -> None:
    frames, _, points = result.shape.shape
    names = [spreadsheet_text(name) for name in scene.point_names or map(str, range(points))]
    numbers = range(frames) if scene.frame_numbers is None else scene.frame_numbers
    more: dict[str, Array] = {"seen": np.where(np.isnan(scene.tracks).any(axis=1), 0, 1)}
    if result.rejected is not None:
        more["rejected"] = result.rejected.astype(int)
    if result.depth_uncertainty is not None:
        more["depth_uncertainty"] = result.depth_uncertainty
    labels = result.body_of_each_point()
    if "reliable_0" in result.details:
        more["reliable"] = np.tile([int(result.details[f"reliable_{label}"]) for label in labels], (frames, 1))
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark to read UTF-8
        writer = csv.writer(file)
        writer.writerow(["frame", "point", "x", "y", "z", "body", *more])
        for number, shape, present, *rest in zip(
            numbers, _positions(result), result.in_view(), *more.values(), strict=True
        ):
            rows = zip([number] * points, names, *shape.tolist(), labels, *rest, strict=True)
            writer.writerows(compress(rows, present))


def _ply(path: Path, result: Reconstruction, scene: Scene) -> None:
    colours = np.round(255 * np.array([to_rgb(colour(label)) for label in result.body_of_each_point()]))
    path.mkdir()
    for frame, (shape, present) in enumerate(zip(_positions(result), result.in_view(), strict=True)):
        (path / f"frame_{frame:05}.ply").write_bytes(ply_bytes(shape[:, present], colours[present]))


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
