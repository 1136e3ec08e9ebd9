"""The range decoder's steps, which numba inlines into a codec's compiled loop."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.typing import NDArray

PROBABILITY_BITS = 15
MIN_RANGE = 1 << 24
# The decoder reads four bytes ahead, and a whole payload leaves out the last three.
IMPLIED_BYTES = 3

State = NDArray[np.int64]
_OFFSET, _SPAN, _POSITION = range(3)


@njit(inline="always")
def begin(data: NDArray[np.uint8]) -> State:
    state = np.array([0, 0xFFFFFFFF, 4], np.int64)
    for index in range(4):
        state[_OFFSET] = state[_OFFSET] << 8 | (np.int64(data[index]) if index < len(data) else 0)
    return state


@njit(inline="always")
def take(
    data: NDArray[np.uint8],
    readable: int,
    state: State,
    counts: NDArray[np.uint16],
    likeliest: int,
) -> int:
    """The next code, or -1 if the first `readable` bytes do not settle it.

    `counts` are cumulative, and the search among them starts from `likeliest`.
    """
    offset, unit, code = state[_OFFSET], state[_SPAN] >> PROBABILITY_BITS, likeliest
    if offset >= unit << PROBABILITY_BITS:
        return -1  # no encoder writes this
    while offset < unit * counts[code]:
        code -= 1
    while offset >= unit * counts[code + 1]:
        code += 1
    offset -= unit * counts[code]
    span, position = unit * (np.int64(counts[code + 1]) - counts[code]), state[_POSITION]
    while span < MIN_RANGE:
        offset = offset << 8 | (np.int64(data[position]) if position < len(data) else 0)
        span <<= 8
        position += 1
    state[_OFFSET], state[_SPAN], state[_POSITION] = offset, span, position
    return -1 if position > readable else code
