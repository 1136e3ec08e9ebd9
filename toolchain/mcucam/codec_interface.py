"""What the toolchain asks of a codec."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.pixels import CameraFrame
    from mcucam.settings import Settings
    from mcucam.size import Size
    from mcucam.stream import Gate, Payload
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle


class ReferenceEncoder(Protocol):
    def encode(self, frame: CameraFrame, gate: Gate) -> Payload:
        """What the firmware gives for this frame, after the frames given so far."""


@dataclass(frozen=True)
class Footprint:
    """Upper bounds, known before compiling."""

    ram_bytes: int
    flash_bytes: int


@dataclass(frozen=True)
class Backend:
    """Its C is zephyr_app/lib/codecs/<codec>_<name>*, and its templates codecs/<codec>/<name>/."""

    name: str
    modules: tuple[str, ...] = ()  # west modules; with any, it needs a Zephyr board
    kconfig: tuple[str, ...] = ()  # symbols to turn on
    stack_bytes: int = 1536  # of Zephyr's main thread
    libraries: tuple[str, ...] = ()  # as a codec's


class Codec(ABC):
    name: str
    summary: str
    levels: range
    default_level: int
    # The default first, and in order of the RAM that they take.
    backends: tuple[Backend, ...] = (Backend("generated"),)
    # What it shares with other codecs: folders of zephyr_app/lib/ and firmware_templates/.
    libraries: tuple[str, ...] = ()
    codes_changes: bool = False  # it takes --keyframe-interval

    def check_level(self, level: int) -> None:
        if level not in self.levels:
            raise InputError(
                f"--level {level} is out of range; {self.name} has levels 1 to {self.levels[-1]}"
            )

    def parameters(self, seed: int, bits: int | None) -> bytes:
        """What the decoder must know of these options. A stream's description carries it."""
        if bits is not None:
            raise InputError(f"{self.name} has no bit depth to choose; leave out --bits")
        return b""

    @abstractmethod
    def reference(self, bundle: Bundle, parameters: bytes = b"") -> ReferenceEncoder: ...

    @abstractmethod
    def footprint(self, settings: Settings, size: Size) -> Footprint: ...

    def template_values(self, settings: Settings, size: Size) -> Mapping[str, Any]:
        """For the templates of the codec, its backend and their libraries."""
        return {}

    def train(self, job: TrainingJob) -> Bundle:
        raise InputError(
            f"{self.name} learns nothing, so it needs no training; choose another --codec"
        )

    def quantize(self, bundle: Bundle, data: Path, out: Path, seed: int) -> Bundle:
        raise InputError(f"{self.name}'s encoder has no weights, so there is nothing to quantize")
