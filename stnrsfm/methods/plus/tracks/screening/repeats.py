"""Frames that only repeat the one before, as after a change of frame rate."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, known_median

STILL = 0.3  # a frame is a repeat if the step to it is under this share of both the step before and the step after
SCANNED_FRAMES, SAMPLED_POINTS, LEAST_STEPS = 2000, 64, 10


def repeated_share(tracks: Array) -> float:
    """Return the share of the frames that repeat the one before, among those in which the bodies move."""
    sample = tracks[:SCANNED_FRAMES, :, evenly(tracks.shape[2], SAMPLED_POINTS)]
    steps = known_median(np.linalg.norm(np.diff(sample, axis=0), axis=1), axis=1)
    step, around = steps[1:-1], np.minimum(steps[:-2], steps[2:])
    return float(np.sum(step < STILL * around) / max(int(np.sum(np.fmax(step, around) > 0)), LEAST_STEPS))
