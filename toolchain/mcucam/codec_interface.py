"""What the toolchain asks of a codec."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from mcucam_host.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from mcucam.settings import Settings
    from mcucam.size import Size
    from mcucam.stream import Gate
    from mcucam.training.job import TrainingJob
    from mcucam_host.bundle import Bundle


class ReferenceEncoder(Protocol):
    def encode(self, rgb: NDArray[np.uint8], gate: Gate) -> tuple[bytes, int]:
        """The payload that the firmware gives for this picture, and the level that it reaches."""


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


class Codec(ABC):
    name: str
    summary: str
    levels: range
    default_level: int
    backends: tuple[Backend, ...]  # the default first, and in order of the RAM that they take

    def check_level(self, level: int) -> None:
        if level not in self.levels:
            raise InputError(
                f"--level {level} is out of range; {self.name} has levels 1 to {self.levels[-1]}"
            )

    @abstractmethod
    def reference(self, bundle: Bundle) -> ReferenceEncoder: ...

    @abstractmethod
    def footprint(self, settings: Settings, size: Size) -> Footprint: ...

    @abstractmethod
    def template_values(self, settings: Settings, size: Size) -> Mapping[str, Any]:
        """For firmware_templates/codecs/<name>/."""

    @abstractmethod
    def train(self, job: TrainingJob) -> Bundle: ...

    @abstractmethod
    def quantize(self, bundle: Bundle, data: Path, out: Path, seed: int) -> Bundle: ...
