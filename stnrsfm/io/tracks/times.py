"""When a file's frames were filmed."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.table import Table, key
from stnrsfm.io.tracks import headings
from stnrsfm.io.tracks.rows import Rows, distinct_frames
from stnrsfm.numerics import Array
from stnrsfm.scene import Clock

WITHOUT_UNIT = ("time", "t", "timestamp", "timestamps")


def clock_of(numbers: Array, times: Array, heading: str) -> Clock | None:
    """The line through these frames' times. None if the times only count, or do not follow the frames."""
    known = np.isfinite(numbers) & np.isfinite(times)
    if len(np.unique(numbers := numbers[known])) < 2:
        return None
    times = times[known]
    step, shift = np.polyfit(numbers - numbers.min(), times - times.min(), 1)
    if step <= 0 or np.corrcoef(numbers, times)[0, 1] < 0.99:
        return None
    start = times[numbers.argmin()] if abs(shift) < step else times.min() + shift
    # Nobody films a body with seconds between the frames, so such steps are milliseconds.
    per_second = 1000 if key(heading).endswith("ms") or (key(heading) in WITHOUT_UNIT and step > 1.5) else 1
    fps = float(f"{per_second / step:.5g}")
    return Clock(fps, float(numbers.min() - start / per_second * fps)) if fps > 1 else None


def timed(parts: Sequence[Rows], heading: str) -> tuple[list[Rows], Clock | None]:
    """Rows whose `frames` hold a time, with frames from 0 instead. A longer pause holds frames that are missing."""
    for rows in parts:
        if np.isnan(rows.frames).any():
            raise InputError(f"line {rows.lines[np.argmax(np.isnan(rows.frames))]} has no time")
    moments = distinct_frames(parts)
    pauses = np.diff(moments)
    frames = np.r_[0, np.cumsum(np.maximum(np.round(pauses / np.median(pauses)), 1)) if len(pauses) else []]
    numbered = [replace(rows, frames=frames[np.searchsorted(moments, rows.frames)]) for rows in parts]
    return numbered, clock_of(frames, moments, heading)


def clock_beside(table: Table, frame: int, taken: Sequence[int | None]) -> tuple[int | None, Clock | None]:
    """The column of times in a table that also numbers its frames, and its clock. Both None if it gives none."""
    with suppress(InputError):  # such as 00:01:02
        if (time := table.column(headings.TIME, taken)) is not None:
            first = next(replace(table, decimal=None).blocks([(frame, "the frame"), (time, "x")], []))
            if clock := clock_of(first.numbers[:, 0], first.numbers[:, 1], table.headings[time]):
                return time, clock
    return None, None
