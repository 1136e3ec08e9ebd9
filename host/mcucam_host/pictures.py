"""Decodes coded frames, each with the decoder that its encoder id names."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mcucam_host.bundle import Bundle, UnknownEncoderError, find_bundle
from mcucam_host.decoders import CODEC_IDS, Decoder, load_decoder
from mcucam_host.frames import CodedFrame
from mcucam_host.messages import Description


@dataclass(frozen=True)
class Picture:
    rgb: NDArray[np.uint8]  # height x width x 3
    level: int  # the level shown, which is lower than the one sent if the frame is not whole
    frame: CodedFrame
    bundle: Bundle


class PictureDecoder:
    def __init__(
        self,
        model: Bundle | None = None,
        beside: Path | None = None,
        decoder: str | None = None,
        max_level: int | None = None,
    ) -> None:
        """`model` and `beside` are the first places to look for a bundle."""
        self._model = model
        self._beside = beside
        self._decoder_name = decoder
        self._max_level = max_level
        self._loaded: dict[str, tuple[Bundle, Decoder]] = {}

    def decode(self, frame: CodedFrame) -> Picture | None:
        """None if too little of the frame arrived. Raises UnknownEncoderError."""
        bundle, decoder = self._decoder_for(frame.description)
        decoded = decoder.decode(frame, self._max_level)
        return None if decoded is None else Picture(*decoded, frame, bundle)

    def _decoder_for(self, description: Description) -> tuple[Bundle, Decoder]:
        if description.codec_id not in CODEC_IDS.values():
            raise UnknownEncoderError(
                f"the stream uses codec number {description.codec_id}, which this mcucam does "
                "not have; upgrade mcucam"
            )
        if description.encoder_id not in self._loaded:
            bundle = find_bundle(description.encoder_id, self._model, self._beside)
            self._loaded[description.encoder_id] = bundle, load_decoder(bundle, self._decoder_name)
        return self._loaded[description.encoder_id]
