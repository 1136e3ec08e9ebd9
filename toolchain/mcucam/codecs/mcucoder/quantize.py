"""From the float encoder to INT8, 5-bit symbols and entropy tables, and what that costs."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from mcucam.codecs.mcucoder.layers import CHANNELS, LAYERS
from mcucam.codecs.mcucoder.model import Analysis, clamp_to_symbols
from mcucam.codecs.mcucoder.recipe import to_tensor
from mcucam.codecs.mcucoder.reference import IntegerEncoder, Reference, network_input
from mcucam.entropy.coder import encode_channels
from mcucam.entropy.model import fit_tables
from mcucam.measure.quality import RateAndQuality
from mcucam.stream import Gate
from mcucam.tflite import micro, model
from mcucam.tflite.convert import FloatConv, convert
from mcucam.training.photos import Photos
from mcucam_host.decoders.mcucoder.decoder import synthesise
from mcucam_host.decoders.mcucoder.network import Synthesis
from mcucam_host.entropy import MIDDLE, SYMBOLS
from mcucam_host.errors import InputError, McucamError

log = logging.getLogger(__name__)

SIDE = 224
# INT8 units in a quantizer step. An odd number puts each threshold between two units, so rounding
# twice gives the symbol that rounding once would; 7 is the largest that spans all 32 symbols.
_UNITS_PER_STEP = 7
_CALIBRATION_CROPS = 128
_TABLE_CROPS_PER_PHOTO, _MAX_TABLE_CROPS = 4, 1000
_REPORTED_LEVELS = (1, 4, 8, 12)


@dataclass(frozen=True)
class Quantized:
    flatbuffer: bytes
    reference: Reference


def quantize(analysis: Analysis, photos: Photos, seed: int) -> Quantized:
    log.info("quantizing to INT8")
    count = min(_TABLE_CROPS_PER_PHOTO * len(photos.training), _MAX_TABLE_CROPS)
    crops = photos.crops(np.random.default_rng(seed), count, SIDE)
    flatbuffer = convert(_float_convs(analysis), crops[:_CALIBRATION_CROPS])
    flatbuffer = model.with_output_scale(flatbuffer, 1 / _UNITS_PER_STEP)
    convs = model.read_convs(flatbuffer)
    # The model's output is in quantizer steps, whose size each channel learned for itself.
    steps = np.arange(-128, 128) / _UNITS_PER_STEP
    table = (MIDDLE + np.round(steps)).clip(0, SYMBOLS - 1).astype(np.uint8)
    encoder = IntegerEncoder(tuple(convs), np.tile(table, (CHANNELS, 1)))
    if flaw := encoder.flaw():
        raise InputError(f"these photos do not calibrate the encoder: {flaw}; use more varied ones")
    expected = micro.run(flatbuffer, network_input(crops[0]))
    if not np.array_equal(encoder.latent(crops[0]), expected):
        raise McucamError("the integer encoder differs from TFLite Micro; please report this")
    log.info("fitting the entropy tables")
    tables = fit_tables(np.stack([encoder.symbols(crop) for crop in crops]))
    return Quantized(flatbuffer, Reference(encoder, tables))


@torch.no_grad()
def _float_convs(analysis: Analysis) -> list[FloatConv]:
    convs = []
    for conv, layer in zip(analysis.convs, LAYERS, strict=True):
        gain = analysis.gain() if layer is LAYERS[-1] else torch.ones(layer.outputs)
        weights = conv.get_parameter("weight").permute(0, 2, 3, 1) * gain[:, None, None, None]
        bias = conv.get_parameter("bias") * gain
        convs.append(
            FloatConv(weights.numpy(), bias.numpy(), layer.stride, layer.padding, layer.relu)
        )
    return convs


@torch.no_grad()
def _float_symbols(analysis: Analysis, rgb: NDArray[np.uint8]) -> NDArray[np.uint8]:
    latent = clamp_to_symbols(analysis(to_tensor(rgb[None]))[0]).round()
    return (latent + MIDDLE).byte().numpy()


def compare_with_float(
    analysis: Analysis, synthesis: Synthesis, reference: Reference, photos: Photos
) -> list[dict[str, Any]]:
    """Coded payload and quality from each encoder, with the same tables and decoder."""
    tallies = {
        (lv, kind): RateAndQuality() for lv in _REPORTED_LEVELS for kind in ("float", "int8")
    }
    for rgb in photos.for_checking(SIDE):
        symbols = {"float": _float_symbols(analysis, rgb), "int8": reference.encoder.symbols(rgb)}
        for (level, kind), tally in tallies.items():
            payload, _ = encode_channels(symbols[kind], reference.tables, Gate(level))
            tally.add(rgb, synthesise(synthesis, symbols[kind][:level]), len(payload))
    return [
        {"level": level, "encoder": kind, **tally.summary()}
        for (level, kind), tally in tallies.items()
    ]
