"""`learn_model`, and what the setting `model` may be."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.api.reading.recordings import MOST_RECORDINGS, Recording, model_of_tracks
from stnrsfm.body_model import BodyModel
from stnrsfm.errors import InputError, require_choice
from stnrsfm.io.arrays import containers
from stnrsfm.io.guards import listed, natural_key
from stnrsfm.io.motion.motion_file import MotionFile, subjects_of, with_z_up
from stnrsfm.io.motion.tables import holds_3d_points
from stnrsfm.io.output.own_files import MODEL, holds_a_result, output_kind
from stnrsfm.io.records import MOTION_SUFFIXES, UP_AXES
from stnrsfm.models.learning import fitted_model
from stnrsfm.models.names import matched_points
from stnrsfm.models.storage import load_model
from stnrsfm.numerics import Array
from stnrsfm.numerics.arrays import real_array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.numerics.threads import block_parallelism
from stnrsfm.scene import LEAST_POINTS, Motion, Scene

Source = str | os.PathLike[str] | Motion | Scene | ArrayLike
ModelSetting = BodyModel | str | os.PathLike[str] | None
NAMED_MODELS = ("none", "auto", "person")
_MOTION_FILES = (*MOTION_SUFFIXES, *containers.SUFFIXES)
MOST_MODEL_POINTS = 128  # of a mesh, only so many are modelled


def learn_model(
    sources: Source | Sequence[Source],
    *,
    point_names: Sequence[str] | None = None,
    up: str | None = None,
    variable: str | None = None,
    layout: str | None = None,
    labels: str | None = None,
    focal: float | str | ArrayLike | None = None,
    principal_point: ArrayLike | None = None,
    image_size: ArrayLike | None = None,
    distortion: ArrayLike | None = None,
    from_below: bool = False,
) -> BodyModel:
    """Learn the poses of a kind of body: from its motion in 3D, or from its 2D tracks on a floor.

    Args:
        sources: a 3D file, a folder of them, or an array (F, 3, P) with NaN where unknown; or a list of those. All
            must have the same points, in any order, and each may have its own units. Or else scenes, as
            `read_tracks` gives them, from one fixed camera. Only their tracks are used, and one that is unlike the
            rest is left out with a warning.
        point_names: of an array's points, or in the place of a 3D file's own. By default they are numbered from 0.
        up: the axis of 3D points that points up, such as "z" or "-y". By default the format's, and Z for an array.
        variable: which of a 3D file's arrays to read, if it has several.
        layout: the order of that array's axes, such as "FPC", if the data does not show it.
        labels: the array, the column or the file that gives each point's body, if a 3D file holds several.
        focal: for scenes, as in `reconstruct`. By default it is theirs, or else it is found.
        principal_point: likewise.
        image_size: likewise.
        distortion: likewise.
        from_below: likewise.

    Raises:
        InputError: a source cannot be read, its 3D points are not the others', or the tracks show no floor.
    """
    require_choice("up", up, None, *UP_AXES)
    require_choice("from_below", from_below, True, False)
    given: list[Any] = list(sources) if isinstance(sources, list | tuple) else [sources]
    lens = {"focal": focal, "principal_point": principal_point, "image_size": image_size, "distortion": distortion}
    scenes = [source for source in given if isinstance(source, Scene)]
    if 0 < len(scenes) < len(given):
        raise InputError("a model is learned from scenes or from 3D motion, not from both")
    reading = {"up": up, "variable": variable, "layout": layout, "labels": labels}
    unused = {"point_names": point_names, **reading} if scenes else lens | {"from_below": from_below or None}
    if given and (wrong := [name for name, value in unused.items() if value is not None]):
        raise InputError(f"{wrong[0]} does not apply to {'scenes' if scenes else '3D motion'}")
    if scenes:
        chosen = evenly(len(scenes), MOST_RECORDINGS)
        return model_of_tracks([Recording.of(scenes[place], len(chosen)) for place in chosen], from_below, **lens)
    takes = [take for place, source in enumerate(given) for take in _takes(source, place, point_names, reading)]
    if not takes:
        raise InputError("a model needs at least one 3D file, array or scene to learn from")
    first, _, names = takes[0]
    kept, shapes = evenly(len(names), MOST_MODEL_POINTS), []
    for label, shape, its_names in takes:
        places = matched_points(names, its_names)
        back = matched_points(its_names, names)
        for one, other, lacking in ((label, first, _at(names, places < 0)), (first, label, _at(its_names, back < 0))):
            if lacking:
                raise InputError(f"the 3D points are not alike: {one} lacks {listed(lacking)}, which {other} has")
        shapes.append(shape[:, :, places[kept]])
    files = list(dict.fromkeys(label for label, _, _ in takes))
    name = Path(given[0]).resolve().stem if len(given) == 1 and isinstance(given[0], str | os.PathLike) else "learned"
    source = f"{sum(map(len, shapes)):,} frames in 3D, of {listed(files)}"
    with block_parallelism():
        return fitted_model(shapes, [names[point] for point in kept], name, source)


def chosen_model(setting: ModelSetting, **reading: Any) -> BodyModel | None:
    """Return the model that a setting names, or None.

    If the setting names 3D files, they are read with the options `reading` and a model is learned from them.
    """
    if setting is None or isinstance(setting, BodyModel):
        return setting
    if not isinstance(setting, str | os.PathLike):
        raise InputError(
            f"model must be a name, a path or a BodyModel from learn_model, not a {type(setting).__name__}"
        )
    if setting in NAMED_MODELS:
        return None if setting == "none" else load_model("person")
    if not (path := Path(setting).expanduser()).exists():
        raise InputError(
            f"model must be none, auto, person, a model.npz or 3D files, and {str(setting)!r} is not found"
        )
    return load_model(stored) if (stored := stored_model(path)) else learn_model(path, **reading)


def stored_model(path: Path) -> Path | None:
    """Return the model.npz that a path means: the path itself, or that in a folder without 3D files. Else None."""
    if path.is_dir() and not _motion_files(path):
        path /= MODEL
    return path if output_kind(path) == "model" else None


def joints_of(point_names: Sequence[str] | None, points: int) -> Array | None:
    """Give the points of one name, such as the noses of all bodies, one number (P,).

    Return None unless several bodies share names.
    """
    if point_names is None or len(point_names) != points:
        return None
    joints = np.unique([str(name).rpartition(":")[2] for name in point_names], return_inverse=True)[1]
    return joints if joints.max() + 1 < points else None


def model_points(model: BodyModel, point_names: Sequence[str] | None, points: int, optional: bool) -> Array:
    """Return each tracked point's place (P,) in the model, or −1. Points without names go by their numbers.

    Raises:
        InputError: too few points match, and the model is not `optional`.
    """
    names = [str(name) for name in (range(points) if point_names is None else point_names)]
    if isinstance(point_names, str) or len(names) != points:
        raise InputError(f"point_names must be one name for each of the {points} points")
    places = matched_points(names, model.point_names)
    if (count := len(set(places.tolist()) - {-1})) < LEAST_POINTS and not optional:
        tracked = "no names" if point_names is None else listed(list(dict.fromkeys(names)))
        raise InputError(
            f"only {count} points match the model {model.name} by name, and {LEAST_POINTS} are needed: "
            f"it has {listed(model.point_names)}, and the tracks have {tracked}"
        )
    return places


def _at(names: Sequence[str], marks: Array) -> list[str]:
    return [names[place] for place in np.flatnonzero(marks).tolist()]


def _takes(
    source: Any, place: int, point_names: Sequence[str] | None, reading: dict[str, Any]
) -> Iterator[tuple[str, Array, list[str]]]:
    """Yield each body of a source: what to call it, its points (F, 3, P) with Z up, and their names."""
    if isinstance(source, str | os.PathLike):
        files = _files(Path(source).expanduser())
        found = [(file.name, MotionFile(path=str(file), **reading).load(least_seen=0)) for file in files]
    else:
        motion = source if isinstance(source, Motion) else Motion(real_array("a 3D motion", source), up="z")
        if (
            motion.shape.ndim != 3
            or motion.shape.shape[1] != 3
            or not motion.shape.size
            or np.isinf(motion.shape).any()
        ):
            raise InputError(f"a 3D motion must be (frames, 3, points) and not infinite; this is {motion.shape.shape}")
        found = [(f"motion {place + 1}", Motion(with_z_up(motion.shape, reading["up"] or motion.up), motion.names))]
    for label, motion in found:
        count = motion.shape.shape[2]
        names = tuple(map(str, motion.names or range(count) if point_names is None else point_names))
        if len(names) != count:
            raise InputError(f"{label} has {count} points, and point_names has {len(names)}")
        bodies: dict[str, dict[str, int]] = defaultdict(dict)
        for point, (subject, name) in enumerate(zip(subjects_of(names), names, strict=True)):
            if bodies[subject].setdefault(name.rpartition(":")[2], point) != point:
                raise InputError(f"{label} has two points named {name}")
        largest = max(bodies.values(), key=len)  # a prop or a stray marker is no example of the body
        for body in (body for body in bodies.values() if body.keys() == largest.keys()):
            yield label, motion.shape[:, :, list(body.values())], list(body)


def _files(path: Path) -> list[Path]:
    """List the 3D files at a path. The package's own results are refused, since nobody measured their depth."""
    if not path.is_dir() and not output_kind(path):
        return [path]
    if path.is_dir() and (files := _motion_files(path)):
        return files
    if output_kind(path) or holds_a_result(path):
        models = [folder / MODEL for folder in (path, *path.parents[:2]) if output_kind(folder / MODEL) == "model"]
        cure = f"for the model, give {models[0]}" if models else "give 3D points that were measured, or a model.npz"
        raise InputError(f"{path} is stnrsfm's own output, and nothing is learned from that; {cure}")
    raise InputError(f"{path} holds no 3D file: no table of x, y and z, and none of {', '.join(_MOTION_FILES)}")


def _motion_files(folder: Path) -> list[Path]:
    """List a folder's 3D files. A folder of OBJ files is one motion.

    Tables count only if there is nothing else, since they often repeat the other files.
    """
    files = [file for file in folder.iterdir() if not file.name.startswith(".") and not output_kind(file)]
    if any(file.suffix.lower() == ".obj" for file in files):
        return [folder]
    found = [file for file in files if file.suffix.lower() in _MOTION_FILES] or filter(holds_3d_points, files)
    return sorted(found, key=lambda file: natural_key(file.name))
