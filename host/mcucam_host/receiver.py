"""Records a link, decodes its frames and logs them."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

from mcucam_host.bundle import Bundle, UnknownEncoderError, keep
from mcucam_host.errors import InputError
from mcucam_host.feeder import Feeder
from mcucam_host.frame_log import FrameLog, as_plain_text
from mcucam_host.frames import CodedFrame
from mcucam_host.link import Link
from mcucam_host.messages import Command, Description, Device, Kind, NewerFormatError
from mcucam_host.pictures import Picture, PictureDecoder
from mcucam_host.recording import StreamParser, create_recording
from mcucam_host.wire import Arrival

log = logging.getLogger(__name__)

_ASK_EVERY_S = 2.0
_ASKS_BEFORE_WARNING = 6
# Gives pictures as rows, in the size and pixel format of the device.
HostCamera = Callable[[Description, Device], Iterator[bytes]]


class Receiver:
    def __init__(
        self, folder: Path, model: Bundle | None = None, camera: HostCamera | None = None
    ) -> None:
        """With a `camera`, the device is sent its pictures to encode."""
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; name a folder")
        self.parser = StreamParser()
        self.recording: Path | None = None  # made when the first packet arrives
        self.problem: InputError | None = None  # why some frames could only be recorded
        self._folder = folder
        self._camera = camera
        self._log = FrameLog(folder)
        self._decoder = PictureDecoder(model, beside=folder)
        self._kept_ids: set[str] = set()

    def pictures(
        self, link: Link, limit: int | None = None, requests: Mapping[Command, int] | None = None
    ) -> Generator[Picture]:
        """Yield each decodable frame, already recorded and logged, until the link ends.

        It stops after `limit` such frames, or after as many with no installed decoder.
        `requests` are settings for the device.
        """
        decoded = unknown = 0
        settings = b"".join(command.to_wire(value) for command, value in (requests or {}).items())
        with ExitStack() as files:
            for frame, recording in self._record(self._arrivals(link, settings), files):
                try:
                    picture = self._decoder.decode(frame)
                except UnknownEncoderError as error:
                    self._note(error)
                    picture, unknown = None, unknown + 1
                if picture is not None:
                    self._keep(picture.bundle)
                    self._log.add(picture, recording)
                    decoded += 1
                    yield picture
                if limit in (decoded, unknown):
                    return

    def _record(
        self, arrivals: Iterator[Arrival], files: ExitStack
    ) -> Iterator[tuple[CodedFrame, Path]]:
        file, assembler = None, self.parser.assembler
        for arrival in arrivals:
            if file is None or self.recording is None:
                self._folder.mkdir(parents=True, exist_ok=True)
                self.recording, file = create_recording(self._folder)
                files.enter_context(file)
            file.write(arrival.wire)
            file.flush()
            notice = assembler.notice
            try:
                for frame in assembler.add(arrival):
                    yield frame, self.recording
            except NewerFormatError as error:
                self._note(error)
            if assembler.notice and assembler.notice != notice:
                log.warning("the device says: %s", as_plain_text(assembler.notice))
        if self.recording is not None:
            for frame in assembler.finish():
                yield frame, self.recording

    def _arrivals(self, link: Link, settings: bytes) -> Iterator[Arrival]:
        """The packets to record. Meanwhile it asks for a description, and feeds the device."""
        assembler, feeder, ask_at, asked = self.parser.assembler, None, 0.0, 0
        while True:
            # A board that is still starting misses the first request.
            unknown = not assembler.description or (self._camera and not assembler.device)
            if unknown and time.monotonic() >= ask_at:
                asked += 1
                if asked == _ASKS_BEFORE_WARNING:
                    log.warning("the device has not described itself; check --baud and its build")
                link.write(settings + Command.DESCRIBE.to_wire())
                ask_at = time.monotonic() + _ASK_EVERY_S
            if assembler.description and settings:  # again, now that it is surely listening
                link.write(settings)
                settings = b""
            if self._camera and not feeder and assembler.description and assembler.device:
                feeder = Feeder(self._camera(assembler.description, assembler.device), link.baud)
            if feeder:
                link.write(feeder.due())
            if (data := link.read()) is None:
                return
            for arrival in self.parser.packets.feed(data):
                if arrival.packet.kind != Kind.RECEIPT:
                    yield arrival
                elif feeder:
                    feeder.take(arrival.packet)

    def _note(self, problem: InputError) -> None:
        if str(problem) != str(self.problem):
            log.warning("recording without decoding: %s", problem)
        self.problem = problem

    def _keep(self, bundle: Bundle) -> None:
        """A copy beside the recordings lets them decode on any machine."""
        if bundle.encoder_id not in self._kept_ids:
            keep(bundle, self._folder)
            self._kept_ids.add(bundle.encoder_id)
