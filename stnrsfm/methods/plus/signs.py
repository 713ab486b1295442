"""The sign of a link's depth in each frame, by dynamic programming."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stnrsfm.numerics import Array


def surprise(error: Array, variance: Array) -> Array:
    """Twice the negative log density of Student's t with four degrees of freedom, up to its normalisation."""
    return 5 * np.log1p(error**2 / (4 * variance))


def best_signs(sizes: Array, costs: Array, predictor: Array, variance: Array) -> Array:
    """Signs s (F, B) that minimise Σ costs + Σ surprise(predictor ∗ (s·sizes)), for B links at once (Viterbi).

    Args:
        sizes: (F, B) the size of each link's depth.
        costs: (F, 2, B) the cost of a positive and of a negative sign.
        predictor: (p + 1,) a filter whose output is small on smooth motion.
        variance: (F − p, B) of that output.
    """
    from stnrsfm.numerics.compiled import cheapest_bits

    frames, links = sizes.shape
    order = len(predictor) - 1
    states = np.arange(2**order)  # the last p signs as bits, the newest lowest
    patterns = 1 - 2 * ((np.arange(2 ** (order + 1))[:, None] >> np.arange(order, -1, -1)) & 1)
    errors = (patterns * predictor) @ sliding_window_view(sizes, order + 1, axis=0).mT
    moves = surprise(errors, variance[:, None]).reshape(frames - order, -1, 2, links) + costs[order:, None]
    total = np.sum([costs[frame, (states >> (order - 1 - frame)) & 1] for frame in range(order)], axis=0)
    return 1 - 2 * cheapest_bits(total, moves.reshape(frames - order, -1, links))
