"""Sports2D's TRC file in pixels. Its z is 0, and its unit says metres all the same."""

import re

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.cells import parse_column
from stnrsfm.io.markers import read_markers
from stnrsfm.io.records import NOT_TRACKS, TrackFile
from stnrsfm.io.tracks import humans
from stnrsfm.io.tracks.named import named_tracks
from stnrsfm.io.tracks.rows import Rows, gathered
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.times import clock_of
from stnrsfm.numerics.geometry import known_median
from stnrsfm.numerics.poses import box_sizes

LARGEST_METRES = 5  # of a person


def claims(source: Source) -> bool:
    return source.suffix == ".trc"


def read(source: Source) -> TrackFile:
    markers = read_markers(source.path, source.settings.encoding)
    if not markers.flat:
        raise InputError(NOT_TRACKS)
    if known_median(box_sizes(markers.points[:, :2])) < LARGEST_METRES:
        raise InputError(
            "its z is 0, but x and y seem to be metres; read Sports2D's file in pixels, with _px in its name"
        )
    if len(set(markers.names)) < len(markers.names):
        raise InputError(f"two markers are named {max(markers.names, key=markers.names.count)}")
    frames, times = (
        parse_column(cells, markers.lines.tolist(), ".", what)
        for cells, what in zip(zip(*markers.starts, strict=True), ("the frame", "the time"), strict=True)
    )
    rows = Rows(frames, np.zeros(len(frames), int), markers.points[:, :2], markers.lines)
    values, numbers = gathered([rows], np.zeros(1, int), lambda _: "the markers")
    found = named_tracks("Sports2D's TRC in pixels", values, [("", n) for n in markers.names], numbers, source.settings)
    found.clock = clock_of(frames, times, "seconds")
    bones = humans.bones_of([_joint(name) for name in markers.names])
    found.skeleton = bones if len(bones) else None
    return found


def _joint(marker: str) -> str:
    """`RBigToe` as `right_big_toe`."""
    words = [{"L": "left", "R": "right"}.get(word, word.lower()) for word in re.findall("[A-Z][a-z]*", marker)]
    return "pelvis" if marker in ("Hip", "CHip") else "_".join(words)
