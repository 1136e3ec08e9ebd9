"""JPEG XS, with its search for a precinct's quantization pruned."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mcucam.codec_interface import Codec, CodecOptions

if TYPE_CHECKING:
    from mcucam.codec_interface import Footprint, ReferenceEncoder
    from mcucam.settings import Settings
    from mcucam.size import Size
    from mcucam_host.bundle import Bundle


class JpegXs(Codec):
    name = "jpegxs"
    summary = "Standard low-latency wavelet coding at a fixed rate: 1, 1.5, 2 or 4 bits a pixel"
    levels = range(1, 5)
    default_level = 4
    options = ("significance",)

    def parameters(self, options: CodecOptions) -> bytes:
        """Decoding does not need it, but `validate` does."""
        return bytes([bool(options.significance)])

    def reference(self, bundle: Bundle, parameters: bytes = b"") -> ReferenceEncoder:
        from mcucam.codecs.jpegxs.reference import Reference

        return Reference(significance=any(parameters[:1]))

    def footprint(self, settings: Settings, size: Size) -> Footprint:
        from mcucam.codecs.jpegxs.firmware import footprint

        return footprint(size)

    def template_values(self, settings: Settings, size: Size) -> dict[str, Any]:
        from mcucam.codecs.jpegxs.firmware import template_values

        return template_values(size, settings.level, significance=any(settings.parameters[:1]))


CODEC = JpegXs()
