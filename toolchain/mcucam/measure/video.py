"""`eval` on a clip: rate and quality with change frames, against x264 and M-JPEG."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial
from typing import Any

from mcucam.measure import x264
from mcucam.measure.clip import shots
from mcucam.measure.evaluate import against, against_jpeg, against_tuned_jpeg, curve, measure_levels
from mcucam.media.source import Source
from mcucam.pictures.quality import MS_SSIM_MIN_SIDE, RateAndQuality
from mcucam.pictures.size import Size
from mcucam.settings import PixelFormat, Settings

log = logging.getLogger(__name__)

# Of all the x264 streams that run at once. Each holds up to 16 earlier frames.
_MAX_PIXELS_AT_ONCE = 3_000_000


def obstacle(source: Source) -> str | None:
    """Why this cannot be measured as video, and what to do about it."""
    if not x264.is_installed():
        return "this build of PyAV has no libx264; install PyAV's wheel"
    first, count = None, 0
    for count, rgb in enumerate(source.frames(), 1):
        first = first or rgb.shape
        if rgb.shape != first:
            return f"{source.name} changes size at frame {count}; choose one with --size"
    if count < 2:
        return f"{source.name} gives only one frame; use two or more"
    return None


def measure_x264(
    source: Source,
    pixel_format: PixelFormat,
    setup: x264.Setup,
    keyframe_interval: int,
    noise: float = 0.0,
) -> list[dict[str, Any]]:
    """The rate is that of the bare stream, with no container and no banner."""
    source, size = source.at_one_size()
    tallies = {step: RateAndQuality() for step in setup.steps}
    at_once = max(1, _MAX_PIXELS_AT_ONCE // (size.width * size.height))
    for first in range(0, len(setup.steps), at_once):
        steps = setup.steps[first : first + at_once]
        streams = {step: x264.X264(setup, size, step, keyframe_interval) for step in steps}
        for shot in shots(source, pixel_format, noise):
            planes = x264.to_planes(shot.seen)
            for step, stream in streams.items():
                data = stream.encode(planes)
                tallies[step].add(shot.clean, stream.decode(data), len(data))
    return [{setup.knob: step, **tally.summary()} for step, tally in tallies.items()]


def bd_rates(rivals: dict[str, Any], levels: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "bd_rate": against_jpeg(rivals["jpeg"], levels),
        "bd_rate_tuned_jpeg": against_tuned_jpeg(rivals["tuned_jpeg"], levels),
        **{f"bd_rate_{key}": against(partial(curve, rivals[key]), levels) for key in x264.SETUPS},
    }


def evaluate_video(
    source: Source,
    settings: Settings,
    report: dict[str, Any],
    keyframe_interval: int,
    decoder_name: str | None = None,
) -> dict[str, Any]:
    """`report` is `evaluate`'s for the same source and settings. What it holds is not run again.

    x264 has `keyframe_interval` even against a codec that codes each frame alone.
    """
    ours = keyframe_interval if settings.allows_changes else 1
    levels, noise = report["levels"], report["noise"]
    if ours != settings.keyframe_interval:
        log.info("measuring %s with change frames", settings.codec.name)
        numbers = [row["level"] for row in levels]
        live = replace(settings, keyframe_interval=ours)
        levels = measure_levels(source, live, numbers, decoder_name, noise)
    log.info("measuring x264")
    rivals = {key: report[key] for key in ("jpeg", "tuned_jpeg")} | {
        key: measure_x264(source, settings.pixel_format, setup, keyframe_interval, noise)
        for key, setup in x264.SETUPS.items()
    }
    video = {
        "frames_per_s": source.frames_per_s or None,
        "keyframe_interval": ours,
        "x264_keyframe_interval": keyframe_interval,
        "levels": levels,
        **rivals,
        **bd_rates(rivals, levels),
    }
    _explain_gaps(video, source.at_one_size()[1])
    return video


def _explain_gaps(video: dict[str, Any], size: Size) -> None:
    if min(size) < MS_SSIM_MIN_SIDE:
        log.warning(
            "MS-SSIM needs %d pixels on a side, so %s has PSNR alone; choose a larger --size",
            MS_SSIM_MIN_SIDE,
            size,
        )
    if len(video["levels"]) < 2:
        log.warning("a BD-rate needs two levels or more; choose them with --levels")
    elif apart := [s.label for k, s in x264.SETUPS.items() if not video[f"bd_rate_{k}"]["psnr"]]:
        log.warning(
            "no BD-rate against %s: the curves share no range of PSNR; try other --levels",
            " or ".join(apart),
        )
