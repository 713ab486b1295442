"""The frames of one body that are worth learning from."""

from typing import NamedTuple

import numpy as np

from stnrsfm.models.scales import CLEAR_CHANGE, POSE_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred_on_known, evenly, known_median
from stnrsfm.scene import LEAST_POINTS


class Footage(NamedTuple):
    """Frames that each show enough of a body. They need not follow each other."""

    rays: Array  # (F, 2, P) NaN where unseen
    effective_frames: float  # the number of independent frames that would tell as much

    @classmethod
    def of(cls, rays: Array, most: int) -> "Footage":
        """Choose at most `most` keyframes of a video.

        A body that rests for an hour then counts no more than a second.
        """
        counts = np.sum(~np.isnan(rays[:, 0]), axis=1)
        shown = np.flatnonzero(counts >= max(LEAST_POINTS, np.quantile(counts, 0.9) / 2))
        if not len(shown) or not apparent_radius(rays[shown]):
            return cls(rays[:0], 0.0)
        scanned = rays[shown[evenly(len(shown), 50 * most)]]
        # A quarter of the points have clearly moved from one keyframe to the next.
        reach, keys = CLEAR_CHANGE * apparent_radius(scanned), [0]
        for frame in range(1, len(scanned)):
            moves = np.hypot(*(scanned[frame] - scanned[keys[-1]]))
            if 4 * np.count_nonzero(moves > reach) >= np.count_nonzero(moves >= 0):
                keys.append(frame)
        return cls(scanned[keys], len(keys) / POSE_FRAMES).thinned(most)

    def thinned(self, most: int) -> "Footage":
        """Keep at most `most` frames, evenly spread."""
        return Footage(self.rays[evenly(len(self.rays), most)], min(self.effective_frames, most))

    @property
    def middle(self) -> Array:
        """The ray (3,) to the middle of where the body goes."""
        return np.r_[np.nanmean(self.rays, axis=(0, 2)), 1]


def apparent_radius(rays: Array) -> float:
    """Return the RMS radius of a body's image in the median frame."""
    sample = rays[evenly(len(rays), 500)]
    counts = np.sum(~np.isnan(sample[:, 0]), axis=1)
    squares = np.nansum(centred_on_known(sample) ** 2, axis=(1, 2)) / np.where(counts > 1, counts, np.nan)
    return float(np.sqrt(known_median(squares, otherwise=0)))
