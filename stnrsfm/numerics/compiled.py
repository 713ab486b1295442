"""The loops over frames that NumPy cannot vectorise. Numba compiles them once, and they leave the interpreter free.

Importing Numba takes a while, so this module is imported where it is used. The tests also run each loop uncompiled.
"""

import numpy as np
from numba import njit

from stnrsfm.numerics import Array

_compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})


@_compiled
def inverse_factor(matrix: Array, lower: Array, inverse: Array) -> bool:
    """Fill `lower` with L and `inverse` with L⁻ᵀ, for a matrix LLᵀ. False if it is not positive definite."""
    size = len(matrix)
    for row in range(size):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= lower[row, inner] * lower[column, inner]
            if column < row:
                lower[row, column] = rest * inverse[column, column]
            elif rest > 0:
                inverse[row, row] = 1 / np.sqrt(rest)
            else:
                return False
        for column in range(row):
            known, total = lower[row, column:row], 0.0
            found = inverse[column, column:row]
            for inner in range(row - column):
                total += known[inner] * found[inner]
            inverse[column, row] = -total * inverse[row, row]
    return True


@_compiled
def _subtract(target: Array, source: Array) -> None:
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] -= source[row, column]


@_compiled
def _copy(target: Array, source: Array, sign: float) -> None:
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = sign * source[row, column]


@_compiled
def eliminate(blocks: Array, rows: Array) -> bool:
    """Block elimination of a chain, in place. False if it is not positive definite.

    `blocks` (F + 2, K, K) are the diagonal ones, and become their inverses. `rows` (F + 2, K, 2K + N) hold the two
    blocks to the right of each and its pull, and are multiplied by those inverses.
    """
    size, width = rows.shape[1], rows.shape[2]
    lower, inverse = np.zeros((size, size)), np.zeros((size, size))
    whitened, update = np.empty((size, width)), np.empty((width, width))
    for frame in range(len(rows) - 2):
        if not inverse_factor(blocks[frame], lower, inverse):
            return False
        np.dot(inverse.T, rows[frame], whitened)
        np.dot(whitened.T, whitened, update)
        for lag in range(2):
            part = update[lag * size : (lag + 1) * size]
            _subtract(blocks[frame + 1 + lag], part[:, lag * size : (lag + 1) * size])
            _subtract(rows[frame + 1 + lag, :, 2 * size :], part[:, 2 * size :])
        _subtract(rows[frame + 1, :, :size], update[:size, size : 2 * size])
        np.dot(inverse, inverse.T, blocks[frame])
        np.dot(inverse, whitened, rows[frame])
    return True


@_compiled
def substitute(blocks: Array, rows: Array) -> None:
    """Takahashi's recursion after `eliminate`: `blocks` become covariances, and the last N columns of `rows` means."""
    size, width = rows.shape[1], rows.shape[2]
    ahead = np.zeros((width, width))  # the next two frames' joint covariance, and their means; then rows of zeros
    carried, spread = np.empty((size, width)), np.empty((size, size))
    for frame in range(len(rows) - 3, -1, -1):
        np.dot(rows[frame], ahead, carried)
        _subtract(rows[frame, :, 2 * size :], carried[:, 2 * size :])
        carried[:, 2 * size :] = 0
        np.dot(carried, rows[frame].T, spread)
        _copy(ahead[size : 2 * size, size : 2 * size], ahead[:size, :size], 1.0)
        _copy(ahead[size : 2 * size, 2 * size :], ahead[:size, 2 * size :], 1.0)
        for row in range(size):
            for column in range(size):
                blocks[frame, row, column] += (spread[row, column] + spread[column, row]) / 2
        _copy(ahead[:size, :size], blocks[frame], 1.0)
        _copy(ahead[:size, 2 * size :], rows[frame, :, 2 * size :], 1.0)
        _copy(ahead[:size, size : 2 * size], carried[:, :size], -1.0)
        _copy(ahead[size : 2 * size, :size], carried[:, :size].T, -1.0)


@_compiled
def cheapest_bits(first: Array, moves: Array) -> Array:
    """Viterbi for B chains of bits whose state is their last p bits, the newest lowest. Returns the bits (F, B).

    `first` (2ᵖ, B) is the cost of each first state, and `moves` (F − p, 2ᵖ⁺¹, B) that of each state with one more bit.
    """
    steps, (states, chains) = len(moves), first.shape
    order = round(np.log2(states))
    total, fresh = first.copy(), np.empty_like(first)
    oldest = np.empty((steps, states, chains), dtype=np.bool_)
    for step in range(steps):
        for state in range(states):
            for chain in range(chains):
                low = total[state >> 1, chain] + moves[step, state, chain]
                high = total[(state + states) >> 1, chain] + moves[step, state + states, chain]
                oldest[step, state, chain], fresh[state, chain] = high < low, min(low, high)
        total, fresh = fresh, total
    bits = np.empty((steps + order, chains), dtype=np.int64)
    for chain in range(chains):
        state = int(np.argmin(total[:, chain]))
        for frame in range(steps + order - 1, -1, -1):
            bits[frame, chain] = state & 1
            state = (state + states * int(frame >= order and oldest[frame - order, state, chain])) >> 1
    return bits
