"""What the command does with each file: read it, reconstruct it and write the result."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stnrsfm.api.inputs import arguments_for
from stnrsfm.body_model import BodyModel
from stnrsfm.command.flags import ALWAYS
from stnrsfm.command.sources import identity_of
from stnrsfm.errors import InputError, ReconstructionWarning
from stnrsfm.exports.writers import WRITERS, check_exports, export, requested
from stnrsfm.io.atomic import check_writable
from stnrsfm.io.results import save_named_result, storable
from stnrsfm.io.track_file import SETTINGS, own_file
from stnrsfm.models.storage import is_model_file, save_model
from stnrsfm.pictures.subject import Output
from stnrsfm.scene import Reconstruction, Scene

WITH_A_LENS = ("ours_plus", "mdh")


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The package's warnings in a list, which grows as they are issued. Other warnings are dropped."""
    messages: list[str] = []

    def collect(message: Warning | str, category: type[Warning], *_: Any) -> None:
        messages.extend([str(message)] * (category is ReconstructionWarning))

    with warnings.catch_warnings():
        warnings.simplefilter("always", ReconstructionWarning)
        warnings.showwarning = collect  # type: ignore[assignment]
        yield messages


def read(options: argparse.Namespace, path: str) -> Scene:
    return own_file(path, **{name: value for name, value in vars(options).items() if name in SETTINGS})


def export_kinds(options: argparse.Namespace) -> list[str]:
    return list(dict.fromkeys([*ALWAYS, *requested(options.export)]))


def arguments_of(options: argparse.Namespace, scene: Scene) -> dict[str, Any]:
    """Those of `reconstruct`."""
    settings = vars(options) | {"cameras": "estimated", "camera_rank": "auto", "activities": "auto"}
    if options.bodies is None:
        settings["bodies"] = "given" if scene.body_names else "auto"
    elif options.bodies.isdecimal():
        settings["bodies"] = int(options.bodies)
    if options.skeleton and not scene.point_names:
        settings["skeleton"] = [[int(end) if end.isdecimal() else end for end in bone] for bone in options.skeleton]
    # Tracks whose y points up come with a 3D truth, and are not the pixels of a lens.
    if options.focal is None and scene.intrinsics is None and scene.y_down and options.method in WITH_A_LENS:
        settings["focal"] = "auto"
    return arguments_for(settings, scene) | {"method": options.method}


def check_folder(options: argparse.Namespace, scene: Scene, folder: Path, source: Path) -> None:
    """Fail before the solve rather than after it."""
    kinds = export_kinds(options)
    check_exports(kinds, scene, options.fps, options.body_size)
    for path in (folder / name for name in ("result.npz", *(WRITERS[kind][0] for kind in kinds))):
        if path.exists() and path.samefile(source):
            raise InputError(f"the result would replace {source}; choose another folder with --out")
    check_writable(folder)


def write_model(folder: Path, model: BodyModel) -> None:
    if (path := folder / "model.npz").exists() and not is_model_file(path):
        raise InputError(f"the model would replace {path}, which is none; choose another folder with --out")
    save_model(path, model)


def write_result(scene: Scene, result: Reconstruction, folder: Path, source: Path) -> None:
    save_named_result(folder / "result.npz", storable(result), scene, identity_of(source, folder))


def write_exports(options: argparse.Namespace, scene: Scene, result: Reconstruction, folder: Path) -> Sequence[str]:
    """Returns the files' names."""
    output = Output(result, scene, f"{options.method} on {scene.title}", options.fps, options.body_size)
    return [export(kind, folder, output).name for kind in export_kinds(options)]
