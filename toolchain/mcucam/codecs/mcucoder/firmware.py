"""What each backend's templates need, and the memory that it takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from mcucam.codec_interface import Footprint
from mcucam.codecs.mcucoder import layout
from mcucam.codecs.mcucoder.backends import CMSIS_NN, GENERATED, TFLM
from mcucam.codecs.mcucoder.layers import CHANNELS, LAYERS, STRIDE, TFLITE
from mcucam.codecs.mcucoder.reference import Reference
from mcucam.extras import require_modules
from mcucam.settings import Settings
from mcucam.size import Size

# Code and weights, and then each channel's tables, from linked images with a little to spare.
_FLASH_BYTES = {GENERATED: 32_000, CMSIS_NN: 20_000, TFLM: 72_000}
_CHANNEL_FLASH_BYTES = 1_900
# The interpreter on this computer has reference kernels; CMSIS-NN's also need scratch space.
_ARENA_MARGIN_BYTES = 2_048
_INTERPRETER_BYTES = 1_024


def _latent_size(size: Size) -> Size:
    return Size(*(-(-side // STRIDE) for side in size))


def _tflm_model(settings: Settings, size: Size) -> tuple[bytes, int]:
    """The model that the firmware holds, and the size of its arena."""
    require_modules("--backend tflm", ("ai_edge_litert", "tflite_micro"))
    from mcucam.tflite import micro, model

    width, height = (STRIDE * side for side in _latent_size(size))
    sized = model.with_input_size(settings.bundle.read(TFLITE), height, width)
    turned = model.turned_to_same_padding(sized)
    return turned, micro.arena_bytes(turned, height * width) + _ARENA_MARGIN_BYTES


def footprint(settings: Settings, size: Size) -> Footprint:
    columns, rows = _latent_size(size)
    if settings.backend == GENERATED:
        network_bytes = layout.ram_bytes(columns)
    elif settings.backend == CMSIS_NN:
        strips = 7 * 3 * (STRIDE * columns + 6) + 16 * (5 * (4 * columns + 1) + 3 * (columns + 2))
        network_bytes = strips + CHANNELS * columns + 4 * 5 * 5 * 16
    else:
        network_bytes = _tflm_model(settings, size)[1] + _INTERPRETER_BYTES
    return Footprint(
        ram_bytes=network_bytes + (settings.level + 1) * rows * columns + (columns + 1),
        flash_bytes=_FLASH_BYTES[settings.backend] + settings.level * _CHANNEL_FLASH_BYTES,
    )


def template_values(settings: Settings, size: Size) -> dict[str, Any]:
    reference, level = Reference.load(settings.bundle), settings.level
    values = {
        "encoder_id": settings.bundle.encoder_id,
        "level": level,
        "size": size,
        "layers": LAYERS,
        "convs": reference.encoder.convs,
        "symbols": reference.encoder.symbol_tables[:level],
        "predictors": reference.tables.predictors[:level].tolist(),
        "cumulative": reference.tables.cumulative[:level],
    }
    if settings.backend == GENERATED:
        values |= layout.template_values(reference.encoder, _latent_size(size).width, level)
    elif settings.backend == TFLM:
        flatbuffer, arena_bytes = _tflm_model(settings, size)
        values |= {"flatbuffer": np.frombuffer(flatbuffer, np.uint8), "arena_bytes": arena_bytes}
    return values
