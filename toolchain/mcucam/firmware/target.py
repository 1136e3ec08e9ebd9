"""What firmware is for: a board, its camera and its link."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from mcucam.firmware.boards import Board
from mcucam.settings import PixelFormat, Settings
from mcucam.size import Size
from mcucam_host.errors import InputError
from mcucam_host.wire import DEFAULT_BAUD

# For each buffer's alignment and the bookkeeping of the video pool's heap.
_POOL_SLACK_BYTES = 256


class CameraKind(StrEnum):
    HOST = "host"
    PATTERN = "pattern"
    ZEPHYR = "zephyr"


@dataclass(frozen=True)
class Camera:
    """All but `kind` describe a sensor behind Zephyr's video API."""

    kind: CameraKind = CameraKind.HOST
    sensor_size: Size | None = None  # None for the coded size
    buffers: int = 1
    swap_bytes: bool = False
    swap_uv: bool = False


@dataclass(frozen=True)
class Target:
    board: Board
    size: Size
    camera: Camera = Camera()
    frames_per_s: float = 0.0
    baud: int = DEFAULT_BAUD
    telemetry: bool = True
    overlays: Sequence[Path] = ()
    confs: Sequence[Path] = ()

    @property
    def sensor_size(self) -> Size:
        return self.camera.sensor_size or self.size

    def camera_buffer_bytes(self, pixel_format: PixelFormat) -> int:
        if self.camera.kind is CameraKind.ZEPHYR:
            frame_bytes = pixel_format.row_bytes(self.sensor_size.width) * self.sensor_size.height
            return self.camera.buffers * (frame_bytes + _POOL_SLACK_BYTES)
        if self.camera.kind is CameraKind.HOST and self.board.zephyr:
            return 0  # its rows collect in a buffer that every build has
        return pixel_format.row_bytes(self.size.width)

    def check(self, settings: Settings) -> None:
        """Refuse what this board, camera and backend cannot do together."""
        zephyr, name = self.board.zephyr, self.board.name
        if zephyr is None:
            for needs_zephyr, option in (
                (settings.backend.modules, f"--backend {settings.backend.name}"),
                (self.camera.kind is CameraKind.ZEPHYR, "--camera zephyr"),
                (self.overlays, "--overlay"),
                (self.confs, "--conf"),
            ):
                if needs_zephyr:
                    raise InputError(f"{option} needs Zephyr, and {name} has none; try zephyr-qemu")
        elif zephyr.bauds and self.baud not in zephyr.bauds:
            rates = ", ".join(map(str, zephyr.bauds))
            raise InputError(f"{name}'s serial port does not pass --baud {self.baud}; use {rates}")
        if self.camera.kind is CameraKind.ZEPHYR:
            self._check_sensor(settings.pixel_format)
        elif self.camera != Camera(self.camera.kind):
            raise InputError("the sensor's options need --camera zephyr")

    def _check_sensor(self, pixel_format: PixelFormat) -> None:
        sensor = self.sensor_size
        if pixel_format not in (PixelFormat.RGB565, PixelFormat.YUYV):
            raise InputError(f"a sensor cannot deliver {pixel_format}; use rgb565 or yuyv")
        if sensor.width < self.size.width or sensor.height < self.size.height:
            raise InputError(f"--size {self.size} does not fit in --sensor-size {sensor}")
        if pixel_format is PixelFormat.YUYV and sensor.width % 2:
            raise InputError(f"a YUYV sensor cannot be {sensor.width} wide; use an even width")
        if self.camera.swap_uv and pixel_format is not PixelFormat.YUYV:
            raise InputError("--swap-uv needs --pixel-format yuyv")
