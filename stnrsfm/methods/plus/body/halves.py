"""Quick depths from halves of a body's tracks. Where the depth is real, each half finds what the whole did."""

from collections.abc import Callable

import numpy as np

from stnrsfm.models.scales import CHECKED_FRAMES, FEW_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly
from stnrsfm.numerics.threads import map_items
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS

SPLITS = ("every_other_point", "ends", "time")
# Takes the indices of some frames and points. Returns their depth or None, and how far the camera turns in radians.
QuickDepth = Callable[[Array, Array], tuple[Array | None, float]]


class Halves:
    """Quick solutions of halves of a sample of the frames and the points. A real depth agrees with them."""

    def __init__(self, image: Array, quick_depth: QuickDepth) -> None:
        """Solve halves of the points and of the frames of an `image` (F, 2, P) that has no gaps."""
        self.frames = evenly(len(image), CHECKED_FRAMES)
        self.points = evenly(image.shape[2], 2 * FEW_POINTS)
        self.image = centred(image[self.frames][:, :, self.points])
        frames = np.arange(len(self.frames))
        points = np.arange(len(self.points))
        fewer = min(max(len(points) // 2, LEAST_POINTS + 1), len(points))
        shorter = max(len(frames) // 2, LEAST_FRAMES)
        # Where a half would be too little to solve, the two overlap. They agree for that alone, which is not counted.
        self._overlap = np.clip(2 - len(points) / fewer, 0, 1) * np.array([1, 1, 0])
        by_turns = np.r_[points[::2], points[1::2]]
        end_to_end = np.argsort(np.linalg.svd(self.image.reshape(-1, len(points)), full_matrices=False)[2][0])
        self._parts = [
            *((frames, half) for order in (by_turns, end_to_end) for half in (order[:fewer], order[-fewer:])),
            *((half, points) for half in (frames[:shorter], frames[-shorter:])),
        ]
        self._quick_depth = quick_depth
        found = map_items(lambda part: quick_depth(self.frames[part[0]], self.points[part[1]]), self._parts)
        self._depths, turns = zip(*found, strict=True)
        # Each split counts the smaller turn of its two halves.
        self.turn = float(np.reshape(turns, (3, 2)).min(axis=1).mean())

    def whole(self) -> Array | None:
        """Return the quick depth of the whole sample."""
        return self._quick_depth(self.frames, self.points)[0]

    def disagreement(self, depth: Array) -> Array:
        """Measure how far the halves of each of the SPLITS disagree with a `depth` (F, P).

        Of the two ends of the body, only the better counts.
        """
        return self.sampled_disagreement(depth[self.frames][:, self.points])

    def sampled_disagreement(self, depth: Array) -> Array:
        """Measure that disagreement for a depth on the sample's frames and points.

        It is the sine of the angle between two depths, which ignores their mirror image and their scale.
        """
        sines = []
        for part, found in zip(self._parts, self._depths, strict=True):
            given = centred(depth[np.ix_(*part)])
            found = 0 * given if found is None else centred(found)
            sines.append(
                np.sqrt(max(1 - np.sum(given * found) ** 2 / (np.sum(given**2) * np.sum(found**2) + 1e-300), 0))
            )
        return self._overlap + (1 - self._overlap) * np.array([np.mean(sines[:2]), min(sines[2:4]), np.mean(sines[4:])])
