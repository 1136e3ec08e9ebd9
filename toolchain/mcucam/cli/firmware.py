"""Commands that make and run firmware."""

from __future__ import annotations

import logging
import shlex
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mcucam.cli import options
from mcucam.cli.groups import TargetOptions, with_groups
from mcucam.cli.output import on_interrupt
from mcucam.firmware.engines import Engine
from mcucam.firmware.target import CameraKind, Target
from mcucam.settings import Settings
from mcucam_host.errors import InputError
from mcucam_host.wire import DEFAULT_BAUD

if TYPE_CHECKING:
    from mcucam.firmware.build import Firmware
    from mcucam.firmware.device import Frames

log = logging.getLogger(__name__)

Force = Annotated[bool, Option("--force", help="Replace files that were edited since.")]
BuildFolder = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="The project's folder.", show_default="build/CODEC-BOARD"),
]


@with_groups
def generate(
    out: Annotated[Path, Option(metavar="DIR", help="The project's folder.")],
    force: Force = False,
    workspace: Annotated[Path | None, Option(hidden=True)] = None,  # so that options carry over
    *,
    target: TargetOptions,
    settings: Settings,
) -> None:
    """Write a self-contained C project."""
    from mcucam.firmware.folder import write_project
    from mcucam.firmware.generate import generate as generate_project

    project = generate_project(settings, target.resolve())
    write_project(project, out, force)
    log.info(
        "wrote %s; it needs at most %s bytes of RAM and %s of flash",
        out,
        f"{project.footprint.ram_bytes + project.camera_buffer_bytes:,}",
        f"{project.footprint.flash_bytes:,}",
    )


def _build(
    settings: Settings, target: Target, out: Path | None, workspace: Path | None, force: bool
) -> Firmware:
    from mcucam.firmware.build import build as build_project
    from mcucam.firmware.generate import generate as generate_project

    folder = out or Path("build", f"{settings.codec.name}-{target.board.name}")
    firmware = build_project(generate_project(settings, target), folder, workspace, force)
    camera_bytes = firmware.project.camera_buffer_bytes
    log.info(
        "built %s: %s bytes of flash; %s of static RAM, and %s for the camera",
        firmware.elf,
        f"{firmware.flash_bytes:,}",
        f"{firmware.static_ram_bytes - camera_bytes:,}",
        f"{camera_bytes:,}",
    )
    return firmware


@with_groups
def build(
    out: BuildFolder = None,
    workspace: options.Workspace = None,
    force: Force = False,
    *,
    target: TargetOptions,
    settings: Settings,
) -> None:
    """Generate a project and compile it."""
    _build(settings, target.resolve(), out, workspace, force)


@with_groups
def flash(
    out: BuildFolder = None,
    workspace: options.Workspace = None,
    runner: Annotated[
        str | None,
        Option(metavar="NAME", help="West's runner.", show_default="the first installed"),
    ] = None,
    probe: Annotated[
        str | None, Option(metavar="SERIAL", help="Which probe, of several. See `mcucam doctor`.")
    ] = None,
    erase: Annotated[bool, Option("--erase", help="Erase the whole chip first.")] = False,
    recover: Annotated[
        bool, Option("--recover", help="Unlock an nRF5340. This erases both cores.")
    ] = False,
    force: Force = False,
    *,
    target: TargetOptions,
    settings: Settings,
) -> None:
    """Build firmware and program a board with it."""
    from mcucam.firmware.flash import Programmer
    from mcucam.firmware.workspace import Workspace
    from mcucam_host.bundle import keep, shipped_folder, user_folder

    chosen = target.resolve()
    programmer = Programmer.choose(chosen.board, runner, probe, erase, recover)
    firmware = _build(settings, chosen, out, workspace, force)
    if settings.bundle.path.resolve().parent != shipped_folder():
        keep(settings.bundle, user_folder())  # first, so that no stream can lack its decoder
    programmer.flash(firmware, Workspace.find(workspace))
    command = ["mcucam receive", *([programmer.probe.port] if programmer.probe else [])]
    command += [f"--baud {chosen.baud}"] * (chosen.baud != DEFAULT_BAUD)
    command += ["--input PHOTOS"] * (chosen.camera.kind is CameraKind.HOST)
    if chosen.board.own_file and chosen.board.power:
        command += [f"--power {shlex.quote(str(chosen.board.own_file))}"]
    log.info("flashed %s; now run: %s", chosen.board.name, " ".join(command))


@with_groups
def simulate(
    link: Annotated[Path, Option(metavar="PATH", help="Becomes the device's serial port.")],
    input_path: Annotated[
        Path | None,
        Argument(metavar="INPUT", help="An image, a folder or a video, unless --camera is given."),
    ] = None,
    frames: options.Frames = None,
    engine: Annotated[Engine, Option(help="Renode runs the STM32F7 boards.")] = Engine.QEMU,
    workspace: options.Workspace = None,
    throttle: Annotated[
        str | None,
        Option(metavar="SECONDS:BAUD,...", help="Change the link's rate at these times."),
    ] = None,
    loss: Annotated[float, Option(metavar="SHARE", help="Of packets to lose, such as 0.01.")] = 0,
    bit_errors: Annotated[
        float, Option(metavar="SHARE", help="Of bits to flip, such as 1e-5.")
    ] = 0,
    *,
    target: TargetOptions,
    settings: Settings,
) -> None:
    """Run the firmware in an emulator, with INPUT on a loop as its camera."""
    from mcucam.firmware.cache import runnable_firmware
    from mcucam.media.source import Source
    from mcucam.simulation.conditions import Conditions, Damage, Schedule
    from mcucam.simulation.run import simulate as run
    from mcucam.simulation.virtual_port import VirtualPort

    conditions = Conditions(Schedule.parse(throttle, target.baud), Damage(loss, bit_errors))
    pictures: Frames = ()
    if input_path is None:
        chosen = target.resolve()
        if chosen.camera.kind is CameraKind.HOST:
            raise InputError("name an INPUT, or use --camera pattern")
    else:
        source = Source.open(input_path, target.size, frames, settings.pixel_format)
        source, size = source.at_one_size()
        chosen, pictures = target.resolve(size, source.frames_per_s), source.looped()
        if chosen.camera.kind is not CameraKind.HOST:
            raise InputError(f"--camera {chosen.camera.kind} takes no INPUT; leave one of them out")
    stop = threading.Event()
    with (
        VirtualPort(link, stop) as port,
        runnable_firmware(settings, chosen, workspace, engine) as firmware,
        on_interrupt(stop.set),
    ):
        log.info("%s starts when a receiver opens %s", chosen.board.name, link)
        run(firmware, pictures, port, stop, frames, engine, conditions)
