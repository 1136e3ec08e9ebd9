"""From a frame's payload to its picture."""

from __future__ import annotations

import numpy as np
import torch
from numpy.typing import NDArray

from mcucam_host.bundle import DECODER, Bundle, damaged
from mcucam_host.convolutions import channels_last, decoding, prefer_onednn
from mcucam_host.decoders.mcucoder.network import (
    CHANNELS,
    STRIDE,
    DecoderShape,
    Synthesis,
)
from mcucam_host.entropy import MIDDLE, EntropyTables, decode_channels
from mcucam_host.frames import CodedFrame


def load_synthesis(bundle: Bundle) -> Synthesis:
    weights = {name: torch.tensor(array).float() for name, array in bundle.arrays(DECODER).items()}
    try:
        shape = DecoderShape(**bundle.details["decoder"])
        if shape.bottlenecks * (shape.attention_blocks + 1) + shape.attention_blocks > len(weights):
            raise ValueError("more blocks than weights")
        with torch.device("meta"):  # a wrong width in the manifest then costs no memory
            network = Synthesis(shape)
        network.load_state_dict(weights, assign=True)
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise damaged(bundle.path, "its decoder does not match its manifest") from error
    return channels_last(network).eval()


def synthesise(network: Synthesis, symbols: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The RGB picture of some leading channels, at the padded size."""
    with decoding():
        latent = torch.zeros(1, CHANNELS, *symbols.shape[1:])
        latent[0, : len(symbols)] = torch.from_numpy(symbols).float() - MIDDLE
        picture = network(latent, torch.tensor([len(symbols)]))[0]
        rgb: NDArray[np.uint8] = (255 * picture).round().clamp(0, 255).byte().numpy()
    return rgb.transpose(1, 2, 0)


class NeuralDecoder:
    progressive = True

    def __init__(self, bundle: Bundle) -> None:
        self._tables = EntropyTables.load(bundle, CHANNELS)
        self._network = prefer_onednn(load_synthesis(bundle))

    def _symbols(self, frame: CodedFrame) -> NDArray[np.uint8] | None:
        if frame.arrived is not None:  # it never goes in slices
            return None
        width, height = frame.description.width, frame.description.height
        rows, columns = -(-height // STRIDE), -(-width // STRIDE)
        symbols = decode_channels(frame.payload, self._tables, rows, columns, frame.level)
        return symbols if len(symbols) and frame.level in (None, len(symbols)) else None

    def level_of(self, frame: CodedFrame) -> int | None:
        return None if (symbols := self._symbols(frame)) is None else len(symbols)

    def decode(
        self, frame: CodedFrame, max_level: int | None
    ) -> tuple[NDArray[np.uint8], int] | None:
        if (symbols := self._symbols(frame)) is None:
            return None
        symbols, width, height = (
            symbols[:max_level],
            frame.description.width,
            frame.description.height,
        )
        rgb = synthesise(self._network, symbols)[:height, :width]
        return np.ascontiguousarray(rgb), len(symbols)


DECODERS = {"neural": NeuralDecoder}
