"""`bench`: what a frame costs the firmware, and whether its bytes are the reference's."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from mcucam.encode import HostEncoder
from mcucam.firmware.boards import Board
from mcucam.firmware.build import Firmware
from mcucam.firmware.cache import runnable_firmware
from mcucam.firmware.device import run_to_end
from mcucam.firmware.target import Target
from mcucam.media.source import Source
from mcucam.settings import Settings
from mcucam_host.frames import CodedFrame
from mcucam_host.power.estimate import ESTIMATED, EnergyModel
from mcucam_host.recording import StreamParser


def bench(
    source: Source, settings: Settings, board: Board, workspace: Path | None = None
) -> dict[str, Any]:
    source, size = source.at_one_size()
    device, reference = StreamParser(), StreamParser()
    target = Target(board, size, frames_per_s=source.frames_per_s)
    with runnable_firmware(settings, target, workspace) as firmware:
        frames = [f for data in run_to_end(firmware, source.frames()) for f in device.feed(data)]
    encoder, expected, recording_bytes = HostEncoder(settings), [], 0
    for rgb in source.frames():
        wire = encoder.encode(rgb, source.frames_per_s)
        expected += [_content(frame) for frame in reference.feed(wire)]
        recording_bytes += len(wire)
    return {
        "codec": settings.codec.name,
        "backend": settings.backend.name,
        "board": board.name,
        "size": str(size),
        "pixel_format": settings.pixel_format.value,
        "level": settings.level,
        "frames": len(expected),
        "bit_exact": [_content(frame) for frame in frames] == expected,
        "bytes_per_frame": round(recording_bytes / len(expected), 2),
        **device_costs(firmware, frames),
    }


def _content(frame: CodedFrame) -> tuple[object, ...]:
    return frame.description, frame.number, frame.level, frame.payload


def device_costs(firmware: Firmware, frames: Sequence[CodedFrame]) -> dict[str, Any]:
    """Means over the frames, and the peak of RAM. `native` reports none of these."""
    counts = [frame.instructions for frame in frames if frame.instructions is not None]
    energy = EnergyModel(chosen=firmware.project.target.board.power)
    estimates = [estimate for frame in frames if (estimate := energy.estimate(frame))]
    return {
        "instructions_per_frame": round(fmean(counts)) if counts else None,
        "ram_bytes": max((frame.ram_bytes for frame in frames if frame.ram_bytes), default=None),
        "camera_buffer_bytes": firmware.project.camera_buffer_bytes,
        "flash_bytes": firmware.flash_bytes,
        "energy_mj": round(fmean(e.total_mj for e in estimates), 3) if estimates else None,
        "link_energy_mj": round(fmean(e.link_mj for e in estimates), 3) if estimates else None,
        "energy_source": ESTIMATED if estimates else None,
    }
