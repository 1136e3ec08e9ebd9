"""What the toolchain asks of a camera."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from mcucam.codecs.interface import Footprint
from mcucam.pictures.size import DEFAULT_SIZE, Size
from mcucam.settings import PixelFormat, Settings
from mcucam.support.defines import Define
from mcucam.support.own_options import OwnOption
from mcucam_host.stream.messages import CameraKind

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Camera:
    """The user's choice. Options that are not fields are in `own`, by name."""

    kind: CameraKind = CameraKind.HOST
    sensor_size: Size | None = None  # None to let the driver choose
    buffers: int = 1
    swap_bytes: bool = False
    swap_uv: bool = False
    own: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, kind: CameraKind, **options: Any) -> Camera:
        """From options under their names on the command line."""
        named = {_FIELDS[name]: options.pop(name) for name in _FIELDS.keys() & options.keys()}
        return cls(kind, own=options, **named)

    def __getitem__(self, option: OwnOption) -> Any:
        if option.name in _FIELDS:
            return getattr(self, _FIELDS[option.name])
        return self.own.get(option.name, option.default)


_FIELDS = {
    "sensor_size": "sensor_size",
    "camera_buffers": "buffers",
    "swap_bytes": "swap_bytes",
    "swap_uv": "swap_uv",
}


@dataclass(frozen=True)
class Capture:
    """How one build gets its pictures."""

    buffer_bytes: int  # of RAM, for pictures
    footprint: Footprint = field(default=Footprint(0, 0))  # the rest
    mode: Size | None = None  # what a sensor delivers
    summary: str | None = None  # how the mode becomes the coded size
    defines: tuple[Define, ...] = ()
    warning: str | None = None


class SpiDevice(Protocol):
    """A model of a part. `head` is the first of the `count` bytes sent since chip select fell."""

    def reply(self, now_s: float, head: bytes, count: int) -> bytes:
        """One or more bytes that it sends next, whatever it is sent meanwhile."""

    def deselect(self, now_s: float, head: bytes, count: int) -> None: ...


class Driver(ABC):
    """Its templates are in firmware_templates/cameras/<its folder's name>/."""

    options: tuple[OwnOption, ...] = ()
    pixel_formats: tuple[PixelFormat, ...] = tuple(PixelFormat)  # the default first
    # Its C, as patterns under zephyr_app/. Only a board with a clock of its own takes app/, and
    # only Zephyr takes src/.
    sources: tuple[str, ...] = ("app/camera_pattern.c",)
    needs_zephyr = False
    on_spi = False

    def default_size(self, input_size: Size | None) -> Size:
        return input_size or DEFAULT_SIZE

    def easy_frames_per_s(self, camera: Camera, size: Size) -> float:
        """The default rate is no more than this, so that a first flash drops no frames."""
        return math.inf

    def check(self, camera: Camera, size: Size, settings: Settings) -> None:  # noqa: B027
        """Refuse what it cannot do."""

    def check_stand_in(self, camera: Camera, size: Size, settings: Settings) -> None:  # noqa: B027
        """Refuse what it cannot do on a shipped board to which no sensor has been added."""

    def gives_rows(self, camera: Camera) -> bool:
        """False if it passes on a file that the sensor has coded."""
        return True

    @abstractmethod
    def plan(self, camera: Camera, size: Size, pixel_format: PixelFormat) -> Capture: ...

    def model(self, scenes: Iterable[NDArray[np.uint8]]) -> SpiDevice | None:
        """For a camera on SPI: a model of it that sees these pictures, one after another."""
        return None
