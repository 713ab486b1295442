"""`dataset=file`: the user's own tracks."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stnrsfm.checks import checked_tracks
from stnrsfm.datasets.motions import MOTION_SUFFIXES
from stnrsfm.datasets.sampling import sampled
from stnrsfm.errors import InputError, require_choice, require_number
from stnrsfm.formats import containers
from stnrsfm.formats.guards import reading
from stnrsfm.formats.records import TrackFile
from stnrsfm.formats.tracks import tables
from stnrsfm.formats.tracks.arrays import read_array_tracks
from stnrsfm.scene import Scene


def own_file(
    path: str,
    variable: str | None = None,
    layout: str | None = None,
    visibility: str | None = None,
    shape_variable: str | None = None,
    min_likelihood: float = 0.6,
    zeros: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    y_down: bool | None = None,
    points: int | None = None,
    frame_step: int = 1,
) -> Scene:
    """Read tracks from an array file or a table. docs/data.md explains the settings."""
    require_number("dataset.min_likelihood", min_likelihood, 0)
    require_choice("dataset.zeros", zeros, None, "unseen", "seen")
    file = Path(str(path)).expanduser()
    suffix = file.suffix.lower()
    if suffix in MOTION_SUFFIXES:
        raise InputError(f"{file} holds 3D points, not tracks; film it with dataset=capture")
    with reading(file):
        if suffix in containers.SUFFIXES:
            found = read_array_tracks(file, variable, layout, visibility, shape_variable)
        elif suffix in tables.SUFFIXES:
            found = tables.read_table(file, min_likelihood, decimal, encoding)
        else:
            raise InputError(f"the file must end in one of {', '.join(containers.SUFFIXES + tables.SUFFIXES)}")
        _settle_zeros(found, zeros)
        downward = found.shape is None or found.intrinsics is not None if y_down is None else y_down
        scene = Scene(**vars(found), name=file.stem, y_down=downward)
        scene = sampled(scene, points, frame_step)
        checked_tracks(scene.tracks, scene.point_names)
    frames, _, count = scene.tracks.shape
    return replace(scene, notes=(*found.notes, f"{frames} frames of {count} points"))


def _settle_zeros(found: TrackFile, zeros: str | None) -> None:
    """Many trackers write (0, 0) for a lost point. A point that is always there is an origin instead."""
    at_origin = (found.tracks == 0).all(axis=1, keepdims=True)
    suspicious = int((at_origin & ~at_origin.all(axis=0)).sum())
    if zeros is None and suspicious > 2:
        raise InputError(
            f"{suspicious} observations are exactly (0, 0); set dataset.zeros=unseen if that marks a lost point, "
            "or else dataset.zeros=seen"
        )
    if zeros == "unseen":
        found.tracks = np.where(at_origin, np.nan, found.tracks)
