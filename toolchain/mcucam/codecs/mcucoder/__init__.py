"""MCUCoder: three INT8 convolutions to 12 channels in order of importance."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from mcucam.codecs.interface import Codec

if TYPE_CHECKING:
    from mcucam.codecs.interface import FirmwarePart, ReferenceEncoder
    from mcucam.size import Size
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle


class McuCoder(Codec):
    """Imports each part when it is used, since training alone needs PyTorch and TensorFlow."""

    name = "mcucoder"
    summary = "Three learned INT8 convolutions; the level is the number of channels sent"
    levels = range(1, 13)
    default_level = 12

    def reference(self, bundle: Bundle) -> ReferenceEncoder:
        from mcucam.codecs.mcucoder.reference import Reference

        return Reference.load(bundle)

    def firmware(self, bundle: Bundle, size: Size, level: int) -> FirmwarePart:
        from mcucam.codecs.mcucoder.firmware import firmware_part

        return firmware_part(bundle, size, level)

    def train(self, job: TrainingJob) -> Bundle:
        from mcucam.codecs.mcucoder.train import train

        return train(job)

    def quantize(self, bundle: Bundle, data: Path, out: Path, seed: int) -> Bundle:
        from mcucam.codecs.mcucoder.train import requantize

        return requantize(bundle, data, out, seed)


CODEC = McuCoder()
