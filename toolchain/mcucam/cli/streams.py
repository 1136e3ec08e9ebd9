"""Commands that make and read recordings."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mcucam.cli import options
from mcucam.cli.groups import with_groups
from mcucam.firmware.boards import get_board
from mcucam.settings import Settings

log = logging.getLogger(__name__)


@with_groups
def encode(
    input_path: options.Input,
    out: Annotated[Path, Option(metavar="FILE.mcam", help="The recording to write.")],
    frames: options.Frames = None,
    board: Annotated[
        str | None, Option(help="Encode through this board's firmware; the bytes are the same.")
    ] = None,
    size: options.FrameSize = None,
    workspace: options.Workspace = None,
    *,
    settings: Settings,
) -> None:
    """Encode pictures to a recording."""
    from mcucam.encode import encode as encode_source
    from mcucam.media.source import Source

    chosen = None if board is None else get_board(board)
    source = Source.open(input_path, options.size_or_none(size), frames)
    sizes = encode_source(source, settings, out, chosen, workspace)
    if over := sum(0 < settings.budget_bytes < frame_bytes for frame_bytes in sizes):
        log.warning("%d frames exceed --budget at level 1, up to %d bytes", over, max(sizes))
    log.info("wrote %s: %d frames, %s bytes", out, len(sizes), f"{out.stat().st_size:,}")


def decode(
    recording: Annotated[Path, Argument(metavar="FILE.mcam", help="A recording.")],
    out: Annotated[Path, Option(metavar="PATH", help="A .png, an .mp4, or a folder for PNGs.")],
    level: Annotated[int | None, Option(help="Decode no higher than this level.")] = None,
    decoder: Annotated[str | None, Option(metavar="NAME", help="One of the codec's.")] = None,
    model: options.Model = None,
) -> None:
    """Decode a recording to pictures or a video."""
    from mcucam.decode import decode as decode_recording
    from mcucam_host.bundle import Bundle

    count = decode_recording(recording, out, Bundle.open(model) if model else None, decoder, level)
    log.info("wrote %s: %d frames", out, count)
