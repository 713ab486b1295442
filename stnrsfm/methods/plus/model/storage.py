"""model.npz. docs/models.md gives its format."""

import os
from functools import cache
from pathlib import Path

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.formats.containers import open_container
from stnrsfm.formats.guards import reading
from stnrsfm.methods.plus.model.body_model import BodyModel
from stnrsfm.output.atomic import atomic_path

FORMAT_VERSION = 1
ARRAYS = ("weights", "means", "covariances")
CAMERA = ("floor", "intrinsics")
PERSON = Path(__file__).with_name("person.npz")


def save_model(path: str | os.PathLike[str], model: BodyModel) -> None:
    """Write a model as model.npz, atomically."""
    if not isinstance(model, BodyModel):
        raise InputError(f"save_model takes a path and then a BodyModel, not a {type(model).__name__}")
    arrays = {name: np.array(getattr(model, name)) for name in ("name", "source", "point_names", *ARRAYS)}
    arrays |= {name: getattr(model, name) for name in CAMERA if getattr(model, name) is not None}
    with atomic_path(Path(path).expanduser()) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **arrays)  # type: ignore[arg-type]


def load_model(path: str | os.PathLike[str]) -> BodyModel:
    """Read a model.npz that this or an earlier release wrote, or the built-in model "person".

    Raises:
        InputError: the file is damaged, is no model, or comes from a later release.
    """
    return _person() if path == "person" else _read(Path(path).expanduser())


def is_model_file(path: Path) -> bool:
    """Whether this is a model.npz, rather than 3D points to learn from."""
    return path.suffix.lower() == ".npz" and not open_container(path).sizes.keys().isdisjoint(ARRAYS[1:])


@cache
def _person() -> BodyModel:
    return _read(PERSON)


def _read(path: Path) -> BodyModel:
    file = open_container(path)
    with reading(path):
        if "format_version" in file.sizes and (version := int(file.load("format_version"))) > FORMAT_VERSION:
            raise InputError(f"it has format version {version}; upgrade stnrsfm to read it")
        if lacking := [name for name in ("format_version", "point_names", *ARRAYS) if name not in file.sizes]:
            raise InputError(f"it is not a whole model.npz: it lacks {', '.join(lacking)}")
        return BodyModel(
            point_names=tuple(map(str, file.load("point_names"))),
            **{name: file.load(name) for name in (*ARRAYS, *CAMERA) if name in file.sizes},  # type: ignore[arg-type]
            **{name: str(file.load(name)) for name in ("name", "source") if name in file.sizes},  # type: ignore[arg-type]
        )
