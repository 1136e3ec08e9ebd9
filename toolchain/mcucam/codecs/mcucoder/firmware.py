"""Lays the model out for the kernels. zephyr_app/lib/codecs/mcucoder.h describes the layouts."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcucam.codecs.interface import FirmwarePart, Footprint
from mcucam.codecs.mcucoder.layers import LAYERS, STRIDE
from mcucam.codecs.mcucoder.reference import Reference
from mcucam.int8 import Int8Conv
from mcucam.size import Size
from mcucam_host.bundle import Bundle

_CONV1_TILE, _SUM_TILE = 6, 3
_FEATURES = LAYERS[0].outputs
_QUAD_BYTES = 7 * 3 * 2 * 4
# Code and the first two layers' tables, and then each channel's tables, with a little to spare.
_FIXED_FLASH_BYTES, _CHANNEL_FLASH_BYTES = 32_000, 1_900


def firmware_part(bundle: Bundle, size: Size, level: int) -> FirmwarePart:
    reference = Reference.load(bundle)
    conv1, conv2, conv3 = reference.encoder.convs
    columns, rows = (-(-side // STRIDE) for side in size)
    conv1_tiles = -(-4 * columns // _CONV1_TILE)
    values = {
        "encoder_id": bundle.encoder_id,
        "level": level,
        "layers": LAYERS,
        "conv1_tiles": conv1_tiles,
        "conv1": [_conv1_channel(conv1, channel) for channel in range(_FEATURES)],
        "later_layers": {"conv2": _tiled(conv2, _FEATURES), "conv3": _tiled(conv3, level)},
        "zero_point": int(conv3.zero_point[0]),
        "symbols": reference.encoder.symbol_tables[:level],
        "predictors": reference.tables.predictors[:level].tolist(),
        "cumulative": reference.tables.cumulative[:level],
    }
    sum_width = _SUM_TILE * -(-columns // _SUM_TILE)
    ram_bytes = (
        _QUAD_BYTES * (conv1_tiles * _CONV1_TILE // 2 + 2)
        + 2 * _FEATURES * ((1 + 4 * sum_width) + 3 * (2 + sum_width))
        + 4 * _FEATURES * sum_width
        + (level + 1) * rows * columns
        + (columns + 1)
    )
    flash_bytes = _FIXED_FLASH_BYTES + level * _CHANNEL_FLASH_BYTES
    return FirmwarePart(values, Footprint(ram_bytes, flash_bytes))


def _conv1_channel(conv: Int8Conv, channel: int) -> dict[str, Any]:
    weights = conv.weights[channel].astype(np.int64)
    # A kernel row's 21 weights, by pixel pair and plane; the last pair's spare word is left out.
    words = np.pad(weights.reshape(7, 21), [(0, 0), (0, 3)]).reshape(7, 4, 3, 2)
    by_plane = words.transpose(0, 2, 1, 3).reshape(7, 24)[:, :22]
    shift = int(conv.shift[channel])
    return {
        # The kernel takes pixels from 0 to 255, which is 128 more than the model's input.
        "bias": 2 * (int(conv.bias[channel]) - 128 * int(weights.sum())),
        "multiplier": int(conv.multiplier[channel]),
        "half": 1 << shift >> 1,
        "shift": shift,
        "weights": 2 * np.concatenate([by_plane, by_plane[:-1]]),
    }


def _tiled(conv: Int8Conv, channels: int) -> dict[str, Any]:
    pairs, kernel = -(-channels // 2), conv.weights.shape[1]
    runs: NDArray[np.int8] = conv.weights[: 2 * pairs].reshape(pairs, 2, kernel, -1, 4)
    return {
        "weights": runs.transpose(2, 0, 3, 1, 4).reshape(kernel, pairs, -1),
        "scales": np.stack([conv.bias, conv.multiplier, conv.shift], axis=1)[:channels].tolist(),
    }
