"""Stretches in which a tracker has left a point on the background.

Standing still proves nothing, since a planted foot does. But a body's points stay within reach of each other, and they
do not leap. So a stretch is wrong if a leap begins or ends it, the body does not carry the point along, and it goes
beyond the reach that the point shows at other times. If it goes far beyond, one of the first two is enough.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from stnrsfm.models.scales import SAMPLED_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, known_median, known_quantiles

MOST_SCREENED_POINTS = 300  # the solver checks a dense body's points against their neighbours
NEIGHBOURS = 6
SHORTEST_STRETCH = 9  # frames; the solver's smoothing finds briefer faults
JITTER = 0.08  # a point rests if it moves by less than this share of the usual distance to its neighbours
LEAP = 0.5  # and it leaps if it moves by more than this share in one step
STRAY = 2.0  # frames in which a point is so many times its median distance away do not count for its reach
BEYOND, FAR_BEYOND = 1.2, 3.0  # times the reach
LEAST_SHARE_FOR_REACH = 0.2  # this share of a point's frames is needed to know its reach


class _Neighbours(NamedTuple):
    """The points that are nearest to one, in the frames that show it."""

    tracks: Array  # (N, 2, K)
    distances: Array  # (K,) a quantile of each one's distance
    unit: float  # their mean; but more in a tight cluster, such as a person's face

    @classmethod
    def of(cls, tracks: Array, point: int, shown: Array, among: Array, quantile: float) -> "_Neighbours":
        """Find a point's nearest neighbours, by a `quantile` of their distances in the frames `among`."""
        sample = tracks[among[evenly(len(among), SAMPLED_FRAMES)]]
        distances = np.linalg.norm(sample - sample[:, :, point, None], axis=1)
        apart = known_quantiles(distances, [quantile], axis=0)[0]
        usable = np.flatnonzero(
            (np.sum(distances >= 0, axis=0) >= max(SHORTEST_STRETCH, len(sample) / 4)) & (apart > 0)
        )
        order = usable[np.argsort(apart[usable])]
        near = order[:NEIGHBOURS]
        wider = apart[order[: 2 * NEIGHBOURS]]
        unit = max(apart[near].mean(), wider[-1] / 2) if len(near) >= 3 else 0.0
        return cls(tracks[:, :, near][shown], apart[near], unit)

    def excess(self, track: Array) -> Array:
        """Return how many times its usual distance a `track` is from most of its neighbours, in each frame.

        One pair that is too far apart would not say which of the two points is wrong.
        """
        ratios = np.linalg.norm(self.tracks - track[..., None], axis=1) / (self.distances + JITTER * self.unit)
        return np.nan_to_num(known_quantiles(ratios, [0.6], axis=1)[0])

    def carry(self, track: Array, stretch: slice) -> bool:
        """Tell whether a `track` goes where one of its neighbours goes, as an elbow follows its hand."""
        lag = len(track[stretch]) // 2
        mine, theirs = (values[stretch][lag:] - values[stretch][:-lag] for values in (track, self.tracks))
        apart, moves = (np.nansum(values**2, axis=(0, 1)) for values in (mine[..., None] - theirs, theirs))
        return bool(np.any(apart < 0.4 * moves))

    def growth(self, since: Array) -> Array:
        """Return how much farther apart the neighbours are than in the frames `since`, as when the body nears."""
        gaps = np.linalg.norm(self.tracks - np.roll(self.tracks, 1, axis=2), axis=1)
        usual = known_quantiles(gaps[since], [0.95], axis=0)[0] + JITTER * self.unit
        return np.maximum(known_median(gaps / usual, axis=1, otherwise=1), 1)


def on_the_background(tracks: Array) -> Array:
    """Mark the observations (F, P) of a video's tracks (F, 2, P) that are beyond their body's reach."""
    wrong = np.zeros(tracks.shape[::2], dtype=bool)
    if tracks.shape[2] > MOST_SCREENED_POINTS:
        return wrong
    for point in range(tracks.shape[2]):
        if len(shown := np.flatnonzero(~np.isnan(tracks[:, 0, point]))) >= 2 * SHORTEST_STRETCH:
            wrong[shown, point] = _beyond_reach(tracks, point, shown)
    return wrong


def _beyond_reach(tracks: Array, point: int, shown: Array) -> Array:
    wrong = np.zeros(len(shown), dtype=bool)
    if not (usual := _Neighbours.of(tracks, point, shown, shown, 0.5)).unit:
        return wrong
    track = median_filter(tracks[shown, :, point], (5, 1), mode="nearest")  # without the brief jumps
    strays, suspects = usual.excess(track) > STRAY, []
    for stretch, leaps in _stretches(track, shown, usual, strays):
        signs = leaps + (not usual.carry(track, stretch))
        if signs + strays[stretch].any() >= 2:
            suspects.append((stretch, signs == 2))
    if not suspects:
        return wrong
    sound = ~strays
    for stretch, _ in suspects:
        sound[stretch] = False
    if sound.sum() < max(LEAST_SHARE_FOR_REACH * len(shown), SHORTEST_STRETCH):  # it hardly ever moves, as a landmark
        sound = ~strays
    if not (reach := _Neighbours.of(tracks, point, shown, shown[sound], 0.95)).unit:
        return wrong
    excess = reach.excess(track) / reach.growth(sound)
    for stretch, both in suspects:
        worst = np.sort(excess[stretch])[-max(SHORTEST_STRETCH // 2, len(excess[stretch]) // 10)]
        at_home = (
            np.median(np.linalg.norm(track[sound] - np.median(track[stretch], axis=0), axis=1)) < LEAP * usual.unit
        )
        wrong[stretch] = worst > (BEYOND if both else FAR_BEYOND) and not at_home
    return wrong


def _stretches(track: Array, shown: Array, usual: _Neighbours, strays: Array) -> list[tuple[slice, bool]]:
    """List the stretches in which a point rests or strays, each with whether a leap begins or ends it."""
    unit, moves = usual.unit, np.diff(track, axis=0)
    spans = maximum_filter1d(track, SHORTEST_STRETCH, axis=0) - minimum_filter1d(track, SHORTEST_STRETCH, axis=0)
    rests = maximum_filter1d(spans.max(axis=1) < JITTER * unit, SHORTEST_STRETCH)
    # A leap is a step that the neighbours do not take, and that the point does not take just before or after.
    steps = np.pad(np.linalg.norm(moves, axis=1), 1)
    alone = known_median(np.linalg.norm(moves[..., None] - np.diff(usual.tracks, axis=0), axis=1), 1, otherwise=0)
    leaps = np.minimum(steps[1:-1], alone) - np.maximum(steps[:-2], steps[2:]) > LEAP * unit * np.sqrt(np.diff(shown))
    # Before a moving camera the background drifts, and takes the point with it from one leap to the next.
    between = np.r_[0, np.cumsum(leaps)]
    drifts = np.bincount(between, strays & ~rests) > LEAST_SHARE_FOR_REACH / 2 * np.bincount(between)
    drifts[[0, -1]] = False
    odd = rests | strays | drifts[between]
    ends = np.r_[0, np.flatnonzero(np.diff(odd) | leaps) + 1, len(track)]
    near_leap = np.pad(maximum_filter1d(leaps, 3), 1)[ends]
    return [
        (slice(ends[at], ends[at + 1]), bool(near_leap[at : at + 2].any()))
        for at in np.flatnonzero(odd[ends[:-1]] & (np.diff(ends) >= SHORTEST_STRETCH))
    ]
