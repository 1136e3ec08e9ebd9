"""The reference range coder, with the gate. Its C twin is zephyr_app/lib/latent_coder.c."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.typing import NDArray

from mcucam.entropy.model import contexts_and_codes
from mcucam.stream import Gate
from mcucam_host.entropy import MIN_RANGE, PROBABILITY_BITS, EntropyTables

_FULL_RANGE = 0xFFFFFFFF


def encode_channels(
    symbols: NDArray[np.uint8], tables: EntropyTables, gate: Gate
) -> tuple[bytes, int]:
    """The payload of the leading channels that the gate admits, and how many they are."""
    # The interval's low end, in base 256; a digit may run over until the carries are resolved.
    digits = np.zeros(2 * symbols.size + 4, np.int64)
    length, span, level = 1, _FULL_RANGE, 0
    for contexts, codes in contexts_and_codes(symbols[: gate.level], tables.predictors):
        counts = tables.cumulative[level].astype(np.int64)
        starts, ends = counts[contexts, codes].ravel(), counts[contexts, codes + 1].ravel()
        trial = digits.copy()
        trial_length, trial_span = _narrow(trial, length, span, starts, ends)
        if level > 0 and not gate.admits(trial_length):
            break
        digits, length, span, level = trial, trial_length, trial_span, level + 1
    # Rounding up to a whole byte stays inside the interval, which is at least that wide.
    digits[length + 2] += MIN_RANGE - 1
    _resolve_carries(digits[: length + 3])
    return digits[:length].astype(np.uint8).tobytes(), level


@njit(cache=True)
def _narrow(
    digits: NDArray[np.int64],
    length: int,
    span: int,
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
) -> tuple[int, int]:
    for index in range(len(starts)):
        unit = span >> PROBABILITY_BITS
        digits[length + 2] += unit * starts[index]
        span = unit * (ends[index] - starts[index])
        while span < MIN_RANGE:
            span <<= 8
            length += 1
    return length, span


@njit(cache=True)
def _resolve_carries(digits: NDArray[np.int64]) -> None:
    for index in range(len(digits) - 1, 0, -1):
        digits[index - 1] += digits[index] >> 8
        digits[index] &= 255
