"""What the user asked `train` for."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcucam_host.bundle import Bundle


@dataclass(frozen=True)
class Budget:
    """Training ends after `steps` if they are given, and otherwise after `minutes`."""

    minutes: float
    steps: int | None = None


@dataclass(frozen=True)
class TrainingJob:
    data: Path
    out: Path
    budget: Budget
    seed: int = 0
    decoder_size: str | None = None  # None for the codec's default, or the start's own
    start: Bundle | None = None  # to fine-tune
    credit: str = ""  # the photos' source and licence, for the model card

    @property
    def checkpoint(self) -> Path:
        out = self.out.resolve()
        return out.with_name(out.name + ".checkpoint")

    def fixed_options(self, codec: str) -> dict[str, str]:
        """The options that a resumed run must repeat."""
        return {
            "--codec": codec,
            "--data": str(self.data.resolve()),
            "--seed": str(self.seed),
            "--decoder-size": self.decoder_size or "cpu",
            "--model": self.start.encoder_id if self.start else "none",
        }
