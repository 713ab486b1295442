"""Checking that an array from a user holds real numbers."""

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.errors import InputError
from stnrsfm.numerics import Array


def real_array(name: str, values: ArrayLike) -> Array:
    """Convert `values` to float64, with masked entries as NaN. Raise an InputError that calls them `name`."""
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return np.asarray(np.ma.filled(array.astype(float), np.nan))
