"""What the toolchain asks of a codec."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from mcucam.pictures.formats import PixelFormat
from mcucam.support.own_options import OwnOption
from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.codecs.stream import Gate, Payload
    from mcucam.pictures.pixels import CameraFrame
    from mcucam.pictures.size import Size
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle
    from mcucam_host.stream.frames import CodedFrame


class ReferenceEncoder(Protocol):
    def encode(self, frame: CameraFrame, gate: Gate) -> Payload:
        """What the firmware gives for this frame, after the frames given so far."""


@dataclass(frozen=True)
class Footprint:
    """Upper bounds, known before compiling."""

    ram_bytes: int
    flash_bytes: int

    @classmethod
    def sum(cls, *parts: Footprint) -> Footprint:
        return cls(sum(p.ram_bytes for p in parts), sum(p.flash_bytes for p in parts))


@dataclass(frozen=True)
class Backend:
    """Its C is <stem>* in the codec's folder, and its templates are in <name>/ there."""

    name: str
    modules: tuple[str, ...] = ()  # west modules; with any, it needs a Zephyr board
    kconfig: tuple[str, ...] = ()  # symbols to turn on
    stack_bytes: int = 1536  # of Zephyr's main thread
    libraries: tuple[str, ...] = ()  # as a codec's

    @property
    def stem(self) -> str:
        return self.name.replace("-", "_")


@dataclass(frozen=True)
class Coding:
    """What the user chose. `Settings.choose` makes one."""

    codec: Codec
    bundle: Bundle
    backend: Backend
    level: int
    budget_bytes: int = 0  # 0 for no limit
    pixel_format: PixelFormat = PixelFormat.RGB888
    parameters: bytes = b""  # the codec's own
    level_was_chosen: bool = True  # and is not merely the codec's default
    keyframe_interval: int = 1
    rolling_refresh: bool = False

    @property
    def allows_changes(self) -> bool:
        return self.codec.codes_changes and not self.codec.bars_changes(self.parameters)


# Any codec takes it, and most have no use for it.
SEED = OwnOption("seed", int, "For codecs with a random mask.", 0, "N", limits=(0, 2**32 - 1))


class CodecOptions:
    """The values of the options that codecs declare, by name."""

    def __init__(self, **values: Any) -> None:
        self._values = values

    def __getitem__(self, option: OwnOption) -> Any:
        return self._values.get(option.name, option.default)


class Codec(ABC):
    name: str
    summary: str
    levels: range
    default_level: int
    # The default first, and in order of the RAM that they take.
    backends: tuple[Backend, ...] = (Backend("generated"),)
    # What it shares with other codecs: folders under codecs/shared/, in C and in the templates.
    libraries: tuple[str, ...] = ()
    codes_changes: bool = False  # it takes --keyframe-interval
    in_strips: bool = False  # each packet decodes by itself, so it takes --rolling-refresh
    options: tuple[OwnOption, ...] = ()  # each becomes a flag, and a keyword of Settings.choose

    @property
    def folder(self) -> str:
        """Under codecs/, in C and in the templates. Its header there is <name>.h."""
        return self.name

    @property
    def subject(self) -> str:
        """What a message calls it."""
        return self.name

    def for_bundle(self, bundle: Bundle) -> Codec:
        """The design that this bundle is of, which may have other levels, options and libraries."""
        return self

    def check_level(self, level: int) -> None:
        if level not in self.levels:
            raise InputError(
                f"--level {level} is out of range; {self.subject} has levels 1 to {self.levels[-1]}"
            )

    def parameters(self, options: CodecOptions) -> bytes:
        """What the decoder must know of these options. A stream's description carries it."""
        return b""

    def bars_changes(self, parameters: bytes) -> str | None:
        """The option among these with which each frame must be coded alone, if there is one."""
        return None

    def gate_of(self, frame: CodedFrame) -> Gate:
        """With which the reference makes the choices that a device made for this whole frame."""
        from mcucam.codecs.stream import Gate

        return Gate(
            frame.level or 1,
            change=not frame.key,
            interval=frame.description.interval or 1,
            rolling=frame.description.rolling,
            sent=frame.strips,
        )

    @abstractmethod
    def reference(self, bundle: Bundle, parameters: bytes = b"") -> ReferenceEncoder: ...

    @abstractmethod
    def footprint(self, settings: Coding, size: Size) -> Footprint: ...

    def leaner_options(self, settings: Coding) -> Iterable[tuple[str, bytes]]:
        """Flags that may take less RAM, each with its parameters, from the least change on."""
        return ()

    def template_values(self, settings: Coding, size: Size) -> Mapping[str, Any]:
        """For the templates of the codec, its backend and their libraries."""
        return {}

    def train(self, job: TrainingJob) -> Bundle:
        raise InputError(
            f"{self.name} learns nothing, so it needs no training; choose another --codec"
        )

    def quantize(self, bundle: Bundle, data: Path, out: Path, seed: int) -> Bundle:
        raise InputError(f"{self.name}'s encoder has no weights, so there is nothing to quantize")
