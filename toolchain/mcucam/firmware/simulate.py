"""`simulate`: joins running firmware to a virtual serial port."""

from __future__ import annotations

import threading
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mcucam.firmware.build import Firmware
from mcucam.firmware.device import Device
from mcucam.firmware.virtual_port import VirtualPort

_BITS_PER_BYTE = 10  # with the start and stop bits
_BURST_S = 0.01


def simulate(
    firmware: Firmware,
    frames: Iterable[NDArray[np.uint8]],
    port: VirtualPort,
    baud: int,
    stop: threading.Event,
) -> None:
    """Run until the frames end or `stop` is set. The firmware starts when the port is opened."""
    bytes_per_s = baud / _BITS_PER_BYTE
    port.wait_for_reader()
    with Device(firmware, frames) as device:
        while not stop.is_set():
            if commands := port.read():
                device.write(commands)
            if (data := device.read(max(1, int(bytes_per_s * _BURST_S)))) is None:
                port.drain()
                return
            stop.wait(len(data) / bytes_per_s)
            port.write(data)
