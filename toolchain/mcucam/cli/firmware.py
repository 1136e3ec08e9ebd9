"""Commands that make firmware, and put it on a board."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mcucam.cli import options
from mcucam.cli.groups import TargetOptions, with_groups
from mcucam.cli.nearest import Action, or_nearest
from mcucam.firmware import store
from mcucam.firmware.target import CameraKind, Target
from mcucam.settings import Settings
from mcucam.support.conflicts import Conflict
from mcucam.support.extras import for_a_shell
from mcucam.transports import TransportKind
from mcucam.transports.datagrams import MTU
from mcucam_host.stream.datagrams.keys import is_exposed
from mcucam_host.stream.wire import DEFAULT_BAUD
from mcucam_host.support.durations import format_duration

if TYPE_CHECKING:
    from mcucam.firmware.build import Firmware
    from mcucam.firmware.generate import Project

log = logging.getLogger(__name__)

Force = Annotated[bool, Option("--force", help="Replace files that were edited since.")]
BuildFolder = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="The project's folder.", show_default="build/CODEC-BOARD"),
]


def remark_on(project: Project) -> None:
    if project.capture.summary:
        log.info("%s", project.capture.summary)
    if project.capture.warning:
        log.warning("%s", project.capture.warning)
    if (key_file := project.target.link_plan.key_file) and is_exposed(key_file):
        log.warning("other users can read the key %s; run `chmod 600` on it", key_file)
    if wait_s := project.target.command_wait_s:
        log.info(
            "it sleeps between pictures, so a command may wait up to %s; --check-in shortens that",
            format_duration(wait_s),
        )
    if project.target.store_bytes:
        log.info("%s", store.summary(project.settings, project.target))
        for warning in store.warnings(project.settings, project.target):
            log.warning("%s", warning)


def _generate(settings: Settings, target: Target) -> Project:
    from mcucam.firmware.generate import generate as generate_project

    project = generate_project(settings, target)
    remark_on(project)
    return project


def _checked(settings: Settings, target: Target, *, to_build: bool = True) -> Target:
    from mcucam.firmware.generate import check_project

    check_project(settings, target)
    if to_build:
        target.check_buildable(settings)
    return target


@or_nearest
@with_groups
def generate(
    out: Annotated[Path, Option(metavar="DIR", help="The project's folder.")],
    force: Force = False,
    workspace: Annotated[Path | None, Option(hidden=True)] = None,  # so that options carry over
    config: options.Config = None,
    *,
    target: TargetOptions,
    settings: Settings,
) -> Action:
    """Write a self-contained C project."""
    from mcucam.firmware.folder import write_project

    if target.link[MTU] is not None and not target.transport_named:
        log.info("--mtu with no --transport is for a modem of your own; see docs/boards.md")
        target = replace(target, link=replace(target.link, kind=TransportKind.OWN))
    chosen = _checked(settings, target.resolve(), to_build=False)

    def write() -> None:
        project = _generate(settings, chosen)
        write_project(project, out, force)
        log.info(
            "wrote %s; it needs at most %s bytes of RAM and %s of flash",
            out,
            f"{project.footprint.ram_bytes + project.camera_buffer_bytes:,}",
            f"{project.footprint.flash_bytes:,}",
        )

    return write


def _build(
    settings: Settings, target: Target, out: Path | None, workspace: Path | None, force: bool
) -> Firmware:
    from mcucam.firmware.build import build as build_project

    folder = out or Path("build", f"{settings.codec.name}-{target.board.name}")
    firmware = build_project(_generate(settings, target), folder, workspace, force)
    camera_bytes = firmware.project.camera_buffer_bytes
    log.info(
        "built %s: %s bytes of flash; %s of static RAM, and %s for the camera",
        firmware.elf,
        f"{firmware.flash_bytes:,}",
        f"{firmware.static_ram_bytes - camera_bytes:,}",
        f"{camera_bytes:,}",
    )
    return firmware


@or_nearest
@with_groups
def build(
    out: BuildFolder = None,
    workspace: options.Workspace = None,
    force: Force = False,
    config: options.Config = None,
    *,
    target: TargetOptions,
    settings: Settings,
) -> Action:
    """Generate a project and compile it."""
    return partial(_build, settings, _checked(settings, target.resolve()), out, workspace, force)


@or_nearest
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
    config: options.Config = None,
    *,
    target: TargetOptions,
    settings: Settings,
) -> Action:
    """Build firmware and program a board with it."""
    from mcucam.firmware.flash import Programmer, programming_of
    from mcucam.firmware.workspace import Workspace
    from mcucam_host.bundle import keep, shipped_folder, user_folder

    programming_of(target.board)
    chosen = target.resolve()
    if chosen.transport.in_datagrams and chosen.camera.kind is CameraKind.HOST:
        raise Conflict(
            f"--camera host needs --transport uart; over {chosen.link.kind}, try your own pictures "
            "with `mcucam simulate`",
            *("camera", "transport"),
            hint="or use --camera pattern or a sensor",
        )
    _checked(settings, chosen)

    def program() -> None:
        programmer = Programmer.choose(chosen.board, runner, probe, erase, recover)
        firmware = _build(settings, chosen, out, workspace, force)
        if settings.bundle.path.resolve().parent != shipped_folder():
            keep(settings.bundle, user_folder())  # first, so that no stream can lack its decoder
        programmer.flash(firmware, Workspace.find(workspace))
        port = programmer.probe.port if programmer.probe else None
        if command := receive_command(chosen, port):
            log.info("flashed %s; now run: %s", chosen.board.name, command)
        else:
            log.info("flashed %s; docs/python.md says how to read its datagrams", chosen.board.name)

    return program


def receive_command(target: Target, serial_port: str | None = None) -> str | None:
    words = target.transport.receive_arguments(target.link)
    if words is None and target.transport.in_datagrams:
        return None
    if words is None:
        words = [serial_port] if serial_port else []
        words += [f"--baud {target.baud}"] * (target.baud != DEFAULT_BAUD)
        words += ["--input PHOTOS"] * (target.camera.kind is CameraKind.HOST)
    if target.board.own_file and target.board.power:
        words += [f"--power {for_a_shell(str(target.board.own_file))}"]
    return " ".join(["mcucam receive", *words])
