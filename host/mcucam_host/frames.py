"""Joins packets into coded frames, keeping what is sound from a damaged stream."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from mcucam_host.messages import (
    MAX_SIDE,
    Description,
    Device,
    FramePart,
    Health,
    Kind,
    MalformedError,
    NewerFormatError,
    chain_tag,
    stream_tag,
)
from mcucam_host.wire import Arrival, Packet

# No codec spends more than a raw frame does.
_MAX_BYTES_PER_PIXEL = 3
# Frames wait for a description to repeat, which takes 16 frames; this allows for a lost one.
_MAX_WAITING_FRAMES = 40


@dataclass(frozen=True)
class CodedFrame:
    description: Description
    number: int  # the sender's count, modulo 65,536
    payload: bytes
    level: int | None  # None when the frame's end was lost
    wire_bytes: int
    device: Device | None = None
    cycles: int | None = None
    health: Health | None = None  # the latest that the device reported

    @property
    def whole(self) -> bool:
        return self.level is not None

    @property
    def instructions(self) -> int | None:
        """From a simulated device, whose clock counts instructions."""
        return self.cycles if self.device and not self.device.clock_hz else None

    @property
    def ram_bytes(self) -> int | None:
        if self.device is None or self.health is None:
            return None
        return self.device.static_ram_bytes + self.health.stack_peak_bytes


@dataclass
class Losses:
    lost_packets: int = 0
    malformed_packets: int = 0
    dropped_frames: int = 0  # lost whole, or with no first packet or no description


@dataclass
class _Run:
    """The unbroken run of packets that starts a frame."""

    first: FramePart
    last: FramePart
    next_tag: int = 0
    payload: bytearray = field(default_factory=bytearray)
    wire_bytes: int = 0


class FrameAssembler:
    def __init__(self) -> None:
        self.losses = Losses()
        self.description: Description | None = None
        self._tag: int | None = None
        self.device: Device | None = None
        self.notice: str | None = None  # the latest; untrusted text
        self._health: Health | None = None
        self._run: _Run | None = None
        self._undescribed: deque[_Run] = deque()
        self._sequence: int | None = None
        self._number: int | None = None

    def add(self, arrival: Arrival) -> Iterator[CodedFrame]:
        """Take one packet, and yield the frames that it ends. Unknown kinds are passed over."""
        packet = arrival.packet
        if packet.kind == Kind.RECEIPT:  # outside the sequence
            return
        restarted = packet.kind in (Kind.DESCRIPTION, Kind.NOTICE) and packet.sequence == 0
        if self._sequence is not None and not restarted:
            self.losses.lost_packets += (packet.sequence - self._sequence - 1) % 256
        self._sequence = packet.sequence
        try:
            if packet.kind == Kind.DESCRIPTION:
                yield from self._describe(packet)
            elif packet.kind == Kind.DEVICE:
                self.device = Device.from_body(packet.body)
            elif packet.kind == Kind.NOTICE:
                self.notice = packet.body.decode(errors="replace")
            elif packet.kind == Kind.FRAME:
                yield from self._extend(arrival)
        except MalformedError:
            self.losses.malformed_packets += 1

    def finish(self) -> Iterator[CodedFrame]:
        """The stream has ended: yield the frame that it cut short, if any."""
        yield from self._close_run()
        self._drop_undescribed(keep=0)

    def _describe(self, packet: Packet) -> Iterator[CodedFrame]:
        yield from self._close_run()
        try:
            description = Description.from_body(packet.body)
        except NewerFormatError:
            self.description = self._tag = None
            raise
        if self.description not in (None, description):
            self.device = self._health = None
        self.description, self._tag = description, stream_tag(packet.body)
        while self._undescribed:
            run = self._undescribed.popleft()
            if run.first.tag == self._tag:
                yield self._frame(description, run)
            else:
                self.losses.dropped_frames += 1

    def _extend(self, arrival: Arrival) -> Iterator[CodedFrame]:
        part = FramePart.from_packet(arrival.packet)
        self._count_unseen_frames(part.number)
        run = self._run
        if run is None or not self._continues(run, part):
            yield from self._close_run()
            run = self._run = _Run(part, part) if part.first else None
        if run is None:
            self.losses.dropped_frames += part.number != self._number
        else:
            run.last, run.next_tag = part, chain_tag(arrival.packet)
            run.payload += part.payload
            run.wire_bytes += len(arrival.wire)
        self._number = part.number
        if part.trailer:
            self._health = part.trailer.health or self._health
            yield from self._close_run()

    def _count_unseen_frames(self, number: int) -> None:
        """A count that goes back has wrapped, or its device has reset."""
        if self._number is not None and number > self._number:
            self.losses.dropped_frames += number - self._number - 1

    def _continues(self, run: _Run, part: FramePart) -> bool:
        known = self.description if run.first.tag == self._tag else None
        pixels = known.width * known.height if known else MAX_SIDE**2 // _MAX_WAITING_FRAMES
        return (
            not part.first
            and (part.number, part.tag) == (run.first.number, run.next_tag)
            and len(run.payload) <= _MAX_BYTES_PER_PIXEL * pixels
        )

    def _close_run(self) -> Iterator[CodedFrame]:
        run, self._run = self._run, None
        if run is None:
            return
        if self.description and run.first.tag == self._tag:
            yield self._frame(self.description, run)
        else:
            self._undescribed.append(run)
            self._drop_undescribed(keep=_MAX_WAITING_FRAMES)

    def _drop_undescribed(self, keep: int) -> None:
        while len(self._undescribed) > keep:
            self._undescribed.popleft()
            self.losses.dropped_frames += 1

    def _frame(self, description: Description, run: _Run) -> CodedFrame:
        trailer = run.last.trailer
        return CodedFrame(
            description,
            run.first.number,
            bytes(run.payload),
            level=trailer.level if trailer else None,
            wire_bytes=run.wire_bytes,
            device=self.device,
            cycles=trailer.cycles if trailer else None,
            health=self._health,
        )
