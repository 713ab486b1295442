"""Reading and writing model.npz, whose format is described in docs/models.md."""

import os
from dataclasses import MISSING, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.body_model import BodyModel
from stnrsfm.errors import InputError
from stnrsfm.io.arrays.containers import open_container
from stnrsfm.io.guards import reading
from stnrsfm.io.output.atomic import atomic_path

MODEL_FORMAT_VERSION = 1  # raised only by a change that an earlier release would misread
PERSON = Path(__file__).with_name("person.npz")  # experiments/fitting/person.py writes it


def save_model(path: str | os.PathLike[str], model: BodyModel) -> None:
    """Write a model as model.npz, atomically."""
    if not isinstance(model, BodyModel):
        raise InputError(f"save_model takes a path and then a BodyModel, not a {type(model).__name__}")
    arrays = {name: np.array(value) for name, value in vars(model).items() if value is not None}
    with atomic_path(Path(path).expanduser()) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, format_version=MODEL_FORMAT_VERSION, **arrays)  # type: ignore[arg-type]


def load_model(path: str | os.PathLike[str]) -> BodyModel:
    """Read a model.npz that this or an earlier release wrote, or the built-in model "person".

    Raises:
        InputError: the file is damaged, is no model, or comes from a later release.
    """
    return _person() if path == "person" else _read(Path(path).expanduser())


@cache
def _person() -> BodyModel:
    return _read(PERSON)


def _read(path: Path) -> BodyModel:
    file = open_container(path)
    with reading(path):
        if "format_version" in file.sizes and (version := int(file.load("format_version"))) > MODEL_FORMAT_VERSION:
            raise InputError(f"it has format version {version}; upgrade stnrsfm to read it")
        needed = ["format_version", *(field.name for field in fields(BodyModel) if field.default is MISSING)]
        if lacking := [name for name in needed if name not in file.sizes]:
            raise InputError(f"it is not a whole model.npz: it lacks {', '.join(lacking)}")
        stored: dict[str, Any] = {
            field.name: file.load(field.name) for field in fields(BodyModel) if field.name in file.sizes
        }
        stored.update({name: str(stored[name]) for name in ("name", "source") if name in stored})
        stored["point_names"] = tuple(map(str, stored["point_names"]))
        return BodyModel(**stored)
