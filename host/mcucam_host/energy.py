"""Estimates a frame's energy. docs/results.md states the model and its limits."""

from __future__ import annotations

from dataclasses import dataclass

from mcucam_host.frames import CodedFrame
from mcucam_host.wire import BITS_PER_BYTE

SOURCE = "estimated"

# From the nRF5340 Product Specification, at 3 V with the DC/DC converter on.
_SUPPLY_V = 3.0
_CORE_A, _CORE_HZ = 3.3e-3, 64e6  # running CoreMark
_UART_A, _UART_BAUD = 890e-6, 115_200  # receiving, which stands in for sending
# An assumption, for devices that count instructions: loads and taken branches cost more than one.
CYCLES_PER_INSTRUCTION = 1.5


@dataclass(frozen=True)
class Energy:
    encode_mj: float
    link_mj: float

    @property
    def total_mj(self) -> float:
        return self.encode_mj + self.link_mj


def estimate(frame: CodedFrame) -> Energy | None:
    """What an nRF5340 would spend on this frame, or None if the device reported no count."""
    if frame.cycles is None or frame.device is None:
        return None
    cycles = frame.cycles * (1 if frame.device.clock_hz else CYCLES_PER_INSTRUCTION)
    sending_s = frame.wire_bytes * BITS_PER_BYTE / _UART_BAUD
    return Energy(
        encode_mj=1e3 * _SUPPLY_V * _CORE_A * cycles / _CORE_HZ,
        link_mj=1e3 * _SUPPLY_V * _UART_A * sending_s,
    )
