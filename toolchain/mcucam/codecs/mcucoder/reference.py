"""The integer encoder in NumPy, which the firmware must match byte for byte."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcucam.codecs.mcucoder.layers import CHANNELS, LAYERS, STRIDE
from mcucam.entropy.coder import encode_channels
from mcucam.int8 import Int8Conv
from mcucam.pixels import CameraFrame
from mcucam.stream import Gate, Payload
from mcucam_host.bundle import ENCODER, Arrays, Bundle, damaged
from mcucam_host.entropy import SYMBOLS, EntropyTables


def network_input(rgb: NDArray[np.uint8]) -> NDArray[np.int8]:
    """The pixels less 128, with the last row and column repeated up to a multiple of 8."""
    extra = [(0, -side % STRIDE) for side in rgb.shape[:2]]
    return (np.pad(rgb, [*extra, (0, 0)], mode="edge") ^ 0x80).view(np.int8)


@dataclass(frozen=True)
class IntegerEncoder:
    convs: tuple[Int8Conv, ...]
    symbol_tables: NDArray[np.uint8]  # [channel][INT8 value + 128]

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> IntegerEncoder:
        convs = (Int8Conv.from_arrays(arrays, f"conv{n + 1}") for n in range(len(LAYERS)))
        return cls(tuple(convs), arrays["symbol_tables"])

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {"symbol_tables": self.symbol_tables}
        for number, conv in enumerate(self.convs, 1):
            arrays |= conv.to_arrays(f"conv{number}")
        return arrays

    def flaw(self) -> str | None:
        """Why the kernels could not run this encoder exactly, if there is a reason."""
        for number, (conv, layer) in enumerate(zip(self.convs, LAYERS, strict=True), 1):
            per_output = ((layer.outputs,), "int32")
            if [(array.shape, array.dtype.name) for array in conv.to_arrays("").values()] != [
                ((layer.outputs, layer.kernel, layer.kernel, layer.inputs), "int8"),
                *[per_output] * 3,
                ((1,), "int32"),
            ]:
                return f"conv{number} has the wrong shape"
            if not -128 <= conv.zero_point[0] <= (-128 if layer.relu else 127):
                return f"conv{number} has zero point {conv.zero_point[0]}"
            if conv.shift.min() < 0 or conv.shift.max() > 30 or conv.multiplier.min() < 0:
                return f"conv{number} has a scale out of range"
            if conv.max_sum() >= 2**29:  # conv1's kernel doubles its sums and adds an offset
                return f"conv{number}'s sums could overflow"
        tables = self.symbol_tables
        if tables.shape != (CHANNELS, 256) or tables.dtype != np.uint8 or tables.max() >= SYMBOLS:
            return "the symbol tables are malformed"
        return None

    def latent(self, rgb: NDArray[np.uint8]) -> NDArray[np.int8]:
        """The network's INT8 output, by row, column and channel."""
        x, zero_point = network_input(rgb), 0
        for conv, layer in zip(self.convs, LAYERS, strict=True):
            x = conv.apply(x, zero_point, layer.stride, layer.padding)
            zero_point = int(conv.zero_point[0])
        return x

    def symbols(self, rgb: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The 5-bit latent, by channel, row and column."""
        indices = self.latent(rgb).transpose(2, 0, 1).astype(np.intp) + 128
        return self.symbol_tables[np.arange(CHANNELS)[:, None, None], indices]


@dataclass(frozen=True)
class Reference:
    encoder: IntegerEncoder
    tables: EntropyTables

    @classmethod
    def load(cls, bundle: Bundle) -> Reference:
        try:
            encoder = IntegerEncoder.from_arrays(bundle.arrays(ENCODER))
        except KeyError as error:
            raise damaged(bundle.path, f"its encoder lacks {error}") from error
        if flaw := encoder.flaw():
            raise damaged(bundle.path, flaw)
        return cls(encoder, EntropyTables.load(bundle, CHANNELS))

    def encode(self, frame: CameraFrame, gate: Gate) -> Payload:
        return Payload(*encode_channels(self.encoder.symbols(frame.rgb), self.tables, gate))
