"""`eval`: rate and quality at each level, against JPEG."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from mcucam.encode import HostEncoder
from mcucam.measure.bd_rate import Point, bd_rate
from mcucam.measure.jpeg import HEADER_BYTES, QUALITIES, Jpeg
from mcucam.measure.quality import RateAndQuality
from mcucam.media.source import Source
from mcucam.pixels import as_seen
from mcucam.settings import Settings
from mcucam_host.errors import McucamError
from mcucam_host.pictures import PictureDecoder
from mcucam_host.recording import StreamParser

_EVERYWHERE = (-math.inf, math.inf)
_COMPARISONS = {
    "ms_ssim_7_to_13_db": ("ms_ssim_db", (7.0, 13.0)),
    "ms_ssim": ("ms_ssim_db", _EVERYWHERE),
    "psnr": ("psnr_db", _EVERYWHERE),
}


def evaluate(source: Source, settings: Settings) -> dict[str, Any]:
    """Each level's rate is the size of the recording that `encode` would write for it."""
    decoder = PictureDecoder(settings.bundle)
    ours = {
        level: (HostEncoder(replace(settings, level=level)), StreamParser(), RateAndQuality())
        for level in range(1, settings.level + 1)
    }
    theirs = {quality: RateAndQuality() for quality in QUALITIES}
    count = 0
    for rgb in source.frames():
        count += 1
        seen = as_seen(rgb, settings.pixel_format)
        for encoder, parser, tally in ours.values():
            wire = encoder.encode(rgb, source.frames_per_s)
            (frame,) = parser.feed(wire)
            if (picture := decoder.decode(frame)) is None:
                raise McucamError(f"frame {frame.number} did not decode; please report this")
            tally.add(seen, picture.rgb, len(wire))
        for quality, tally in theirs.items():
            jpeg = Jpeg.of(seen, quality)
            tally.add(seen, jpeg.decode(), len(jpeg.file))
    levels = [{"level": level, **tally.summary()} for level, (_, _, tally) in ours.items()]
    jpegs = [{"quality": quality, **tally.summary()} for quality, tally in theirs.items()]
    return {
        "codec": settings.codec.name,
        "encoder_id": settings.bundle.encoder_id,
        "frames": count,
        "levels": levels,
        "jpeg": jpegs,
        "bd_rate": {name: _compare(jpegs, levels, *how) for name, how in _COMPARISONS.items()},
    }


def curve(rows: list[dict[str, Any]], measure: str, less_bytes: int = 0) -> list[Point]:
    return [(r["bytes_per_frame"] - less_bytes, r[measure]) for r in rows if r[measure] is not None]


def _compare(
    jpegs: list[dict[str, Any]], levels: list[dict[str, Any]], measure: str, within_db: Point
) -> dict[str, Any] | None:
    whole, headerless = (
        bd_rate(curve(jpegs, measure, less_bytes), curve(levels, measure), within_db)
        for less_bytes in (0, HEADER_BYTES)
    )
    if whole is None or headerless is None:
        return None
    return {
        "range_db": [whole.low_db, whole.high_db],
        "percent": round(whole.percent, 2),
        "percent_without_jpeg_header": round(headerless.percent, 2),
    }
