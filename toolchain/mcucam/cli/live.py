"""Commands that talk to a running device."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mcucam.cli import options
from mcucam.cli.output import number, on_interrupt, print_json, print_table
from mcucam.settings import MAX_BUDGET_BYTES
from mcucam.size import Size
from mcucam_host.errors import McucamError
from mcucam_host.messages import Command, Description, Device
from mcucam_host.wire import DEFAULT_BAUD

if TYPE_CHECKING:
    from mcucam_host.receiver import HostCamera

log = logging.getLogger(__name__)

LATEST_PICTURE = "latest.png"

Port = Annotated[
    str | None,
    Argument(metavar="PORT", help="A serial port.", show_default="that of the one board on USB"),
]
Wait = Annotated[
    float,
    Option("--wait", min=0, metavar="SECONDS", help="How long the device may take to appear."),
]
Pictures = Annotated[
    Path | None,
    Option("--input", metavar="INPUT", help="Send the device these pictures to encode."),
]


def _host_camera(path: Path) -> HostCamera:
    from mcucam.media.source import Source
    from mcucam.pixels import to_camera
    from mcucam.validate import pixel_format_of

    source = Source.open(path)

    def pictures(description: Description, device: Device) -> Iterator[bytes]:
        for rgb in source.stretched(Size(description.width, description.height)).looped():
            yield to_camera(rgb, pixel_format_of(device)).tobytes()

    return pictures


def receive(
    port: Port = None,
    out: Annotated[Path, Option(metavar="DIR", help="For the recordings and frames.csv.")] = Path(
        "received"
    ),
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
    fps: options.FrameRate = None,
    input_path: Pictures = None,
    wait: Wait = 5,
) -> None:
    """Record a device's stream, decode it, and log each frame."""
    from PIL import Image

    from mcucam_host.atomic import check_writable, new_file
    from mcucam_host.bundle import Bundle
    from mcucam_host.link import Link
    from mcucam_host.ports import only_port
    from mcucam_host.receiver import Receiver

    options.check_frame_rate(fps)
    requests = {
        Command.SET_LEVEL: level,
        Command.SET_BUDGET: budget,
        Command.SET_FRAME_RATE: None if fps is None else round(100 * fps),
    }
    camera = _host_camera(input_path) if input_path else None
    receiver, count = Receiver(out, Bundle.open(model) if model else None, camera), 0
    check_writable(out / LATEST_PICTURE)
    port = port or only_port()
    with Link(port, baud, wait) as link, on_interrupt(link.stop_reading):
        log.info("receiving from %s; the newest picture is %s", port, out / LATEST_PICTURE)
        wanted = {command: value for command, value in requests.items() if value is not None}
        for picture in receiver.pictures(link, frames, wanted):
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


def validate(
    port: Port = None,
    frames: options.Frames = None,
    baud: options.Baud = DEFAULT_BAUD,
    model: options.Model = None,
    input_path: Pictures = None,
    wait: Wait = 15,
    json: options.Json = False,
) -> None:
    """Send test pictures to a running board, and compare its bytes with the reference's."""
    from mcucam.media.source import Source
    from mcucam.validate import validate as run
    from mcucam_host.bundle import Bundle
    from mcucam_host.link import Link
    from mcucam_host.ports import only_port

    source = Source.open(input_path, limit=frames) if input_path else None
    bundle = Bundle.open(model) if model else None
    with Link(port or only_port(), baud, wait) as link:
        report = run(link, source, frames, bundle, wait)
    if json:
        print_json(report)
    else:
        cycles, clock_hz = report["cycles_per_frame"], report["clock_hz"]
        work = ("Instructions a frame", number(report["instructions_per_frame"], ","))
        if cycles is not None:
            timing = f"{1e3 * cycles / clock_hz:,.1f} ms at {clock_hz / 1e6:g} MHz"
            work = ("Cycles a frame", f"{cycles:,} ({timing})")
        same = report["frames"] - len(report["differing_frames"])
        rows = [
            ("Firmware", f"{report['codec']} on {report['board']}, {report['size']}"),
            ("Same bytes as the reference", f"{same} of {report['frames']} frames"),
            ("Levels checked", ", ".join(map(str, report["levels"]))),
            work,
            ("RAM", number(report["ram_bytes"], ",", "bytes")),
        ]
        print_table(("", ""), rows)
    if not report["bit_exact"]:
        raise McucamError("the device's bytes differ from the reference encoder's")
