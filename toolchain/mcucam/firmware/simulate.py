"""`simulate`: joins running firmware to a virtual serial port."""

from __future__ import annotations

import threading

from mcucam.firmware.build import Firmware
from mcucam.firmware.device import Frames, running
from mcucam.firmware.engines import Engine
from mcucam.firmware.virtual_port import VirtualPort
from mcucam_host.messages import FrameFlag, Kind
from mcucam_host.wire import BITS_PER_BYTE, PacketReader

_BURST_S = 0.01


def simulate(
    firmware: Firmware,
    frames: Frames,
    port: VirtualPort,
    stop: threading.Event,
    limit: int | None = None,
    engine: Engine = Engine.QEMU,
) -> None:
    """Run until `limit` frames are sent or `stop` is set. It starts when the port is opened."""
    bytes_per_s = firmware.project.target.baud / BITS_PER_BYTE
    burst_bytes = max(1, int(bytes_per_s * _BURST_S))
    from_host, sent = PacketReader(), 0
    port.wait_for_reader()
    if stop.is_set():
        return
    with running(firmware, frames, engine) as device:
        while sent != limit and not stop.is_set() and (arrivals := device.read()) is not None:
            for arrival in arrivals:
                for start in range(0, len(arrival.wire), burst_bytes):
                    burst = arrival.wire[start : start + burst_bytes]
                    stop.wait(len(burst) / bytes_per_s)
                    port.write(burst)
                sent += arrival.packet.kind == Kind.FRAME and bool(
                    arrival.packet.flags & FrameFlag.LAST
                )
                if sent == limit:
                    break
            for arrival in from_host.feed(port.read()):
                device.write(arrival)
    port.drain()
