"""Commands that make and run firmware."""

from __future__ import annotations

import logging
import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from mcucam.cli import options
from mcucam.cli.output import on_interrupt
from mcucam.firmware.boards import DEFAULT_BOARD, get_board
from mcucam.settings import Settings
from mcucam.size import DEFAULT_SIZE, parse_size
from mcucam_host.wire import DEFAULT_BAUD

log = logging.getLogger(__name__)

CameraSize = Annotated[
    str, Option("--size", metavar="WxH", help="The size of the camera's frames.")
]
Force = Annotated[bool, Option("--force", help="Replace files that were edited since.")]


@options.with_settings
def generate(
    out: Annotated[Path, Option(metavar="DIR", help="The project's folder.")],
    board: options.Board = DEFAULT_BOARD,
    size: CameraSize = str(DEFAULT_SIZE),
    force: Force = False,
    *,
    settings: Settings,
) -> None:
    """Write a self-contained C project."""
    from mcucam.firmware.folder import write_project
    from mcucam.firmware.generate import generate as generate_project

    project = generate_project(settings, get_board(board), parse_size(size))
    write_project(project, out, force)
    log.info(
        "wrote %s; it needs at most %s bytes of RAM and %s of flash",
        out,
        f"{project.footprint.ram_bytes + project.camera_buffer_bytes:,}",
        f"{project.footprint.flash_bytes:,}",
    )


@options.with_settings
def build(
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The project's folder.", show_default="build/CODEC-BOARD"),
    ] = None,
    board: options.Board = DEFAULT_BOARD,
    size: CameraSize = str(DEFAULT_SIZE),
    force: Force = False,
    *,
    settings: Settings,
) -> None:
    """Generate a project and compile it."""
    from mcucam.firmware.build import build as build_project
    from mcucam.firmware.generate import generate as generate_project

    project = generate_project(settings, get_board(board), parse_size(size))
    firmware = build_project(project, out or Path("build", f"{settings.codec.name}-{board}"), force)
    log.info(
        "built %s: %s bytes of flash, %s of static RAM",
        firmware.elf,
        f"{firmware.flash_bytes:,}",
        f"{firmware.static_ram_bytes:,}",
    )


@options.with_settings
def simulate(
    input_path: options.Input,
    link: Annotated[Path, Option(metavar="PATH", help="Becomes the device's serial port.")],
    frames: options.Frames = None,
    baud: options.Baud = DEFAULT_BAUD,
    board: options.Board = DEFAULT_BOARD,
    size: options.FrameSize = None,
    *,
    settings: Settings,
) -> None:
    """Run the firmware in QEMU, with INPUT on a loop as its camera."""
    from mcucam.firmware.build import temporary_firmware
    from mcucam.firmware.simulate import simulate as run
    from mcucam.firmware.virtual_port import VirtualPort
    from mcucam.media.source import Source

    chosen = get_board(board)
    source, frame_size = Source.open(input_path, options.size_or_none(size), frames).at_one_size()
    stop = threading.Event()
    with (
        VirtualPort(link, stop) as port,
        temporary_firmware(settings, chosen, frame_size, source.frames_per_s) as firmware,
        on_interrupt(stop.set),
    ):
        log.info("%s starts when a receiver opens %s", chosen.name, link)
        run(firmware, source.looped(), port, baud, stop)
