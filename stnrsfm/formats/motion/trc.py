"""OpenSim's marker files."""

import re
from pathlib import Path

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.formats.cells import parse_column
from stnrsfm.formats.guards import check_size, reading
from stnrsfm.formats.motion import METRES
from stnrsfm.formats.records import Motion
from stnrsfm.formats.text import read_text


def read_trc(path: Path) -> Motion:
    """The markers in metres. A blank, NaN and (0, 0, 0) are missing."""
    with reading(path):
        lines = [(number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if line.strip()]
        if len(lines) < 6 or not lines[0][1].startswith("PathFileType"):
            raise InputError("it lacks TRC's five lines of header, from PathFileType on, or has no frames")
        facts = dict(zip(lines[1][1].split(), lines[2][1].split(), strict=False))
        names = [name.strip() for name in _cells(lines[3][1])[2:] if name.strip()]
        rows, width = lines[5:], 3 * len(names)
        if int(facts["NumMarkers"]) != len(names):
            raise InputError(f"it names {len(names)} markers where NumMarkers is {facts['NumMarkers']}")
        if len(rows) < int(facts["NumFrames"]):
            raise InputError(f"it is truncated: {len(rows)} of {facts['NumFrames']} frames")
        check_size("the markers", (len(rows), width))
        values = np.full((len(rows), width), np.nan)
        for row, (number, line) in zip(values, rows, strict=True):
            cells = _cells(line.rstrip())[2:]
            if len(cells) > width or len(cells) % 3:
                raise InputError(f"line {number} has {len(cells)} coordinates for {len(names)} markers")
            row[: len(cells)] = parse_column(cells, [number] * len(cells), "," if "," in line else ".", "a coordinate")
    shape = values.reshape(len(rows), -1, 3)
    shape[np.isnan(shape).any(axis=2) | (shape == 0).all(axis=2)] = np.nan
    return Motion(METRES.get(facts.get("Units", "").lower(), 1.0) * shape.swapaxes(1, 2), tuple(names), up="y")


def _cells(line: str) -> list[str]:
    return line.split("\t") if "\t" in line else re.split(" +", line.strip())
