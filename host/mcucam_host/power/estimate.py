"""Estimates energy from a board's figures. docs/energy.md states the model and its limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam_host.frames import CodedFrame

ESTIMATED, MEASURED = "estimated", "measured"
_MAY_BE_ZERO = ("idle_ma", "link_uj_per_byte")


@dataclass(frozen=True)
class PowerFigures:
    """The [power] table of a board.toml."""

    supply_v: float
    active_ma: float  # while encoding, at `active_mhz`
    active_mhz: float
    idle_ma: float  # between frames
    link_uj_per_byte: float
    cycles_per_instruction: float  # for a simulated device, which counts instructions
    source: str

    @classmethod
    def from_table(cls, table: Mapping[str, Any], where: str) -> PowerFigures:
        names = [each.name for each in fields(cls)]
        if unknown := [name for name in table if name not in names]:
            raise InputError(f"{where} has {unknown[0]!r} in [power]; use {', '.join(names)}")
        if missing := [name for name in names if name not in table]:
            raise InputError(f"{where} lacks {', '.join(missing)} in [power]")
        for name, value in table.items():
            if name == "source":
                valid, wanted = isinstance(value, str), "text in quotes"
            else:
                least = 0 if name in _MAY_BE_ZERO else 1e-9
                valid = type(value) in (int, float) and least <= value < math.inf
                wanted = "a number, 0 or more" if least == 0 else "a number above 0"
            if not valid:
                raise InputError(f"{where} has {name} = {value!r} in [power]; give {wanted}")
        return cls(**table)

    @property
    def idle_mw(self) -> float:
        return self.supply_v * self.idle_ma


@dataclass(frozen=True)
class Estimate:
    encode_mj: float
    link_mj: float
    encode_ms: float  # itself an estimate only if the device counts instructions
    figures: PowerFigures

    @property
    def total_mj(self) -> float:
        return self.encode_mj + self.link_mj


@dataclass(frozen=True)
class EnergyModel:
    by_board: Mapping[str, PowerFigures] = field(default_factory=dict)
    chosen: PowerFigures | None = None  # for every board
    link_uj_per_byte: float | None = None  # in place of the board's

    def estimate(self, frame: CodedFrame) -> Estimate | None:
        """None if the device reported no count, or its board has no figures."""
        if frame.cycles is None or frame.device is None:
            return None
        if (figures := self.chosen or self.by_board.get(frame.device.board)) is None:
            return None
        if self.link_uj_per_byte is not None:
            figures = replace(figures, link_uj_per_byte=self.link_uj_per_byte)
        clock_hz = frame.device.clock_hz
        cycles = frame.cycles * (1 if clock_hz else figures.cycles_per_instruction)
        # Current is taken to rise with the clock, so that a cycle always costs the same.
        seconds_at_rated_clock = cycles / (1e6 * figures.active_mhz)
        return Estimate(
            encode_mj=figures.supply_v * figures.active_ma * seconds_at_rated_clock,
            link_mj=figures.link_uj_per_byte * frame.wire_bytes / 1e3,
            encode_ms=1e3 * (cycles / clock_hz if clock_hz else seconds_at_rated_clock),
            figures=figures,
        )
