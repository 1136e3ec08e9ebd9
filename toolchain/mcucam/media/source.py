"""INPUT: an image, a folder of images or a video, as frames of a codable size."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from mcucam.media.images import NotAnImageError, image_files, read_image
from mcucam.size import LIMITS, Size
from mcucam_host.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """Reads as it goes, so a long video takes no more memory than a short one."""

    name: str
    images: Callable[[], Iterator[Image.Image]]
    frames_per_s: float = 0.0  # 0 for still images
    size: Size | None = None  # frames are stretched to this
    limit: int | None = None
    warn_when_stretching: bool = False

    @classmethod
    def open(cls, path: Path, size: Size | None = None, limit: int | None = None) -> Source:
        if path.is_dir():
            files = image_files(path)
            return cls(str(path), lambda: map(read_image, files), 0.0, size, limit)
        if not path.is_file():
            problem = "is not a regular file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}; name an image, a folder of images or a video")
        try:
            image = read_image(path)
        except NotAnImageError:
            from mcucam.media.video import frame_rate, read_video

            return cls(str(path), lambda: read_video(path), frame_rate(path), size, limit)
        return cls(str(path), lambda: iter([image]), 0.0, size, limit)

    def frames(self) -> Iterator[NDArray[np.uint8]]:
        warn = self.warn_when_stretching
        for image in islice(self.images(), self.limit):
            size = self.size or Size(*image.size)
            if not size.codable:
                raise InputError(f"{self.name} is {size}, and {LIMITS}; scale it with --size")
            if warn and image.size != size:
                log.warning("%s has several sizes; stretching to the first, %s", self.name, size)
                warn = False
            yield np.array(image.resize(size, Image.Resampling.BICUBIC))

    def looped(self) -> Iterator[NDArray[np.uint8]]:
        """Starts again at the end, until `limit` frames have been given."""

        def forever() -> Iterator[NDArray[np.uint8]]:
            yield from self.frames()
            while True:
                yield from replace(self, warn_when_stretching=False).frames()

        return islice(forever(), self.limit)

    def stretched(self, size: Size) -> Source:
        return replace(self, size=size)

    def at_one_size(self) -> tuple[Source, Size]:
        """For firmware, which is built for one size: the first frame's, unless one was chosen."""
        height, width, _ = next(self.frames()).shape
        size = Size(width, height)
        return replace(self, size=size, warn_when_stretching=self.size is None), size
