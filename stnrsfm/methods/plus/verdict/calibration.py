"""The weights that turn evidence into an expected error. experiments/fitting/verdict.py fits and writes them."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnrsfm.numerics import Array

CALIBRATION = Path(__file__).with_name("calibration.json")


class Calibration(NamedTuple):
    """Each is linear in its features."""

    odds: Array  # on `odds_features`: the log odds that the depth is real
    error: Array  # on `error_features`: the log of the error that is then left
    flat: Array  # on `flat_features`: the log of the error of zero depth, if the depth is not real
    mirror: Array  # on `margins`: the log odds that the first of two mirror images is the right one
    tilt: Array  # on `tilt_features`: the log of the error of "up", in radians
    frames: Array  # on `frame_features`: the log of a frame's error, over that of the body's usual frame


@cache
def fitted() -> Calibration:
    stored = json.loads(CALIBRATION.read_text(encoding="utf-8"))
    return Calibration(**{name: np.array(weights) for name, weights in stored.items()})
