"""Depth under a Gaussian model of aligned shapes. A shape (3, r) is a vector of length 3r."""

import math

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.linear import plus_identity, spd_inverse
from stnrsfm.numerics.threads import map_blocks

BLOCK_FRAMES = 32
_SCALE_AND_TURNS = np.array([np.eye(3), *(np.cross(np.eye(3), axis) for axis in np.eye(3))])


def similarity_directions(mean: Array) -> Array:
    """An orthonormal basis (3r, 4) of the changes that only scale or turn a centred shape."""
    return np.linalg.qr((_SCALE_AND_TURNS @ mean).reshape(4, -1).T)[0]


def precision_outside(covariance: Array, free: Array) -> Array:
    """The inverse of `covariance` within the complement of the orthonormal columns `free`, and zero along them."""
    covariance = covariance - free @ (free.T @ covariance)
    covariance -= (covariance @ free) @ free.T
    filler = np.trace(covariance) / len(covariance)
    along = free @ free.T
    return spd_inverse(covariance + filler * along) - along / filler


def axis_blocks(matrix: Array) -> Array:
    """A (3r, 3r) matrix as its nine r×r blocks, (9, r²)."""
    size = len(matrix) // 3
    return matrix.reshape(3, size, 3, size).swapaxes(1, 2).reshape(9, -1)


def from_axis_blocks(blocks: Array) -> Array:
    """The inverse of `axis_blocks`."""
    size = math.isqrt(blocks.shape[1])
    return blocks.reshape(3, 3, size, size).swapaxes(1, 2).reshape(3 * size, 3 * size)


def axis_weights(left: Array, right: Array) -> Array:
    """The weights (F, 9) that restrict `axis_blocks` to the depth directions `left` and `right`, each (F, 3)."""
    return (left[:, :, None] * right[:, None]).reshape(len(left), 9)


def depth_posterior(flat: Array, directions: Array, precision: Array) -> tuple[Array, Array]:
    """Condition zero-mean Gaussian shapes on all but their depth.

    Args:
        flat: (F, 3, r) the observed part of each shape.
        directions: (F, 3) the depth axis of each.
        precision: (3r, 3r).

    Returns:
        The posterior means (F, 3, r), and the posterior covariance (3r, 3r) averaged over the frames.
    """
    frames, _, size = flat.shape
    blocks = axis_blocks(precision)
    weights = axis_weights(directions, directions)
    pull = np.einsum("fa,fap->fp", directions, (flat.reshape(frames, -1) @ precision).reshape(flat.shape))
    jitter = 1e-12 * np.trace(precision) / len(precision)  # a flat shape seen face on has a free depth direction
    depth = np.empty((frames, size))

    def solve(part: slice) -> Array:
        spread = spd_inverse(plus_identity((weights[part] @ blocks).reshape(-1, size, size), jitter))
        depth[part] = -(spread @ pull[part, :, None])[:, :, 0]
        return weights[part].T @ spread.reshape(len(spread), -1)

    spread = np.sum(map_blocks(solve, frames, BLOCK_FRAMES), axis=0) / frames
    means = flat + directions[:, :, None] * depth[:, None]
    return means, from_axis_blocks(spread)
