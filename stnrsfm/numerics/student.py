"""Student's t, for errors of which some are far off. Each function takes the squared error over its variance."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import step

DEGREES_OF_FREEDOM = 4


def student_cost(square: Array, dimensions: Array | int = 1) -> Array:
    """Twice the negative log density, up to its normalisation."""
    return (DEGREES_OF_FREEDOM + dimensions) * np.log1p(square / DEGREES_OF_FREEDOM)


def student_weight(square: Array, dimensions: Array | int = 1) -> Array:
    """The slope of that cost: an error's weight in least squares. With no dimensions, it is 1 for no error."""
    return (DEGREES_OF_FREEDOM + dimensions) / (DEGREES_OF_FREEDOM + square)


@step
def student_density(square: np.float32) -> np.float32:
    """exp(−cost / 2) in one dimension, for compiled loops, in which a power would be slow."""
    tail = np.float32(DEGREES_OF_FREEDOM) / (np.float32(DEGREES_OF_FREEDOM) + square)
    return tail * tail * np.sqrt(tail)
