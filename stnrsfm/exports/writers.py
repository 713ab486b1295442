"""The reconstruction in formats that people and other programs read."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.api.angles import joints_of_people
from stnrsfm.api.measuring.timeline import Timeline
from stnrsfm.api.measuring.unit import check_unit
from stnrsfm.errors import InputError, require_choice, require_number
from stnrsfm.exports.clouds import write_clouds
from stnrsfm.exports.gltf import not_to_scale, write_gltf
from stnrsfm.exports.markers import (
    LATEST_C3D_START,
    MOST_C3D_POINTS,
    first_frame,
    renamed_markers,
    resampling_note,
    write_c3d,
    write_trc,
)
from stnrsfm.exports.nwb import MOST_NWB_POINTS, write_nwb
from stnrsfm.exports.tables import write_angles, write_csv, write_mat
from stnrsfm.io.guards import listed
from stnrsfm.io.output.output_folder import move_to_earlier, writing_into, written_files
from stnrsfm.io.output.own_files import RESULT
from stnrsfm.messages import spell
from stnrsfm.models.keypoints import are_a_persons
from stnrsfm.pictures.angles import write_angle_plot
from stnrsfm.pictures.animation import write_gif
from stnrsfm.pictures.overlay import write_overlay
from stnrsfm.pictures.player import write_player
from stnrsfm.pictures.still import write_picture
from stnrsfm.pictures.subject import Output
from stnrsfm.scene import Scene

WRITERS: dict[str, tuple[str, Callable[[Path, Output], None]]] = {
    "csv": ("reconstruction.csv", write_csv),
    "mat": ("reconstruction.mat", write_mat),
    "ply": ("reconstruction_ply", write_clouds),
    "trc": ("reconstruction.trc", write_trc),
    "c3d": ("reconstruction.c3d", write_c3d),
    "gltf": ("reconstruction.glb", write_gltf),
    "nwb": ("reconstruction.nwb", write_nwb),
    "angles": ("angles.csv", write_angles),
    "angle_plot": ("angles.png", write_angle_plot),
    "png": ("reconstruction.png", write_picture),
    "gif": ("reconstruction.gif", write_gif),
    "html": ("player.html", write_player),
    "overlay": ("overlay.mp4", write_overlay),
}
OF_PEOPLE_ONLY = ("angles", "angle_plot")
IN_METRES_AND_SECONDS = ("trc", "c3d", "nwb")
MOST_POINTS = {"c3d": MOST_C3D_POINTS, "nwb": MOST_NWB_POINTS}


def requested(setting: str | list[str] | None) -> list[str]:
    """Check the `export` setting, and return the formats that it names."""
    if setting is None:
        return []
    kinds = setting if isinstance(setting, list) else [setting]
    for kind in kinds:
        require_choice("export", kind, *WRITERS)
    return kinds


def check_exports(kinds: Sequence[str], scene: Scene | None, settings: Mapping[str, Any]) -> None:
    """Fail before the solve rather than after it. The `settings` are those of the command or the run."""
    if settings["fps"] is not None:
        require_number("fps", settings["fps"], 0, above=True)
    check_unit(scene, settings["length"], settings["body_size"])
    if scene is None:
        return
    points = scene.tracks.shape[2]
    for kind, most in MOST_POINTS.items():
        if kind in kinds and points > most:
            raise InputError(
                f"the {kind} export holds at most {most} points, and there are {points}; "
                f"set {spell('dataset.points', most)}, or export trc"
            )
    if "overlay" in kinds and scene.video is None:
        raise InputError(f"the overlay needs the footage; set {spell('dataset.video')}")
    labels = np.zeros(points, int) if scene.labels is None else scene.labels
    if set(kinds) & set(OF_PEOPLE_ONLY) and not any(joints_of_people(scene, labels)):
        raise InputError(
            f"angles need a person whose joints have names; for numbered points, set {spell('dataset.keypoints')}"
        )
    if measuring := [kind for kind in kinds if kind in IN_METRES_AND_SECONDS]:
        _check_measures(measuring, scene, settings)


def _missing_metres() -> str:
    return (
        f"metres, which are estimated only for people whom the model person fits (set {spell('length')} or "
        f"{spell('body_size')})"
    )


def _check_measures(kinds: Sequence[str], scene: Scene, settings: Mapping[str, Any]) -> None:
    """Refuse formats that would need a made-up rate or size, and name all that is missing."""
    timeline, missing = Timeline.of(scene, settings["fps"]), []
    if not timeline.is_known:
        missing.append(f"the frame rate, which the input does not give (set {spell('fps')})")
    may_be_people = settings["model"] in ("auto", "person") and are_a_persons(
        scene.joint_names or scene.point_names or ()
    )
    if settings["length"] is None and settings["body_size"] is None and not may_be_people:
        missing.append(_missing_metres())
    if missing:
        raise InputError(f"the export to {', '.join(kinds)} needs {' and '.join(missing)}")
    if "c3d" in kinds and (first := first_frame(timeline)) > LATEST_C3D_START:
        raise InputError(
            f"the c3d export would begin with frame {first:,}, and its readers take none after {LATEST_C3D_START:,}; "
            "export trc"
        )


def any_in_metres(kinds: Sequence[str]) -> bool:
    """Tell whether one of these formats is in metres even without a floor."""
    return not {*IN_METRES_AND_SECONDS, "gltf"}.isdisjoint(kinds)


def offered(output: Output) -> list[str]:
    """List the formats that this result gets without asking: angles for people, and an overlay for a video."""
    kinds: list[str] = []
    if any(joints_of_people(output.scene, output.result.body_of_each_point())):
        kinds += OF_PEOPLE_ONLY
    if output.scene.video is not None:
        kinds.append("overlay")
    return kinds


def export_warnings(kinds: Sequence[str], output: Output, folder: Path) -> list[str]:
    """Return the warnings that writing these formats into the folder calls for."""
    warnings = []
    if (markers := [kind for kind in kinds if kind in ("trc", "c3d")]) and (renamed := renamed_markers(output.scene)):
        warnings.append(f"the markers of {' and '.join(markers)} need names in ASCII, so {listed(renamed, 255)}")
    if markers and (note := resampling_note(output.timeline)):
        warnings.append(note)
    if "gltf" in kinds and output.unit is None:
        warnings.append(f"reconstruction.glb: {not_to_scale()}")
    if older := [name for kind, (name, _) in WRITERS.items() if kind not in kinds and (folder / name).exists()]:
        warnings.append(f"{folder} also holds {', '.join(older)} from an earlier run, and not from this one")
    return warnings


def export_all(kinds: Sequence[str], folder: Path, output: Output) -> list[Path]:
    """Write these formats. If some need metres that the result turns out to lack, write the others and then raise."""
    lacking = [kind for kind in kinds if kind in IN_METRES_AND_SECONDS and output.unit is None]
    paths = [export(kind, folder, output) for kind in kinds if kind not in lacking]
    if lacking:
        raise InputError(f"the result is in {folder}, but the export to {', '.join(lacking)} needs {_missing_metres()}")
    return paths


def export(kind: str, folder: Path, output: Output) -> Path:
    """Write one format into the run's folder, and return its path. Nothing else there is touched."""
    name, write = WRITERS[kind]
    path = folder / name
    if write is not write_clouds:
        with writing_into(folder) as scratch:
            write(scratch / name, output)
    elif path.is_file():
        raise InputError(f"{path} is in the way; move it, or write elsewhere")
    else:
        with writing_into(path, obsolete=written_files(path)) as scratch:  # an earlier take may have been longer
            write(scratch, output)
    return path


def set_result_aside(folder: Path, source: Path | None) -> Path:
    """Move the folder's result and its exports to a subfolder, and return that. The input, `source`, never moves."""
    names = [name for name in (*(name for name, _ in WRITERS.values()), RESULT) if (folder / name).exists()]
    if source is not None and source.exists():
        names = [name for name in names if not (folder / name).samefile(source)]
    return move_to_earlier(folder, names)
