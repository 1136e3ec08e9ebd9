"""The thread that logs each recorded frame, and offers it to the screen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from mcucam_host.bundle import Bundle, keep
from mcucam_host.daemon.backlog import Backlog
from mcucam_host.daemon.cameras import Arrived, Camera, Entry
from mcucam_host.daemon.frame_log import FrameLog
from mcucam_host.daemon.screen import Screen
from mcucam_host.pictures import PictureDecoder
from mcucam_host.power.estimate import EnergyModel

# The millijoules that a meter saw for this frame, if there is a meter and it saw any.
Measure = Callable[[Camera, Arrived], float | None]


@dataclass
class Clerk:
    folder: Path
    backlog: Backlog
    decoder: PictureDecoder
    screen: Screen
    frame_log: FrameLog
    energy: EnergyModel
    measure: Measure
    _kept: dict[Camera, tuple[str, str]] = field(default_factory=dict)

    def run(self) -> None:
        while item := self.backlog.first():
            camera, arrived = item
            try:
                bundle, level = self.decoder.appraise(arrived.frame)
            except Exception as error:  # whatever is wrong with a decoder, recording goes on
                camera.cannot_decode(error)
                self.backlog.settle(decodable=False, has_decoder=False)
                continue
            if level is not None:
                self.screen.offer(camera, arrived.frame)
                with camera.side_work("copying its bundle"):
                    self._keep(bundle, camera, arrived.recording)
                estimate = self.energy.estimate(arrived.frame)
                entry = Entry(arrived, bundle.codec, level, estimate, self.measure(camera, arrived))
                self.frame_log.add(camera.name, entry)
                camera.add(entry)
            self.backlog.settle(decodable=level is not None, has_decoder=True)

    def _keep(self, bundle: Bundle, camera: Camera, recording: str) -> None:
        """A copy beside the recordings lets them decode on any machine."""
        if self._kept.get(camera) != (recording, bundle.encoder_id):
            self._kept[camera] = recording, bundle.encoder_id
            keep(bundle, self.folder)
