"""Sports2D's TRC file in pixels. Its z is 0, and its unit says metres all the same."""

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.records import NOT_TRACKS, TrackFile
from stnrsfm.io.text.cells import parse_column
from stnrsfm.io.text.markers import read_markers
from stnrsfm.io.tracks.named import named_tracks
from stnrsfm.io.tracks.rows import Rows, gathered
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.times import clock_of
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import known_median
from stnrsfm.numerics.poses import box_sizes

LARGEST_METRES = 5  # of a person
STILL_PIXELS, SHORTEST_GAP = 1e-3, 10  # a detected point never stays so still for so many frames


def claims(source: Source) -> bool:
    """Accept a TRC file."""
    return source.suffix == ".trc"


def read(source: Source) -> TrackFile:
    """Read Sports2D's markers in pixels, and hide those that it has frozen to fill a gap."""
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
    found.usual_keypoints, found.body_count = (), 1
    if (frozen := _frozen(found.tracks, found.clock.fps if found.clock and found.clock.fps else 30)).any():
        np.copyto(found.tracks, np.nan, where=frozen[:, None])
        found.left_out.append(f"{frozen.sum():,} observations that stand still where Sports2D has filled a gap")
    return found


def _frozen(tracks: Array, fps: float) -> Array:
    """Mark the observations (F, P) that only fill a gap.

    Sports2D holds a lost point where it was, and then filters the track, so the ends of such a gap ring.
    """
    steps = np.linalg.norm(np.diff(tracks, axis=0), axis=1)
    frozen = np.zeros(tracks.shape[::2], dtype=bool)
    for of_point, marks in zip(steps.T, frozen.T, strict=True):
        runs = np.flatnonzero(np.diff(np.r_[0, of_point < STILL_PIXELS, 0])).reshape(-1, 2)
        usual = float(known_median(of_point[of_point > 100 * STILL_PIXELS], otherwise=0))
        if not usual:
            continue
        for first, last in runs[np.diff(runs)[:, 0] >= SHORTEST_GAP]:
            # The filter spreads the jump at the gap's end over a few frames on each side. Its start has none.
            back = of_point[:first][::-1][: round(fps)]
            on = of_point[last:][: round(fps)]
            after = _ringing(on, max(usual, np.fmax.reduce(on, initial=0)) / 4)
            before = _ringing(back, usual / 4)  # with none, the run begins with the last true position
            start = first + 1 if first and not before else first - before
            end = last + after + 2 if after else last
            marks[start : end + 1] = True
    return frozen


def _ringing(steps: Array, least: float) -> int:
    """Count the steps next to a still run that are only the filter's ringing, up to the first real one."""
    return int(np.argmin(np.r_[steps < least, False]))
