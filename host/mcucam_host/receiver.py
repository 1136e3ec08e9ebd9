"""Records a link, decodes its frames and logs them."""

from __future__ import annotations

import logging
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from pathlib import Path

from mcucam_host.bundle import Bundle, UnknownEncoderError, keep
from mcucam_host.errors import InputError
from mcucam_host.frame_log import FrameLog
from mcucam_host.frames import CodedFrame
from mcucam_host.link import Link
from mcucam_host.messages import Command, NewerFormatError
from mcucam_host.pictures import Picture, PictureDecoder
from mcucam_host.recording import StreamParser, create_recording

log = logging.getLogger(__name__)


class Receiver:
    def __init__(self, folder: Path, model: Bundle | None = None) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; name a folder")
        self.parser = StreamParser()
        self.recording: Path | None = None  # made when the first packet arrives
        self.problem: InputError | None = None  # why some frames could only be recorded
        self._folder = folder
        self._log = FrameLog(folder)
        self._decoder = PictureDecoder(model, beside=folder)
        self._kept_ids: set[str] = set()

    def pictures(self, link: Link, limit: int | None = None) -> Generator[Picture]:
        """Yield each decodable frame, already recorded and logged, until the link ends.

        It stops after `limit` such frames, or after as many with no installed decoder.
        """
        link.write(Command.DESCRIBE.to_wire())
        decoded = unknown = 0
        with ExitStack() as files:
            for frame, recording in self._record(link, files):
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

    def _record(self, link: Link, files: ExitStack) -> Iterator[tuple[CodedFrame, Path]]:
        file = None
        while (data := link.read()) is not None:
            for arrival in self.parser.packets.feed(data):
                if file is None or self.recording is None:
                    self._folder.mkdir(parents=True, exist_ok=True)
                    self.recording, file = create_recording(self._folder)
                    files.enter_context(file)
                file.write(arrival.wire)
                file.flush()
                try:
                    for frame in self.parser.assembler.add(arrival):
                        yield frame, self.recording
                except NewerFormatError as error:
                    self._note(error)
        if self.recording is not None:
            for frame in self.parser.assembler.finish():
                yield frame, self.recording

    def _note(self, problem: InputError) -> None:
        if str(problem) != str(self.problem):
            log.warning("recording without decoding: %s", problem)
        self.problem = problem

    def _keep(self, bundle: Bundle) -> None:
        """A copy beside the recordings lets them decode on any machine."""
        if bundle.encoder_id not in self._kept_ids:
            keep(bundle, self._folder)
            self._kept_ids.add(bundle.encoder_id)
