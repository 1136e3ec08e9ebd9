"""The reference for the packets that a device sends. Its C twin is zephyr_app/lib/stream.c."""

from __future__ import annotations

from dataclasses import dataclass

from mcucam_host.messages import (
    FRAME_HEAD_BYTES,
    MAX_TRAILER_BYTES,
    Description,
    FramePart,
    Kind,
    Trailer,
    chain_tag,
    stream_tag,
)
from mcucam_host.wire import DELIMITER, Packet, max_wire_bytes

PAYLOAD_BYTES = 768
DESCRIPTION_INTERVAL_FRAMES = 16


@dataclass(frozen=True)
class Gate:
    level: int
    budget_bytes: int = 0  # for one frame's packets; 0 for no limit

    def admits(self, payload_bytes: int) -> bool:
        """Allows for the longest trailer, so that telemetry never changes what is sent."""
        full_packets, rest = divmod(payload_bytes - 1, PAYLOAD_BYTES)
        most_bytes = (
            len(DELIMITER)
            + full_packets * max_wire_bytes(FRAME_HEAD_BYTES + PAYLOAD_BYTES)
            + max_wire_bytes(FRAME_HEAD_BYTES + rest + 1 + MAX_TRAILER_BYTES)
        )
        return self.budget_bytes == 0 or most_bytes <= self.budget_bytes


class StreamWriter:
    """Gives the bytes of a device built without telemetry."""

    def __init__(self) -> None:
        self._description: Description | None = None
        self._frame_count = 0
        self._packet_count = 0

    def frame(self, description: Description, payload: bytes, level: int) -> bytes:
        body, wire = description.to_body(), b""
        if description != self._description or self._frame_count % DESCRIPTION_INTERVAL_FRAMES == 0:
            wire += DELIMITER + Packet(Kind.DESCRIPTION, 0, self._next_sequence(), body).to_wire()
        wire += DELIMITER
        tag = stream_tag(body)
        for start in range(0, len(payload), PAYLOAD_BYTES):
            end = start + PAYLOAD_BYTES
            trailer = Trailer(level) if end >= len(payload) else None
            part = FramePart(self._frame_count % 2**16, tag, payload[start:end], not start, trailer)
            packet = part.to_packet(self._next_sequence())
            wire += packet.to_wire()
            tag = chain_tag(packet)
        self._description = description
        self._frame_count += 1
        return wire

    def _next_sequence(self) -> int:
        self._packet_count += 1
        return (self._packet_count - 1) % 256
