"""What the toolchain asks of a codec."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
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
    from mcucam_host.frames import CodedFrame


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


@dataclass(frozen=True)
class CodecOptions:
    """The options that only some codecs have. None stands for the codec's default."""

    seed: int = 0
    bits: int | None = None
    erase_ratio: int | None = None
    sub_patch: int | None = None
    significance: bool | None = None
    background_level: int | None = None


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
    options: tuple[str, ...] = ()  # those of CodecOptions that it takes; any codec takes the seed

    def check_level(self, level: int) -> None:
        if level not in self.levels:
            raise InputError(
                f"--level {level} is out of range; {self.name} has levels 1 to {self.levels[-1]}"
            )

    def check_options(self, options: CodecOptions) -> None:
        for name in (
            each.name for each in fields(options) if each.name not in ("seed", *self.options)
        ):
            if getattr(options, name) is not None:
                option = name.replace("_", "-")
                raise InputError(f"{self.name} has no {option} to choose; leave out --{option}")

    def parameters(self, options: CodecOptions) -> bytes:
        """What the decoder must know of these options. A stream's description carries it."""
        return b""

    def gate_of(self, frame: CodedFrame) -> Gate:
        """With which the reference makes the choices that a device made for this whole frame."""
        from mcucam.stream import Gate

        return Gate(frame.level or 1, change=not frame.key)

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
