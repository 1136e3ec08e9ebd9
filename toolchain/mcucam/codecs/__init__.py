"""The codecs. Each is a package with a CODEC that is cheap to import."""

from __future__ import annotations

from importlib import import_module

from mcucam.codec_interface import Codec
from mcucam_host.decoders import CODEC_IDS
from mcucam_host.errors import InputError

DEFAULT_CODEC = "lite"


def get_codec(name: str) -> Codec:
    if name == "h264":
        raise InputError(
            "h264 is for Linux cameras and has no firmware; use `mcucam vision encode`"
        )
    if name not in CODEC_IDS:
        raise InputError(f"unknown codec {name!r}; use one of: {', '.join(CODEC_IDS)}")
    codec: Codec = import_module(f"{__name__}.{name}").CODEC
    return codec


def all_codecs() -> list[Codec]:
    return [get_codec(name) for name in CODEC_IDS]
