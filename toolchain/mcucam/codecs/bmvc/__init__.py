"""BMVC: masked blocks of luma, summed into one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mcucam.codec_interface import Codec, CodecOptions
from mcucam.extras import require_modules
from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.codec_interface import Footprint, ReferenceEncoder
    from mcucam.settings import Settings
    from mcucam.size import Size
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle


class Bmvc(Codec):
    name = "bmvc"
    summary = "Sums of masked blocks; levels 1 to 6 are luma ratios 150, 100, 50, 24, 12 and 6"
    levels = range(1, 7)
    default_level = 4
    options = ("bits",)

    def parameters(self, options: CodecOptions) -> bytes:
        from mcucam_host.decoders.bmvc.layout import BITS, Parameters

        if options.bits not in (None, *BITS):
            raise InputError(f"--bits {options.bits} is out of range; use {BITS[0]} to {BITS[-1]}")
        return Parameters(options.seed, options.bits or BITS[0]).to_bytes()

    def reference(self, bundle: Bundle, parameters: bytes = b"") -> ReferenceEncoder:
        from mcucam.codecs.bmvc.reference import Reference
        from mcucam_host.decoders.bmvc.layout import Parameters

        if (parsed := Parameters.from_bytes(parameters)) is None:
            raise InputError("the bmvc stream does not give its seed and bits; flash it again")
        return Reference(parsed)

    def footprint(self, settings: Settings, size: Size) -> Footprint:
        from mcucam.codecs.bmvc.firmware import footprint

        return footprint(settings, size)

    def template_values(self, settings: Settings, size: Size) -> dict[str, Any]:
        from mcucam.codecs.bmvc.firmware import template_values

        return template_values(settings, size)

    def train(self, job: TrainingJob) -> Bundle:
        require_modules("training", ["pytorch_optimizer"])
        from mcucam.codecs.bmvc.train import train

        return train(job)


CODEC = Bmvc()
