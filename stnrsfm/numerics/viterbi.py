"""Dynamic programming over one bit in each frame."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import compiled


@compiled
def cheapest_bits(first: Array, moves: Array) -> tuple[Array, Array]:
    """The bits (F, B) of B chains, and the cost of each last state. A state is the last p bits, the newest lowest.

    `first` (2ᵖ, B) is the cost of each first state, and `moves` (F − p, 2ᵖ⁺¹, B) that of each state with one more bit.
    Both must be contiguous.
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
    return bits, total
