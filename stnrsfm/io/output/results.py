"""Reading and writing result.npz and scene.npz."""

import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.body_figures import from_details
from stnrsfm.errors import InputError, warn
from stnrsfm.io.names import body_names, named_verdict
from stnrsfm.io.output.atomic import atomic_path
from stnrsfm.numerics import Array
from stnrsfm.scene import SCENE_ARRAYS, Reconstruction, Scene

RESULT_FORMAT_VERSION = 1
_ARRAYS = (
    *("shape", "rotations", "labels", "activities", "spatial_affinity", "temporal_affinity"),
    *("translations", "intrinsics", "distortion", "rejected", "present", "noise", "skeleton", "depth_uncertainty"),
    *("floor", "frame_errors", "reliable_frames"),
)
_SCENE = ("name", "origin", "y_down", "frame_numbers", "fisheye", *SCENE_ARRAYS)
_SCENE_NAMES = ("point_names", "body_names")
_OF_POINTS = ("point_names", "joint_names", "colours")  # what a result keeps of its input


def storable(result: Reconstruction) -> Reconstruction:
    """Convert a result's details to plain numbers and its residuals to series. Drop the rest, with a warning."""

    def numbers(entries: Mapping[str, Any], kind: str, axes: int) -> Iterator[tuple[str, Array]]:
        for name, value in entries.items():
            with suppress(ValueError):
                array = np.asarray(value)
                if array.dtype.kind in "biuf" and (array.size == 1 or (array.ndim == axes and array.size)):
                    yield str(name), array.astype(float if array.dtype.kind == "f" else int).ravel()
                    continue
            warn(f"the {kind} {name!r} is not {'a series of numbers' if axes else 'one number'}, so it is not stored")

    details = {name: value.item() for name, value in numbers(result.details, "detail", 0)}
    return replace(result, details=details, residuals=dict(numbers(result.residuals, "residual", 1)))


def named(result: Reconstruction, scene: Scene, source: str | None = None) -> Reconstruction:
    """Add the scene's names and frame numbers to a result, since a reader may have sorted or dropped points."""
    bodies = tuple(body_names(result, scene).values()) if scene.body_names else None
    of_the_scene: dict[str, Any] = {name: getattr(scene, name) for name in (*_OF_POINTS, "frame_numbers")}
    return replace(result, **of_the_scene, body_names=bodies, verdict=named_verdict(result, scene), source=source)


def save_result(path: str | os.PathLike[str], result: Reconstruction) -> None:
    """Write a reconstruction as result.npz. docs/outputs.md lists the keys."""
    result, (frames, _, points) = storable(result), result.shape.shape
    arrays: dict[str, Any] = {name: getattr(result, name) for name in _ARRAYS if getattr(result, name) is not None}
    arrays |= {f"residual_{name}": history for name, history in result.residuals.items()}
    arrays |= {f"detail_{name}": value for name, value in result.details.items()}
    if result.verdict:
        arrays["verdict"] = np.array(result.verdict)
    if result.source:
        arrays["source"] = result.source
    if result.fisheye:
        arrays["fisheye"] = True
    counts = {"frame_numbers": frames, "body_names": len(np.unique(result.body_of_each_point()))}
    for name, count in (dict.fromkeys(_OF_POINTS, points) | counts).items():
        if (values := getattr(result, name)) is not None and len(values) == count:
            arrays[name] = np.array(values)
        elif values is not None:
            warn(f"{name} has {len(values)} entries where the result has {count}, so it is not stored")
    with atomic_path(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez(file, format_version=RESULT_FORMAT_VERSION, converged=result.converged, **arrays)


def load_result(path: str | os.PathLike[str]) -> Reconstruction:
    """Read a result.npz that this or an earlier release wrote."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
        version = int(arrays["format_version"])
        converged = bool(arrays["converged"])
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a readable result.npz: {error}") from None
    if version > RESULT_FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade stnrsfm to read it")

    def prefixed(prefix: str) -> dict[str, Any]:
        return {key.removeprefix(prefix): value for key, value in arrays.items() if key.startswith(prefix)}

    names: dict[str, Any] = {
        name: tuple(map(str, arrays[name])) for name in (*_SCENE_NAMES, "joint_names") if name in arrays
    }
    details = {name: float(value) for name, value in prefixed("detail_").items()}
    return Reconstruction(
        **{name: arrays[name] for name in (*_ARRAYS, "frame_numbers", "colours") if name in arrays},
        **names,
        source=str(arrays["source"]) if "source" in arrays else None,
        residuals=prefixed("residual_"),
        converged=converged,
        fisheye=bool(arrays.get("fisheye", False)),
        verdict=tuple(map(str, arrays.get("verdict", ()))),
        details=details,
        body_figures=from_details(details, np.unique(arrays.get("labels", 0)).tolist()),
    )


def save_scene(path: Path, scene: Scene) -> None:
    """Write a scene in the layout that `dataset=file` reads, at single precision."""
    arrays: dict[str, Any] = {name: getattr(scene, name) for name in _SCENE if getattr(scene, name) is not None}
    arrays |= {name: np.array(getattr(scene, name)) for name in _SCENE_NAMES if getattr(scene, name)}
    arrays |= {name: arrays[name].astype(np.float32) for name in ("tracks", "shape") if name in arrays}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, format_version=RESULT_FORMAT_VERSION, **arrays)


def load_scene(path: Path) -> Scene:
    """Read a scene that `save_scene` wrote."""
    with np.load(path, allow_pickle=False) as stored:
        known: dict[str, Any] = {
            name: stored[name] if stored[name].ndim else stored[name].item() for name in _SCENE if name in stored
        }
        known |= {name: tuple(stored[name].tolist()) for name in _SCENE_NAMES if name in stored}
        return Scene(**known)
