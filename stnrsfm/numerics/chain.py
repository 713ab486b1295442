"""Gaussian chains: block tridiagonal precision matrices, in time linear in their length."""

from typing import NamedTuple

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.linear import inverse_cholesky


class ChainPosterior(NamedTuple):
    mean: Array  # (F, r)
    covariance: Array  # (F, r, r)
    lagged: Array  # (F − 1, r, r), between each frame and the next
    log_determinant: float  # of the precision


def solve_chain(diagonal: Array, upper: Array, pull: Array) -> ChainPosterior:
    """The Gaussian with density ∝ exp(pullᵀz − ½zᵀHz), where H has these diagonal and upper blocks.

    Forward elimination, then the backward recursion of a Rauch-Tung-Striebel smoother.
    """
    frames = len(diagonal)
    covariance, gains, pull = np.empty_like(diagonal), np.empty_like(upper), pull.copy()
    pivots = np.empty_like(pull)
    for frame in range(frames):
        block = diagonal[frame] - upper[frame - 1].T @ gains[frame - 1] if frame else diagonal[0]
        factor = inverse_cholesky(block)
        pivots[frame], covariance[frame] = factor.diagonal(), factor.T @ factor
        if frame < frames - 1:
            gains[frame] = covariance[frame] @ upper[frame]
            pull[frame + 1] -= pull[frame] @ gains[frame]
    mean = (covariance @ pull[..., None])[..., 0]
    lagged = np.empty_like(upper)
    for frame in range(frames - 2, -1, -1):
        mean[frame] -= gains[frame] @ mean[frame + 1]
        lagged[frame] = -gains[frame] @ covariance[frame + 1]
        covariance[frame] -= lagged[frame] @ gains[frame].T
    return ChainPosterior(mean, covariance, lagged, float(-2 * np.log(pivots).sum()))
