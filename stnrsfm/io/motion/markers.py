"""C3D marker files, through the `c3d` package, which reads all six encodings."""

import warnings
from pathlib import Path
from typing import Any

import c3d
import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size, reading
from stnrsfm.io.motion import METRES
from stnrsfm.io.records import UP_AXES
from stnrsfm.scene import Motion

# Vicon stores model outputs among the points, and lists them under these parameters.
NOT_POSITIONS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")


class _TrueFirstFrame:
    get: Any
    header: Any

    @property
    def first_frame(self) -> int:
        """The number of the first frame.

        It is stored in two words of 16 bits, and the package c3d multiplies the upper by 65,535 instead of 65,536.
        """
        words = self.get("TRIAL:ACTUAL_START_FIELD")
        if words is None:
            return int(self.header.first_frame)
        return int(words.uint16_array[0]) + 65_536 * int(words.uint16_array[1])


class _Reader(_TrueFirstFrame, c3d.Reader):  # type: ignore[misc]
    pass


class C3dWriter(_TrueFirstFrame, c3d.Writer):  # type: ignore[misc]
    """The writer of the package c3d, with the first frame's number corrected."""


def read_c3d(path: Path) -> Motion:
    """Read the labelled markers, in metres where the file states its unit. Stray points (`*12`) are left out."""
    with reading(path), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about analog channels, and about the truncation that is checked below
        reader = _Reader(file)
        frames = int(reader.frame_count)
        points = int(reader.point_used)
        check_size("the markers", (frames, 3, points))
        if 8 * frames * points > path.stat().st_size:
            raise InputError(f"it is truncated: too short for {frames} frames of {points} points")
        samples = np.array([sample for _, sample, _ in reader.read_frames()], dtype=float)
        if len(samples) != frames or not samples.size:
            raise InputError(f"it is truncated: {len(samples)} of {frames} frames of {points} points")

        def strings(name: str) -> list[str]:
            parameter = reader.get(f"POINT:{name}")
            if parameter is None or not parameter.bytes:
                return []
            return [str(text).strip() for text in np.ravel(parameter.string_array)]

        names = (strings("LABELS") + strings("LABELS2") + [""] * points)[:points]
        derived = {name for group in NOT_POSITIONS for name in strings(group)} - {""}
        unit = METRES.get("".join(strings("UNITS")).lower(), 1.0)
        up = "".join("".join(strings("Y_SCREEN")).split()).lower().removeprefix("+")  # the axis that is drawn upwards
    kept = [index for index, name in enumerate(names) if not name.startswith("*") and name not in derived]
    shape = samples[:, kept, :3]
    shape[(samples[:, kept, 3] < 0) | ~np.isfinite(shape).all(axis=2) | (shape == 0).all(axis=2)] = np.nan
    return Motion(
        unit * shape.swapaxes(1, 2),
        tuple(names[index] or f"point{index}" for index in kept),
        up if up in UP_AXES else "z",
    )
