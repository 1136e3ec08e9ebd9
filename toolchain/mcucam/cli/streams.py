"""Commands that make and read recordings."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mcucam.cli import options
from mcucam.cli.output import on_interrupt
from mcucam.firmware.boards import get_board
from mcucam.settings import MAX_BUDGET_BYTES, Settings
from mcucam_host.errors import McucamError
from mcucam_host.messages import Command
from mcucam_host.wire import DEFAULT_BAUD

log = logging.getLogger(__name__)

LATEST_PICTURE = "latest.png"


def receive(
    port: Annotated[str, Argument(metavar="PORT", help="A serial port, such as /dev/ttyACM0.")],
    out: Annotated[Path, Option(metavar="DIR", help="For the recordings and frames.csv.")],
    frames: options.Frames = None,
    baud: options.Baud = DEFAULT_BAUD,
    model: options.Model = None,
    level: Annotated[
        int | None, Option(min=1, max=255, help="Ask the device for this level.")
    ] = None,
    budget: Annotated[
        int | None,
        Option(min=0, max=MAX_BUDGET_BYTES, metavar="BYTES", help="Ask it for this byte budget."),
    ] = None,
    wait: Annotated[
        float, Option(min=0, metavar="SECONDS", help="How long PORT may take to appear.")
    ] = 5,
) -> None:
    """Record a device's stream, decode it, and log each frame."""
    from PIL import Image

    from mcucam_host.atomic import check_writable, new_file
    from mcucam_host.bundle import Bundle
    from mcucam_host.link import Link
    from mcucam_host.receiver import Receiver

    receiver, count = Receiver(out, Bundle.open(model) if model else None), 0
    check_writable(out / LATEST_PICTURE)
    with Link(port, baud, wait) as link, on_interrupt(link.stop_reading):
        log.info("receiving from %s; Ctrl-C stops", port)
        for command, value in ((Command.SET_LEVEL, level), (Command.SET_BUDGET, budget)):
            if value is not None:
                link.write(command.to_wire(value))
        for picture in receiver.pictures(link, frames):
            count += 1
            with new_file(out / LATEST_PICTURE) as staged:
                Image.fromarray(picture.rgb).save(staged, compress_level=1)
        cut_off = link.lost
    if damage := receiver.parser.damage():
        log.warning("the link was not clean (%s)", "; ".join(damage))
    if receiver.recording:
        log.info("decoded %d frames; the recording is %s", count, receiver.recording)
    else:
        log.warning("no packet arrived; check that the device runs mcucam at --baud %d", baud)
    if receiver.problem and count != frames:
        raise receiver.problem
    if cut_off and frames is not None and count < frames:
        raise McucamError(f"{port} closed after {count} of {frames} frames")


@options.with_settings
def encode(
    input_path: options.Input,
    out: Annotated[Path, Option(metavar="FILE.mcam", help="The recording to write.")],
    frames: options.Frames = None,
    board: Annotated[
        str | None, Option(help="Encode through this board's firmware; the bytes are the same.")
    ] = None,
    size: options.FrameSize = None,
    *,
    settings: Settings,
) -> None:
    """Encode pictures to a recording."""
    from mcucam.encode import encode as encode_source
    from mcucam.media.source import Source

    chosen = None if board is None else get_board(board)
    source = Source.open(input_path, options.size_or_none(size), frames)
    sizes = encode_source(source, settings, out, chosen)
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
