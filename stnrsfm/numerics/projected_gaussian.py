"""One Gaussian over P points in 3D, of which each frame shows some in 2D, each through its own linear map."""

from typing import NamedTuple

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import compiled
from stnrsfm.numerics.small import sweep, workspace
from stnrsfm.numerics.threads import map_blocks

BLOCK = 128  # frames


class Inverted(NamedTuple):
    """What is needed of each frame's precision K. It is zero at the unseen points."""

    solved: Array  # (F, P, 2, N) K times the columns
    point_blocks: Array  # (F, P, 2, 2) its diagonal block for each point
    log_determinants: Array  # (F,) of its inverse
    information: Array  # (3P, 3P) the sum of AᵀKA, if that was asked for


def inverted(covariance: Array, maps: Array, noise: Array, columns: Array, free: int, inform: bool) -> Inverted:
    """Invert A·covariance·Aᵀ + GGᵀ + noise in each frame.

    Args:
        covariance: (3P, 3P) over every x, then every y, then every z.
        maps: (F, P, 2, 3) the blocks of A.
        noise: (F, P) variances, infinite where a point is unseen.
        columns: (F, P, 2, N) right-hand sides, of which the first `free` are G.
        free: the number of unknowns that belong to a single frame, such as a body's place in it.
        inform: whether to compute `information`, which takes extra time.
    """

    def block(frames: slice) -> tuple[Array, ...]:
        slopes, variances, sides = (np.ascontiguousarray(array[frames]) for array in (maps, noise, columns))
        return _inverted(np.ascontiguousarray(covariance), slopes, variances, sides, free, inform)

    *parts, information = zip(*map_blocks(block, len(maps), BLOCK), strict=True)
    solved, point_blocks, log_determinants = map(np.concatenate, parts)
    if np.isnan(log_determinants).any():
        raise np.linalg.LinAlgError("a frame's covariance is not positive definite")
    half = np.sum(information, axis=0)
    return Inverted(solved, point_blocks, log_determinants, half + half.T)


@compiled
def _inverted(
    covariance: Array, maps: Array, noise: Array, columns: Array, free: int, inform: bool
) -> tuple[Array, Array, Array, Array]:
    frames, points, _, count = columns.shape
    solved = np.zeros(columns.shape)
    point_blocks = np.zeros((frames, points, 2, 2))
    log_determinants = np.zeros(frames)
    half = np.zeros(covariance.shape)
    seen = np.empty(points, np.intp)
    between = np.empty((2, 3))
    for frame in range(frames):
        shown, slopes, sides = 0, maps[frame], columns[frame]
        for point in range(points):
            if noise[frame, point] < np.inf:
                seen[shown], shown = point, shown + 1
        size = 2 * shown
        matrix = np.empty((size, size + count))
        for one in range(shown):
            p = seen[one]
            for other in range(one + 1):
                q = seen[other]
                for b in range(3):
                    x = covariance[p, b * points + q]
                    y = covariance[points + p, b * points + q]
                    z = covariance[2 * points + p, b * points + q]
                    for i in range(2):
                        between[i, b] = slopes[p, i, 0] * x + slopes[p, i, 1] * y + slopes[p, i, 2] * z
                for i in range(2):
                    for j in range(2):
                        total = 0.0
                        for b in range(3):
                            total += between[i, b] * slopes[q, j, b]
                        for k in range(free):
                            total += sides[p, i, k] * sides[q, j, k]
                        matrix[2 * one + i, 2 * other + j] = matrix[2 * other + j, 2 * one + i] = total
            for i in range(2):
                matrix[2 * one + i, 2 * one + i] += noise[frame, p]
                for k in range(count):
                    matrix[2 * one + i, size + k] = -sides[p, i, k]
        log_determinants[frame] = sweep(matrix, workspace(size, size + count))
        for one in range(shown):
            p = seen[one]
            for i in range(2):
                for k in range(count):
                    solved[frame, p, i, k] = matrix[2 * one + i, size + k]
                for j in range(2):
                    point_blocks[frame, p, i, j] = matrix[2 * one + i, 2 * one + j]
            for other in range(one + 1 if inform else 0):
                q, share = seen[other], 0.5 if other == one else 1.0
                for i in range(2):
                    x = share * matrix[2 * one + i, 2 * other]
                    y = share * matrix[2 * one + i, 2 * other + 1]
                    for b in range(3):
                        between[i, b] = x * slopes[q, 0, b] + y * slopes[q, 1, b]
                for a in range(3):
                    for b in range(3):
                        half[a * points + p, b * points + q] += (
                            slopes[p, 0, a] * between[0, b] + slopes[p, 1, a] * between[1, b]
                        )
    return solved, point_blocks, log_determinants, half
