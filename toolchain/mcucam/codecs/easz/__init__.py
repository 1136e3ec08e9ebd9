"""Easz: erase some sub-patches, squeeze the rest together, and send that as JPEG."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mcucam.codec_interface import Codec, CodecOptions, Footprint
from mcucam.extras import require_modules
from mcucam_host.commands import ERASE_PERCENTS
from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.codec_interface import ReferenceEncoder
    from mcucam.settings import Settings
    from mcucam.size import Size
    from mcucam.stream import Gate
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle
    from mcucam_host.decoders.easz.mask import Parameters
    from mcucam_host.frames import CodedFrame

_SUB_PATCH, _ERASE_PERCENT = 2, 25
_FLASH_BYTES = 1_000  # besides JPEG's


def _parsed(parameters: bytes) -> Parameters:
    from mcucam_host.decoders.easz.mask import Parameters

    if (found := Parameters.from_bytes(parameters)) is None:
        raise InputError("the easz stream does not give its seed and sub-patch; flash it again")
    return found


class Easz(Codec):
    name = "easz"
    summary = "JPEG of a frame with some sub-patches erased, which the host restores; jpeg's levels"
    levels = range(1, 9)
    default_level = 5
    libraries = ("jpeg", "ycbcr")
    options = ("erase_ratio", "sub_patch")

    def parameters(self, options: CodecOptions) -> bytes:
        from mcucam_host.decoders.easz.mask import SUB_PATCHES, Parameters

        if options.sub_patch not in (None, *SUB_PATCHES):
            raise InputError(
                f"--sub-patch {options.sub_patch} is not a size that easz has; use 1, 2 or 4"
            )
        if options.erase_ratio not in (None, *ERASE_PERCENTS):
            raise InputError(
                f"--erase-ratio {options.erase_ratio} is out of range; use 10 to 50 per cent"
            )
        sub_patch, erase = options.sub_patch or _SUB_PATCH, options.erase_ratio or _ERASE_PERCENT
        return Parameters(options.seed, sub_patch, erase).to_bytes()

    def reference(self, bundle: Bundle, parameters: bytes = b"") -> ReferenceEncoder:
        from mcucam.codecs.easz.reference import Reference

        return Reference(_parsed(parameters))

    def gate_of(self, frame: CodedFrame) -> Gate:
        percent = int.from_bytes(frame.payload[1:2])
        return replace(super().gate_of(frame), erase_percent=percent * (percent in ERASE_PERCENTS))

    def footprint(self, settings: Settings, size: Size) -> Footprint:
        from mcucam.jpeg.firmware import footprint

        jpeg, cells = (
            footprint(settings.level, size.width),
            size.width // _parsed(settings.parameters).sub_patch // 2,
        )
        own_bytes = settings.pixel_format.row_bytes(size.width) + 2 * cells + 24
        return Footprint(jpeg.ram_bytes + own_bytes, jpeg.flash_bytes + _FLASH_BYTES)

    def template_values(self, settings: Settings, size: Size) -> dict[str, Any]:
        from mcucam.jpeg.firmware import template_values

        return {"parameters": _parsed(settings.parameters), **template_values(settings.level)}

    def train(self, job: TrainingJob) -> Bundle:
        require_modules("training", ["pytorch_optimizer"])
        from mcucam.codecs.easz.train import train

        return train(job)


CODEC = Easz()
