"""lite: one learned linear projection of each 8x8 block, sent in order of importance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mcucam.latent.codec import LatentCodec
from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.codec_interface import CodecOptions, Footprint
    from mcucam.latent.networks import FloatNetworks
    from mcucam.latent.reference import Reference
    from mcucam.settings import Settings
    from mcucam.size import Size
    from mcucam_host.bundle import Bundle


class Lite(LatentCodec):
    name = "lite"
    summary = "Learned linear INT8 filters on 8x8 blocks; each level adds a few channels"
    levels = range(1, 17)
    default_level = 16
    libraries = ("latent", "ycbcr")
    options = ("background_level",)

    def parameters(self, options: CodecOptions) -> bytes:
        if options.background_level is None:
            return b""
        if options.background_level not in self.levels[:-1]:
            raise InputError(
                f"--background-level {options.background_level} is out of range; "
                f"use 1 to {self.levels[-2]}"
            )
        return bytes([options.background_level])

    def reference(self, bundle: Bundle, parameters: bytes = b"") -> Reference:
        from mcucam.codecs.lite.reference import load_reference

        return load_reference(bundle, parameters)

    def footprint(self, settings: Settings, size: Size) -> Footprint:
        from mcucam.codecs.lite.firmware import footprint

        return footprint(settings, size)

    def template_values(self, settings: Settings, size: Size) -> dict[str, Any]:
        from mcucam.codecs.lite.firmware import template_values

        return template_values(settings, size)

    def networks(self) -> type[FloatNetworks]:
        from mcucam.codecs.lite.recipe import Networks

        return Networks


CODEC = Lite()
