"""The series of ndx-pose, each of which is one point over time."""

from collections.abc import Sequence
from typing import NamedTuple

import h5py
import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.arrays import hdf5
from stnrsfm.io.tracks.rows import Rows
from stnrsfm.numerics import Array


class Series(NamedTuple):
    """The positions of one point over time."""

    name: str
    values: Array  # (N, 3 or 4): the coordinates and the confidence
    times: Array  # (N,); or with a `rate`, only the first
    rate: float | None

    @classmethod
    def of(cls, group: h5py.Group) -> "Series":
        """Read and check a PoseEstimationSeries."""
        data = hdf5.dataset(group, "data")
        attributes = group["data"].attrs
        if data.ndim != 2 or data.shape[1] not in (2, 3):
            raise InputError(f"{group.name} is {'×'.join(map(str, data.shape))}, and not frames × 2 or 3")
        data = data * float(attributes.get("conversion", 1)) + float(attributes.get("offset", 0))
        shared = hdf5.members(group)  # series often link to one another's timestamps
        scores, times = (
            hdf5.dataset(shared[name].parent, shared[name].name.rpartition("/")[2]) if name in shared else None
            for name in ("confidence", "timestamps")
        )
        scores = np.full(len(data), np.nan) if scores is None else scores
        rate = None
        if times is None:
            times = hdf5.dataset(group, "starting_time").ravel()
            rate = float(group["starting_time"].attrs["rate"])
        fitting = times.shape == (len(data) if rate is None else 1,) and scores.shape == (len(data),)
        if not fitting or not np.isfinite([*times[-1:], times.sum(), rate or 0]).all() or (rate or 0) < 0:
            raise InputError(f"{group.name} does not have one time and one confidence for each of its positions")
        return cls(group.name, np.c_[data, scores], times.astype(float), rate)


def timed_rows(series: Sequence[Series], from_sleap: bool) -> list[Rows]:
    """Turn each series that has positions into rows, whose owner is its index and whose `frames` hold the times."""
    shown = {owner: one for owner, one in enumerate(series) if len(one.values)}
    if not shown:
        raise InputError("none of its series holds a position")
    rates = [one.rate for one in shown.values() if one.rate is not None]
    if rates and all(rate.is_integer() for rate in rates) and (from_sleap or not max(rates)):
        shown = dict(zip(shown, _with_true_times(list(shown.values()), max(rates)), strict=True))
    parts = []
    for owner, one in shown.items():
        if one.rate == 0:
            raise InputError(f"{one.name} has a rate of 0, and no timestamps")
        times = one.times if one.rate is None else one.times + np.arange(len(one.values)) / one.rate
        if len(np.unique(times := times.round(6))) < len(times):  # so that all series share their times
            raise InputError(f"{one.name} has two positions at one time")
        parts.append(Rows(times, np.full(len(times), owner), one.values[:, :, None], np.arange(len(times))))
    return parts


def _with_true_times(series: list[Series], rate: float) -> list[Series]:
    """Restore the times of evenly spaced series, whose rate sleap-io cuts to a whole number."""
    stated = np.unique(np.concatenate([one.times for one in series]).round(6))
    period, timed = _period(series, stated - stated[0], rate), []
    for one in series:
        if one.rate is None:
            frames = np.round((one.times - stated[0]) / period)
        else:
            # A point that is seen in every k-th frame has a lower rate. A low one no longer tells k.
            fps = 0.999 / period  # rounding may have cut 25 to 24
            step = 1 if one.rate == rate else np.floor(fps / (one.rate + 1)) + 1
            sure = one.rate == rate or fps / (step + 1) < 0.99 * one.rate
            frames = np.round((one.times - stated[0]) / period) + step * np.arange(len(one.values) if sure else 1)
        timed.append(one._replace(values=one.values[: len(frames)], times=stated[0] + frames * period, rate=None))
    return timed


def _period(series: list[Series], stated: Array, rate: float) -> float:
    """Find the time between frames that gives the cut `rate`, and of which all `stated` times are multiples."""
    pauses = np.concatenate([np.diff(one.times) for one in series])
    periods = []
    if rate:
        periods = [1 / rate, 1.001 / (rate + 1), 1 / (rate + 1)]
    elif len(stated) == 1:
        periods = [1.0]
    if (pauses > 0).any():
        periods.append(pauses[pauses > 0].min())
    for period in periods:
        if np.abs(stated / period - np.round(stated / period)).max() < 0.01:
            return float(period)
    raise InputError("sleap-io has cut its rate, and its times do not show the true one; read the .slp file")
