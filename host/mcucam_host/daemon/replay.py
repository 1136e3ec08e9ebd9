"""`replay`: plays recordings as if they were a camera."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from mcucam_host.bundle import Bundle
from mcucam_host.daemon.cameras import Arrived, Cameras, Entry
from mcucam_host.daemon.screen import Screen
from mcucam_host.errors import InputError
from mcucam_host.frames import CodedFrame
from mcucam_host.pictures import PictureDecoder
from mcucam_host.power.estimate import EnergyModel
from mcucam_host.recording import STILLS_FRAMES_PER_S, StreamParser, check_recording, read_frames
from mcucam_host.threads import in_thread

_MAX_CATCH_UP_S = 0.5


class Player:
    def __init__(
        self, paths: Sequence[Path], energy: EnergyModel, model: Bundle | None, decoder: str | None
    ) -> None:
        for path in paths:
            check_recording(path)
        self.cameras = Cameras()
        self._camera = self.cameras.add(paths[0].stem)
        self._paths, self._energy = paths, energy
        self._decoder = PictureDecoder(model, paths[0].parent, decoder)
        self._stop = threading.Event()
        if next(self._decodable(), None) is None:
            raise InputError(f"{paths[0]} is cut short or damaged, and no frame in it decodes")

    def stop(self) -> None:
        self._stop.set()

    def run(self, speed: float, *, loop: bool) -> None:
        screen = Screen(self.cameras, self._decoder, 0)
        decoding, due = in_thread(screen.run), time.monotonic()
        try:
            for path, frame, codec, level in chain.from_iterable(self._passes(loop=loop)):
                if self._stop.wait(due - time.monotonic()) or decoding.done():
                    break
                screen.offer(self._camera, frame)
                estimate = self._energy.estimate(frame)
                self._camera.add(Entry(Arrived(frame, path.name), codec, level, estimate))
                rate = frame.description.frames_per_100_s / 100 or STILLS_FRAMES_PER_S
                due = max(due, time.monotonic() - _MAX_CATCH_UP_S) + 1 / (rate * speed)
        finally:
            screen.close()
            decoding.result()

    def _passes(self, *, loop: bool) -> Iterator[Iterator[tuple[Path, CodedFrame, str, int]]]:
        yield self._decodable()
        while loop and not self._stop.is_set():
            yield self._decodable()

    def _decodable(self) -> Iterator[tuple[Path, CodedFrame, str, int]]:
        for path in self._paths:
            self._camera.parser = StreamParser()
            for frame in read_frames(path, self._camera.parser):
                bundle, level = self._decoder.appraise(frame)
                if level is not None:
                    yield path, frame, bundle.codec, level
