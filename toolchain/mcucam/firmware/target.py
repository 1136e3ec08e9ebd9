"""What firmware is for: a board, its camera and its link."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mcucam.cameras import all_drivers, get_driver
from mcucam.cameras.interface import Camera, Capture, Driver
from mcucam.firmware import waking
from mcucam.firmware.boards import Board
from mcucam.firmware.links import check_buildable, check_link
from mcucam.pictures.size import Size
from mcucam.settings import PixelFormat, Settings
from mcucam.support.conflicts import Conflict
from mcucam.transports import TransportKind, get_transport
from mcucam.transports.interface import Link, Plan, Transport
from mcucam.triggers.options import Clock, Triggers
from mcucam_host.errors import InputError
from mcucam_host.stream.messages import CameraKind
from mcucam_host.stream.wire import DEFAULT_BAUD

__all__ = ["Camera", "CameraKind", "Target"]


@dataclass(frozen=True)
class Target:
    board: Board
    size: Size
    camera: Camera = field(default=Camera())
    frames_per_s: float = 0.0
    baud: int = DEFAULT_BAUD
    telemetry: bool = True
    overlays: Sequence[Path] = ()
    confs: Sequence[Path] = ()
    link: Link = field(default_factory=Link)
    triggers: Triggers = field(default_factory=Triggers)
    store_bytes: int = 0  # in whole sectors; 0 for no store

    @property
    def runs_loop(self) -> bool:
        """Its firmware chooses the moments of its frames, in zephyr_app/app/."""
        return self.board.own_clock or waking.runs_loop_on_port(self.triggers, self.board)

    @property
    def command_wait_s(self) -> int:
        """The longest, before a camera that sleeps hears one. A Bluetooth write wakes it."""
        triggers = self.triggers
        if not triggers or triggers.check_in_s == 0 or self.link.kind == TransportKind.BLE:
            return 0
        silence_s = triggers.longest_silence_s(rationed=self.transport.paced_by is not None)
        return min(silence_s, triggers.every_s or silence_s)

    @property
    def asks_simulator(self) -> bool:
        """For each picture, over the link."""
        from_host = self.board.own_clock and self.camera.kind is CameraKind.HOST
        return from_host and bool(self.triggers) and self.triggers.clock is Clock.SIMULATOR

    @property
    def transport(self) -> Transport:
        return get_transport(self.link.kind)

    @property
    def link_plan(self) -> Plan:
        return self.transport.plan(self.link, zephyr=bool(self.board.zephyr))

    @property
    def radio_core(self) -> str | None:
        """West's name for a second core, if this build needs an image for it."""
        zephyr = self.board.zephyr
        return zephyr.radio_core if zephyr and self.transport.uses_radio_core else None

    @property
    def driver(self) -> Driver:
        return get_driver(self.camera.kind)

    @property
    def sensor_size(self) -> Size:
        return self.capture(self.driver.pixel_formats[0]).mode or self.size

    def capture(self, pixel_format: PixelFormat) -> Capture:
        capture = self.driver.plan(self.camera, self.size, pixel_format)
        if self.board.own_clock:
            return capture
        return replace(capture, buffer_bytes=pixel_format.row_bytes(self.size.width))

    def camera_buffer_bytes(self, pixel_format: PixelFormat) -> int:
        return self.capture(pixel_format).buffer_bytes

    def check(self, settings: Settings) -> None:
        """Refuse what this board, camera and backend cannot do together."""
        zephyr, name = self.board.zephyr, self.board.name
        if zephyr is None:
            for needs_zephyr, option, value in (
                (settings.backend.modules, "backend", f" {settings.backend.name}"),
                (self.driver.needs_zephyr, "camera", f" {self.camera.kind}"),
                (self.overlays, "overlay", ""),
                (self.confs, "conf", ""),
            ):
                if needs_zephyr:
                    reason = f"--{option}{value} needs Zephyr, and {name} has none"
                    raise Conflict(reason, "board", option, hint="try zephyr-qemu")
        elif zephyr.bauds and self.baud not in zephyr.bauds:
            rates = ", ".join(map(str, zephyr.bauds))
            raise InputError(f"{name}'s serial port does not pass --baud {self.baud}; use {rates}")
        self.check_camera(settings)
        check_link(self.link, self.board, self.overlays, self.confs)
        if self.triggers:
            self._check_triggers(settings)
        self.transport.check_pictures(self.link, settings.codec.name, self.size)

    def check_buildable(self, settings: Settings) -> None:
        check_buildable(self.link, self.board, (*self.overlays, *self.confs))
        if not (self.overlays or self.board.own_file):
            self.driver.check_stand_in(self.camera, self.size, settings)

    def _check_triggers(self, settings: Settings) -> None:
        triggers, board, from_host = self.triggers, self.board, self.camera.kind is CameraKind.HOST
        if from_host and board.own_clock and not self.asks_simulator:
            raise Conflict(
                f"with --camera host, {board.name} takes each picture that the host sends, so "
                "--every and --trigger would decide nothing; try your own pictures with `mcucam "
                "simulate`",
                *("camera", "triggers", "board"),
                hint="or use --camera pattern or a sensor",
            )
        if triggers.power_pin and not self.driver.on_spi and not from_host:
            raise InputError(
                "--power-pin needs --camera arducam-mega, whose driver can set it up again after "
                f"a power cut; with --camera {self.camera.kind}, leave it out"
            )
        if triggers.motion and not self.driver.gives_rows(self.camera):
            raise InputError(
                "--trigger motion watches pixels, and --pass-through reads only the module's "
                "JPEG; leave out one of them"
            )
        level, highest = triggers.request_level, settings.codec.levels[-1]
        if level is not None and not settings.level <= level <= highest:
            raise InputError(
                f"--request-level {level} is out of range; use {settings.level}, which is the "
                f"stream's level, to {highest}"
            )
        waking.check_pins(triggers, board, self.driver.on_spi, self.transport.pins)
        self.transport.check_triggers(self.link, triggers)

    def check_camera(self, settings: Settings) -> None:
        camera, driver = self.camera, self.driver
        if driver.on_spi and not self.board.has_spi:
            reason = f"--camera {camera.kind} needs SPI, and {self.board.name} has none"
            raise Conflict(reason, "board", "camera", hint="try --board renode-f746")
        drivers = all_drivers()
        for option in (each for other in drivers.values() for each in other.options):
            if camera[option] != option.default and not option.is_among(driver.options):
                kinds = [kind for kind, other in drivers.items() if option.is_among(other.options)]
                raise InputError(
                    f"the sensor's options need --camera {' or '.join(kinds)}; "
                    f"{camera.kind} has no {option.flag}"
                )
        if settings.pixel_format not in driver.pixel_formats:
            raise InputError(
                f"a sensor cannot deliver {settings.pixel_format} through --camera {camera.kind}; "
                f"use {' or '.join(driver.pixel_formats)}"
            )
        driver.check(camera, self.size, settings)
