"""MCUCoder: three INT8 convolutions to 12 channels in order of importance."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcucam.codec_interface import Codec
from mcucam.codecs.mcucoder.backends import CMSIS_NN, GENERATED, TFLM
from mcucam.extras import require_modules

if TYPE_CHECKING:
    from mcucam.codec_interface import Footprint, ReferenceEncoder
    from mcucam.settings import Settings
    from mcucam.size import Size
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle


class McuCoder(Codec):
    """Imports each part when it is used, since training alone needs PyTorch and TensorFlow."""

    name = "mcucoder"
    summary = "Three learned INT8 convolutions; the level is the number of channels sent"
    levels = range(1, 13)
    default_level = 12
    backends = (GENERATED, CMSIS_NN, TFLM)

    def reference(self, bundle: Bundle, parameters: bytes = b"") -> ReferenceEncoder:
        from mcucam.codecs.mcucoder.reference import Reference

        return Reference.load(bundle)

    def footprint(self, settings: Settings, size: Size) -> Footprint:
        from mcucam.codecs.mcucoder.firmware import footprint

        return footprint(settings, size)

    def template_values(self, settings: Settings, size: Size) -> dict[str, Any]:
        from mcucam.codecs.mcucoder.firmware import template_values

        return template_values(settings, size)

    def train(self, job: TrainingJob) -> Bundle:
        require_modules("training")
        from mcucam.codecs.mcucoder.train import train

        return train(job)

    def quantize(self, bundle: Bundle, data: Path, out: Path, seed: int) -> Bundle:
        require_modules("quantizing")
        from mcucam.codecs.mcucoder.train import requantize

        return requantize(bundle, data, out, seed)


CODEC = McuCoder()
