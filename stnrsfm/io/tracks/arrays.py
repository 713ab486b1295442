"""Tracks, and any ground truth, among the arrays of a .mat, .npz or .npy file."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.arrays import containers
from stnrsfm.io.arrays.containers import Container
from stnrsfm.io.arrays.labels import read_labels
from stnrsfm.io.arrays.layouts import (
    AXIS_LAYOUTS,
    CLEAR_SMOOTHNESS,
    LAYOUTS,
    ROW_ORDERS,
    SMOOTH,
    Masking,
    arranged,
    infer_layout,
    roughness,
)
from stnrsfm.io.records import LOST_MARKS, ReaderSettings, TrackFile
from stnrsfm.io.skeletons import checked_skeleton
from stnrsfm.io.tracks.detections import LEAST_SCORE
from stnrsfm.io.tracks.four_axes import read_four_axes
from stnrsfm.io.tracks.masks import (
    HIDDEN_NAMES,
    SEEN_NAMES,
    hide_masked,
    is_confidence,
    use_third,
    with_mask_file,
    with_scores,
)
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.variables import find_tracks
from stnrsfm.numerics import Array
from stnrsfm.numerics.arrays import real_array
from stnrsfm.numerics.lens import DISTORTION_SIZES, checked_lens


def claims(source: Source) -> bool:
    """Accept NumPy's and MATLAB's files."""
    return source.suffix in containers.SUFFIXES


def read(source: Source) -> TrackFile:
    """Find the array of tracks in the file, and read it with its scores and its mask."""
    settings = source.settings
    file = with_mask_file(source.container, source.settings.visibility)
    full_name, stored, mask = find_tracks(file, settings.variable)
    if mask not in (*SEEN_NAMES, *HIDDEN_NAMES):
        settings = replace(settings, visibility=settings.visibility or mask)
    file = file.beside(full_name)
    scored, scores = with_scores(file, stored)
    if scored is not stored:
        settings = replace(settings, third="unused" if settings.third == "unused" else "confidence")
    found = read_array(file, full_name, scored, settings)
    if scores and scored is stored:
        found.left_out.append(f"{scores}, which is not one score for each point")
    return found


def read_array(file: Container, full_name: str, stored: Array, settings: ReaderSettings) -> TrackFile:
    """Find the layout of the tracks, and read what the file holds beside them."""
    name = full_name.rpartition(".")[2]
    array, layout = _without_batch(stored), settings.layout
    if array.ndim == 4 and layout is None:
        return read_four_axes(full_name, array, settings)
    depth_known = name == "P3_gt" or (array.ndim == 3 and 2 not in array.shape and 3 in array.shape)
    dimensions = 3 if depth_known or (layout in AXIS_LAYOUTS and arranged(array, layout, 3) is not None) else 2
    third = settings.third or ("depth" if name in ("P3_gt", "X") else None)
    plain = array  # a confidence, and the junk that it marks, are rough in every layout and must not help to choose one
    if dimensions == 3 and third != "depth" and array.ndim == 3 and array.shape.count(3) == 1:
        positions, scores = np.split(array, [2], axis=array.shape.index(3))
        if third or is_confidence(positions, scores):
            third = third or "confidence"
            plain = np.where((scores < LEAST_SCORE) & (third == "confidence"), np.nan, positions)

    def seen(layout: str, points: Array) -> Array:
        trial = TrackFile(kind=name, tracks=points)
        with suppress(InputError):  # the mask may not fit this layout
            hide_masked(file, trial, settings.visibility, layout)
        return trial.tracks

    layout = layout or _conventional(file, name, stored) or _point_trackers(file, name, stored, plain, seen)
    layout = layout or _inferred(name, plain, dimensions if plain is array else 2, seen)
    points = arranged(array, layout, dimensions)
    if points is None:
        raise InputError(f"{name} is {'×'.join(map(str, array.shape))}, which cannot have the layout {layout}")
    found = TrackFile(kind=f"{full_name} as {layout}: {LAYOUTS[layout]}", tracks=points[:, :2].copy())
    if dimensions == 3:
        use_third(found, name, points, third, settings)
    hide_masked(file, found, settings.visibility, layout)
    _add_truth(file, found, name, settings, layout)
    if name == "tracks":
        _add_knowledge(file, found)
    return found


def _without_batch(array: Array) -> Array:
    return array[0] if array.ndim == 4 and len(array) == 1 else array


def _conventional(file: Container, name: str, array: Array) -> str | None:
    """Return the layout that a well-known kind of file has by definition, or None."""
    if name == "tracks" and array.ndim == 3 and array.shape[1] == 2:
        return "FCP"
    if name == "P3_gt":
        return "stacked"
    if array.ndim == 3 and len(array) == 3 and (name in ("X", "D") or (name == "x" and "s" in file.sizes)):
        return "CPF"
    return None


def _point_trackers(file: Container, name: str, array: Array, plain: Array, seen: Masking) -> str | None:
    """Choose the layout of a point tracker's array. `plain` is the array without its batch axis and its scores.

    TAP-Vid and TAPIR put the points first, and CoTracker the frames. People mix up their names, so the data may
    overrule the name.
    """
    points_first = name == "target_points" or any(mask in file.sizes for mask in HIDDEN_NAMES)
    if plain.ndim != 3 or plain.shape[2] != 2 or not (array.ndim == 4 or name == "target_points"):
        return None
    usual, other = ("PFC", "FPC") if points_first else ("FPC", "PFC")
    rough = {layout: roughness(seen(layout, plain.transpose(*map(layout.index, "FCP")))) for layout in (usual, other)}
    return other if rough[usual] > max(SMOOTH, CLEAR_SMOOTHNESS * rough[other]) else usual


def _inferred(name: str, array: Array, dimensions: int, seen: Masking) -> str:
    measurement_matrix = name in ("W", "W2D") and array.ndim == 2 and len(array) % 2 == 0
    # Marks that stand for unseen points would make every reading look rough.
    array = np.where(np.isin(array, LOST_MARKS), np.nan, array) if dimensions == 2 else array
    return infer_layout(name, array, dimensions, ROW_ORDERS if measurement_matrix else tuple(LAYOUTS), seen)


def _add_knowledge(file: Container, found: TrackFile) -> None:
    """Add the lens, the confidences and the skeleton from a file in stnrsfm's own layout.

    An array with one of their names but another size is taken for something else.
    """
    sizes: dict[str, Callable[[tuple[int, ...]], bool]] = {
        "intrinsics": lambda size: size == (3, 3),
        "image_size": lambda size: math.prod(size) == 2,
        "distortion": lambda size: math.prod(size) in DISTORTION_SIZES and "intrinsics" in file.sizes,
        "fisheye": lambda size: size == () and "distortion" in file.sizes,
        "confidence": lambda size: size == found.tracks.shape[::2],
        "skeleton": lambda size: size[1:] == (2,) and file.path.suffix.lower() == ".npz",  # MATLAB counts from 1
    }
    known = {name: file.load(name) for name, fits in sizes.items() if name in file.sizes and fits(file.sizes[name])}
    found.fisheye = bool(known.pop("fisheye", False))
    known = {name: array for name, array in known.items() if array.dtype.kind in "fiu"}
    if "intrinsics" in known and known["intrinsics"][2, :2].any():  # MATLAB's toolbox stores the transpose
        known["intrinsics"] = known["intrinsics"].T
    for name, array in known.items():
        try:  # files from elsewhere use these names in other senses, and must stay readable
            if name == "skeleton":
                checked_skeleton(array, found.tracks.shape[2], None)
            elif name == "image_size":
                checked_lens(found.tracks, None, None, array, None)
        except InputError as error:
            found.left_out.append(f"{name}, because {error}")
            continue
        if name == "confidence":
            found.keep_confidence(array.astype(float))
        else:
            setattr(found, name, array.ravel() if name in ("image_size", "distortion") else array)
        found.notes.append(f"also read {name}")


def _add_truth(file: Container, found: TrackFile, name: str, settings: ReaderSettings, layout: str) -> None:
    (frames, _, points), shape_variable = found.tracks.shape, settings.shape_variable
    used = []

    def take(variable: str) -> Array:
        used.append(variable)
        return file.load(variable)

    if shape_variable is not None:
        array = real_array(shape_variable, take(shape_variable))
        readings = {option: arranged(array, option, 3) for option in LAYOUTS}
        fits = tuple(
            option for option, shape in readings.items() if shape is not None and shape.shape[::2] == (frames, points)
        )
        if not fits:
            raise InputError(f"{shape_variable} is not 3D points for {frames} frames and {points} points")
        found.shape = arranged(array, infer_layout(shape_variable, array, 3, fits), 3)
    elif name == "tracks" and "shape" in file.sizes:
        found.shape = real_array("shape", take("shape"))
    elif name == "W" and layout == "interleaved" and file.sizes.get("S") == (3 * frames, points):  # Akhter et al.
        found.shape = real_array("S", take("S")).reshape(frames, 3, points)
        if file.sizes.get("Rs") == (2 * frames, 3):
            found.rotations = real_array("Rs", take("Rs")).reshape(frames, 2, 3)
    if name == "tracks" and "rotations" in file.sizes:
        found.rotations = real_array("rotations", take("rotations"))
    if settings.labels is not None:
        found.labels = np.unique(read_labels(settings.labels, points, file), return_inverse=True)[1]
        used.append(str(settings.labels))
    elif "labels" in file.sizes:
        found.labels = take("labels").ravel()
    elif name == "x" and "s" in file.sizes:  # Hopkins155
        found.labels = take("s").ravel()
    if used:
        found.notes.append(f"ground truth: {', '.join(used)}")
