"""Decodes range-coded channels of 5-bit symbols. docs/stream-format.md gives the model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from mcucam_host.bundle import ENTROPY, Arrays, Bundle, damaged

SYMBOLS = 32
MIDDLE = SYMBOLS // 2
PROBABILITY_BITS = 15
MIN_RANGE = 1 << 24
PREDICTOR_ONE = 64  # predictor weights are in 1/64
# A position's activity class is the number of these that its activity reaches.
ACTIVITY_THRESHOLDS = (2, 4, 8, 12, 20, 28, 44, 60, 92)
CONTEXTS = 2 * (len(ACTIVITY_THRESHOLDS) + 1)


@dataclass(frozen=True)
class EntropyTables:
    predictors: NDArray[np.int16]  # [channel][left, up, up-left, up-right, bias]
    cumulative: NDArray[np.uint16]  # [channel][context][symbol], and the total after each row

    @classmethod
    def load(cls, bundle: Bundle, channels: int) -> EntropyTables:
        arrays = bundle.arrays(ENTROPY)
        layout = {name: (array.shape, array.dtype.name) for name, array in arrays.items()}
        if layout != {
            "predictors": ((channels, 5), "int16"),
            "cumulative": ((channels, CONTEXTS, SYMBOLS + 1), "uint16"),
        }:
            raise damaged(bundle.path, "its entropy tables have the wrong shape")
        counts = arrays["cumulative"].astype(np.int32)
        if (np.diff(counts) < 1).any() or (counts[..., [0, -1]] != (0, 2**PROBABILITY_BITS)).any():
            raise damaged(bundle.path, "its entropy tables cannot code every symbol")
        return cls(**arrays)

    def to_arrays(self) -> Arrays:
        return {"predictors": self.predictors, "cumulative": self.cumulative}


def decode_channels(
    payload: bytes, tables: EntropyTables, height: int, width: int, level: int | None
) -> NDArray[np.uint8]:
    """Symbols by channel, row and column.

    With a `level`, the payload is whole and holds that many channels. With None it is only the
    start of one, and the result is the channels that it settles beyond doubt.
    """
    channels = len(tables.predictors) if level is None else min(level, len(tables.predictors))
    symbols = np.zeros((channels, height, width), np.uint8)
    data = np.frombuffer(payload, np.uint8)
    # The decoder reads four bytes ahead, and a whole payload leaves out the last three.
    readable = len(data) if level is None else len(data) + 3
    return symbols[: _decode(data, readable, tables.predictors, tables.cumulative, symbols)]


@njit(cache=True, nogil=True)
def _decode(
    data: NDArray[np.uint8],
    readable: int,
    predictors: NDArray[np.int16],
    cumulative: NDArray[np.uint16],
    symbols: NDArray[np.uint8],
) -> int:
    channels, height, width = symbols.shape
    history = np.zeros((height, width), np.int64)
    errors = np.zeros((height + 1, width + 2), np.int64)  # a border of zeros on three sides
    span, offset, position = np.int64(0xFFFFFFFF), np.int64(0), 4
    for index in range(4):
        offset = offset << 8 | (np.int64(data[index]) if index < len(data) else 0)
    for channel in range(channels):
        plane, weights = symbols[channel], predictors[channel]
        for y in range(height):
            for x in range(width):
                left = np.int64(plane[y, x - 1] if x else plane[y - 1, 0] if y else MIDDLE)
                up = up_left = up_right = left
                if y:
                    up = np.int64(plane[y - 1, x])
                    up_left = np.int64(plane[y - 1, max(x - 1, 0)])
                    up_right = np.int64(plane[y - 1, min(x + 1, width - 1)])
                fine = weights[0] * left + weights[1] * up + weights[2] * up_left + weights[4]
                fine = min(max(fine + weights[3] * up_right, 0), PREDICTOR_ONE * (SYMBOLS - 1))
                predicted = (fine + PREDICTOR_ONE // 2) // PREDICTOR_ONE
                lean = fine - predicted * PREDICTOR_ONE
                nearby = 2 * (errors[y + 1, x] + errors[y, x + 1]) + errors[y, x] + errors[y, x + 2]
                activity = 4 * nearby + history[y, x]
                context = int(abs(lean) >= PREDICTOR_ONE // 4)
                for threshold in ACTIVITY_THRESHOLDS:
                    context += 2 * (activity >= threshold)

                counts, unit = cumulative[channel, context], span >> PROBABILITY_BITS
                if offset >= unit << PROBABILITY_BITS:
                    return channel  # no encoder writes this
                coded = MIDDLE
                while offset < unit * counts[coded]:
                    coded -= 1
                while offset >= unit * counts[coded + 1]:
                    coded += 1
                offset -= unit * counts[coded]
                span = unit * (np.int64(counts[coded + 1]) - counts[coded])
                while span < MIN_RANGE:
                    offset = offset << 8 | (np.int64(data[position]) if position < len(data) else 0)
                    span <<= 8
                    position += 1
                if position > readable:
                    return channel

                symbol = (predicted + (MIDDLE - coded if lean < 0 else coded - MIDDLE)) % SYMBOLS
                plane[y, x] = symbol
                errors[y + 1, x + 1] = abs(symbol - predicted)
                history[y, x] = min(3 * history[y, x] // 4 + 8 * abs(symbol - predicted), 255)
    return int(channels)
