"""The reconstruction in formats that people and other programs read."""

from collections.abc import Callable, Sequence
from pathlib import Path

from stnrsfm.errors import InputError, require_choice, require_number
from stnrsfm.exports.clouds import merge_clouds, write_clouds
from stnrsfm.exports.gltf import write_gltf
from stnrsfm.exports.markers import check_c3d, renamed_markers, write_c3d, write_trc
from stnrsfm.exports.tables import write_csv, write_mat
from stnrsfm.io.atomic import atomic_path, scratch_folder
from stnrsfm.io.guards import listed
from stnrsfm.pictures.animation import write_gif
from stnrsfm.pictures.player import write_player
from stnrsfm.pictures.still import write_picture
from stnrsfm.pictures.subject import FPS, Output
from stnrsfm.scene import Scene

WRITERS: dict[str, tuple[str, Callable[[Path, Output], None]]] = {
    "csv": ("reconstruction.csv", write_csv),
    "mat": ("reconstruction.mat", write_mat),
    "ply": ("reconstruction_ply", write_clouds),
    "trc": ("reconstruction.trc", write_trc),
    "c3d": ("reconstruction.c3d", write_c3d),
    "gltf": ("reconstruction.glb", write_gltf),
    "png": ("reconstruction.png", write_picture),
    "gif": ("reconstruction.gif", write_gif),
    "html": ("player.html", write_player),
}
IN_METRES = ("trc", "c3d", "gltf")


def requested(setting: str | list[str] | None) -> list[str]:
    """The formats that the `export` setting names."""
    kinds = setting if isinstance(setting, list) else [] if setting is None else [setting]
    for kind in kinds:
        require_choice("export", kind, *WRITERS)
    return kinds


def check_exports(kinds: Sequence[str], scene: Scene | None, fps: float | None, body_size: float) -> None:
    """Fail before the solve rather than after it."""
    require_number("fps", FPS if fps is None else fps, 0, above=True)
    require_number("body_size", body_size, 0, above=True)
    if scene is not None and "c3d" in kinds:
        check_c3d(scene)


def export_warnings(kinds: Sequence[str], scene: Scene, folder: Path) -> list[str]:
    """What a user must know about the folder once these formats are in it."""
    warnings = []
    if (markers := [kind for kind in kinds if kind in ("trc", "c3d")]) and (renamed := renamed_markers(scene)):
        warnings.append(f"the markers of {' and '.join(markers)} need names in ASCII, so {listed(renamed, 255)}")
    if older := [name for kind, (name, _) in WRITERS.items() if kind not in kinds and (folder / name).exists()]:
        warnings.append(f"{folder} also holds {', '.join(older)} from an earlier run, and not from this one")
    return warnings


def export(kind: str, folder: Path, output: Output) -> Path:
    """Write one format into the run's folder, and return its path. Nothing else there is touched."""
    name, write = WRITERS[kind]
    path = folder / name
    if path.exists() and path.is_dir() != (write is write_clouds):
        raise InputError(f"{path} is in the way; move it, or write elsewhere")
    if path.is_dir():
        with scratch_folder(path) as inside:  # `path` may link to another disk
            write(inside / name, output)
            merge_clouds(inside / name, path)
    else:
        with atomic_path(path) as scratch:
            write(scratch, output)
    return path
