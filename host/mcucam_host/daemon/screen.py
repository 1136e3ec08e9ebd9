"""Decodes each camera's newest frame. When that is too slow, frames are skipped here alone."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from mcucam_host.daemon.cameras import Camera, Cameras
from mcucam_host.frames import CodedFrame
from mcucam_host.pictures import PictureDecoder


class Screen:
    def __init__(self, cameras: Cameras, decoder: PictureDecoder, idle_interval_s: float) -> None:
        """With no viewer to show them, a round of pictures is decoded every `idle_interval_s`."""
        self._cameras, self._decoder = cameras, decoder
        self._idle_interval_s = idle_interval_s
        self._waiting: dict[Camera, CodedFrame] = {}
        self._news = threading.Condition()
        self._closed = False

    def offer(self, camera: Camera, frame: CodedFrame) -> None:
        with self._news:
            camera.unshown_frames += camera in self._waiting
            self._waiting[camera] = frame  # it keeps its camera's place in the queue
            self._news.notify()

    def close(self) -> None:
        """`run` then decodes what is waiting, and returns."""
        with self._news:
            self._closed = True
            self._news.notify()

    def run(self, on_picture: Callable[[Camera], None] = lambda _: None) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self._waiting or self._closed)
                if not (turn := list(self._waiting)):
                    return
            started = time.monotonic()
            for camera in turn:
                with self._news:
                    frame = self._waiting.pop(camera)
                with camera.side_work("showing a picture"):
                    camera.picture = self._decoder.decode(frame) or camera.picture
                    if notify := self._cameras.on_picture:
                        notify()
                    on_picture(camera)
            if self._cameras.on_picture is None:
                with self._news:
                    rest_s = started + self._idle_interval_s - time.monotonic()
                    self._news.wait_for(lambda: self._closed, rest_s)
