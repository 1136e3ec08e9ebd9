"""lite in channels: a learned linear projection of each 8x8 block, sent in order of importance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mcucam.codecs.lite.options import BACKGROUND_LEVEL, chosen_background_level
from mcucam.codecs.shared.latent.codec import LatentCodec

if TYPE_CHECKING:
    from mcucam.codecs.interface import CodecOptions, Coding, Footprint
    from mcucam.codecs.shared.latent.networks import FloatNetworks
    from mcucam.codecs.shared.latent.reference import Reference
    from mcucam.pictures.size import Size
    from mcucam_host.bundle import Bundle


class LiteInChannels(LatentCodec):
    name = "lite"
    summary = "Learned linear INT8 filters on 8x8 blocks; each level adds a few channels"
    levels = range(1, 17)
    default_level = 16
    libraries = (*LatentCodec.libraries, "selector", "ycbcr")
    options = (BACKGROUND_LEVEL,)

    @property
    def folder(self) -> str:
        return "lite/channels"

    @property
    def subject(self) -> str:
        return "this older lite bundle"

    def parameters(self, options: CodecOptions) -> bytes:
        level = chosen_background_level(options, self.levels[:-1])
        return bytes([level]) if level else b""

    def reference(self, bundle: Bundle, parameters: bytes = b"") -> Reference:
        from mcucam.codecs.lite.channels.reference import load_reference

        return load_reference(bundle, parameters)

    def footprint(self, settings: Coding, size: Size) -> Footprint:
        from mcucam.codecs.lite.channels.firmware import footprint

        return footprint(settings, size)

    def template_values(self, settings: Coding, size: Size) -> dict[str, Any]:
        from mcucam.codecs.lite.channels.firmware import template_values

        return template_values(settings, size)

    def networks(self) -> type[FloatNetworks]:
        from mcucam.codecs.lite.channels.recipe import Networks

        return Networks
