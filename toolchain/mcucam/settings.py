"""How frames are to be coded, checked once for every command."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mcucam.codecs import DEFAULT_CODEC, codec_options, get_codec
from mcucam.codecs.interface import Codec, Coding
from mcucam.pictures.formats import PixelFormat
from mcucam.pictures.size import Size
from mcucam_host.decoders import CODEC_IDS
from mcucam_host.errors import InputError
from mcucam_host.stream.commands import MAX_BUDGET_BYTES
from mcucam_host.stream.messages import Description

__all__ = ["DEFAULT_BACKEND", "PixelFormat", "Settings"]

DEFAULT_BACKEND = "generated"
MAX_KEYFRAME_INTERVAL = 10_000
LIVE_KEYFRAME_INTERVAL = 50


@dataclass(frozen=True)
class Settings(Coding):
    @classmethod
    def choose(
        cls,
        codec: str | None = None,
        model: Path | None = None,
        level: int | None = None,
        budget_bytes: int = 0,
        pixel_format: PixelFormat = PixelFormat.RGB888,
        backend: str = DEFAULT_BACKEND,
        keyframe_interval: int | None = None,
        rolling_refresh: bool = False,
        **options: Any,
    ) -> Settings:
        """Fill in the defaults, and refuse what the codec cannot do. `options` are its own."""
        from mcucam_host.bundle import Bundle, shipped_folder

        bundle = Bundle.open(model) if model else None
        if codec is None:
            codec = bundle.codec if bundle else DEFAULT_CODEC
        chosen = get_codec(codec)
        if bundle and bundle.codec != chosen.name:
            raise InputError(f"bundle {model} is for {bundle.codec}; leave out --codec {codec}")
        bundle = bundle or Bundle.open(shipped_folder() / chosen.name)
        chosen = chosen.for_bundle(bundle)
        level_was_chosen = level is not None
        level = chosen.default_level if level is None else level
        chosen.check_level(level)
        if not 0 <= budget_bytes <= MAX_BUDGET_BYTES:
            raise InputError(f"--budget {budget_bytes} is out of range; use 0 for no limit")
        backends = {each.name: each for each in chosen.backends}
        if backend not in backends:
            raise InputError(f"{chosen.name} has no backend {backend!r}; use {', '.join(backends)}")
        keyframe_interval = _checked_interval(chosen, keyframe_interval, rolling=rolling_refresh)
        parameters = chosen.parameters(codec_options(chosen, options))
        if keyframe_interval > 1 and (option := chosen.bars_changes(parameters)):
            other = "--rolling-refresh" if rolling_refresh else "--keyframe-interval"
            raise InputError(
                f"{option} codes each frame alone; leave out either it or {other}. Change frames "
                "already send nothing for a still background"
            )
        return cls(
            chosen,
            bundle,
            backends[backend],
            level,
            budget_bytes,
            pixel_format,
            parameters,
            level_was_chosen,
            keyframe_interval,
            rolling_refresh,
        )

    def for_live_use(self) -> Settings:
        """With change frames, if the codec and its options allow them."""
        interval = LIVE_KEYFRAME_INTERVAL if self.allows_changes else 1
        return replace(self, keyframe_interval=interval)

    def describe(self, size: Size, frames_per_s: float = 0.0) -> Description:
        rate = round(100 * frames_per_s)
        rate, codec_id = rate if rate < 2**16 else 0, CODEC_IDS[self.codec.name]
        interval = self.keyframe_interval if self.codec.in_strips else 0
        identity, rolling = self.bundle.encoder_id, self.rolling_refresh
        return Description(codec_id, identity, *size, rate, self.parameters, interval, rolling)


def _checked_interval(codec: Codec, interval: int | None, *, rolling: bool) -> int:
    if rolling and not (codec.in_strips and codec.codes_changes):
        raise InputError(
            f"--rolling-refresh needs change frames in strips, which this {codec.name} bundle "
            "does not send; leave it out, or use the shipped lite"
        )
    if interval is None:
        return LIVE_KEYFRAME_INTERVAL if rolling else 1
    if not 1 <= interval <= MAX_KEYFRAME_INTERVAL:
        raise InputError(
            f"--keyframe-interval {interval} is out of range; use 1 to {MAX_KEYFRAME_INTERVAL:,}"
        )
    if interval != 1 and not codec.codes_changes:
        raise InputError(f"{codec.name} codes each frame alone; use --keyframe-interval 1")
    if interval == 1 and rolling:
        raise InputError(
            "--rolling-refresh spreads a key frame over several frames, and --keyframe-interval "
            "is 1; raise it, or leave out one of them"
        )
    return interval
