"""lite in strips: a block transform, a step size for each level, and macroblocks that are skipped,
sent as a change or sent alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcucam.codecs.interface import Codec
from mcucam.codecs.lite.channels import LiteInChannels
from mcucam.codecs.lite.options import BACKGROUND_LEVEL, chosen_background_level
from mcucam.codecs.shared.latent.backends import CMSIS_NN, GENERATED, TFLM
from mcucam.support.extras import require_modules
from mcucam.support.own_options import OwnOption
from mcucam_host.decoders.lite import in_strips
from mcucam_host.decoders.lite.strips.parameters import DEFAULT_REMEMBERED, NOT_SENT, Parameters
from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.codecs.interface import CodecOptions, Coding, Footprint
    from mcucam.codecs.lite.strips.reference import Reference
    from mcucam.pictures.size import Size
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle

REMEMBER = OwnOption(
    "remember",
    int,
    "For lite's change frames: the coefficients of each block that the device keeps, "
    "from 4 to 64 in fours. Fewer take less RAM and more bytes.",
    metavar="N",
    shown_default="32",
)


class LiteInStrips(Codec):
    """Imports each part when it is used, since most commands need few of them."""

    name = "lite"
    summary = "An INT8 block transform in strips that skips what is still; a network decodes it"
    levels = range(1, 25)
    default_level = 16
    backends = (GENERATED, CMSIS_NN, TFLM)
    libraries = ("range", "selector", "ycbcr")
    codes_changes = in_strips = True
    options = (BACKGROUND_LEVEL, REMEMBER)

    @property
    def folder(self) -> str:
        return "lite/strips"

    def for_bundle(self, bundle: Bundle) -> Codec:
        return self if in_strips(bundle) else LiteInChannels()

    def parameters(self, options: CodecOptions) -> bytes:
        remembered = DEFAULT_REMEMBERED if options[REMEMBER] is None else options[REMEMBER]
        if remembered not in range(4, 65, 4):
            raise InputError(
                f"--remember {remembered} is out of range; use 4, 8, 12 and so on to 64"
            )
        background = chosen_background_level(options, range(self.levels[-1]))
        return Parameters(NOT_SENT if background == 0 else background or 0, remembered).to_bytes()

    def bars_changes(self, parameters: bytes) -> str | None:
        unsent = Parameters.read(parameters).background == NOT_SENT
        return f"{BACKGROUND_LEVEL.flag} 0" if unsent else None

    def reference(self, bundle: Bundle, parameters: bytes = b"") -> Reference:
        from mcucam.codecs.lite.strips.reference import load_reference

        return load_reference(bundle, parameters)

    def footprint(self, settings: Coding, size: Size) -> Footprint:
        from mcucam.codecs.lite.strips.firmware import footprint

        return footprint(settings, size)

    def leaner_options(self, settings: Coding) -> Iterator[tuple[str, bytes]]:
        chosen = Parameters.read(settings.parameters)
        for count in range(chosen.remembered - 4, 0, -4):
            yield f"{REMEMBER.flag} {count}", replace(chosen, remembered=count).to_bytes()

    def template_values(self, settings: Coding, size: Size) -> dict[str, Any]:
        from mcucam.codecs.lite.strips.firmware import template_values

        return template_values(settings, size)

    def train(self, job: TrainingJob) -> Bundle:
        require_modules("training")
        from mcucam.codecs.lite.strips.train import train

        return train(job)

    def quantize(self, bundle: Bundle, data: Path, out: Path, seed: int) -> Bundle:
        require_modules("quantizing")
        from mcucam.codecs.lite.strips.train import requantize

        return requantize(bundle, data, out, seed)
