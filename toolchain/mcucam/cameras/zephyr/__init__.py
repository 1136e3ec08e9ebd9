"""Any sensor behind Zephyr's video API."""

from __future__ import annotations

from mcucam.cameras import window
from mcucam.cameras.interface import Camera, Capture, Driver
from mcucam.cameras.window import Window
from mcucam.codecs.interface import Footprint
from mcucam.pictures.size import Size
from mcucam.settings import PixelFormat, Settings
from mcucam.support.conflicts import Conflict
from mcucam.support.defines import Define
from mcucam.support.own_options import OwnOption
from mcucam_host.stream.messages import MAX_SIDE

BUFFERS = OwnOption("camera_buffers", int, "Buffers for Zephyr's driver.", 1, "N", limits=(1, 8))
ROWS = OwnOption(
    "camera_rows",
    int,
    "Rows in each, for a driver that delivers part of a frame at a time.",
    metavar="N",
    shown_default="a whole frame",
    limits=(1, MAX_SIDE),
)
# For each buffer's alignment and the bookkeeping of the video pool's heap.
_POOL_SLACK_BYTES = 256
_LEAST_BARS, _MOST_BARS = Size(64, 64), Size(1920, 1080)  # of Zephyr's software generator
_NO_SENSOR = "with no sensor in an --overlay, Zephyr's software generator stands in, and it has no"
_VIDEO_API = Footprint(ram_bytes=2_000, flash_bytes=16_000)


class ZephyrVideo(Driver):
    options = (*window.OPTIONS, BUFFERS, ROWS)
    pixel_formats = (PixelFormat.RGB565, PixelFormat.YUYV, PixelFormat.GREY)
    sources = (window.SOURCES, "src/camera_zephyr.c")
    needs_zephyr = True

    def check(self, camera: Camera, size: Size, settings: Settings) -> None:
        Window(camera.sensor_size or size, size, settings.pixel_format).check(camera)

    def check_stand_in(self, camera: Camera, size: Size, settings: Settings) -> None:
        if settings.pixel_format is PixelFormat.GREY:
            raise Conflict(f"{_NO_SENSOR} grey mode", "pixel_format")
        mode = camera.sensor_size or size
        limits = zip(_LEAST_BARS, mode, _MOST_BARS, strict=True)
        if (nearest := Size(*(sorted(sides)[1] for sides in limits))) != mode:
            name = "sensor-size" if camera.sensor_size else "size"
            raise Conflict(
                f"{_NO_SENSOR} {mode} mode; use --{name} {nearest}",
                *(name.replace("-", "_"), "camera"),
            )

    def plan(self, camera: Camera, size: Size, pixel_format: PixelFormat) -> Capture:
        seen = Window(camera.sensor_size or size, size, pixel_format)
        rows = min(camera[ROWS] or seen.mode.height, seen.mode.height)
        return Capture(
            camera.buffers * (rows * pixel_format.row_bytes(seen.mode.width) + _POOL_SLACK_BYTES),
            Footprint(_VIDEO_API.ram_bytes + seen.ram_bytes, _VIDEO_API.flash_bytes),
            seen.mode,
            seen.summary,
            (*seen.defines(camera), Define("CAMERA_BUFFER_ROWS", rows, "In each video buffer.")),
        )


DRIVER = ZephyrVideo()
