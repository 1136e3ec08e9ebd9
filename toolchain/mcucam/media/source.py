"""INPUT: an image, a folder of images, a video or a raw dump, as frames of a codable size."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from mcucam.media.dumps import is_dump_name
from mcucam.media.files import open_file
from mcucam.media.folders import picture_files
from mcucam.settings import PixelFormat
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
    def open(
        cls,
        path: Path,
        size: Size | None = None,
        limit: int | None = None,
        pixel_format: PixelFormat | None = None,
    ) -> Source:
        """A raw dump is read at `size` and in `pixel_format`, unless its name says otherwise."""
        if path.is_dir():
            files = picture_files(path)

            def images() -> Iterator[Image.Image]:
                for file in files:
                    pictures = open_file(file, size, pixel_format).images()
                    yield from islice(pictures, None if is_dump_name(file) else 1)

            return cls(str(path), images, 0.0, size, limit)
        opened = open_file(path, size, pixel_format)
        head = list(islice(opened.images(), 2))  # a bad file is refused now, and a still read once
        read = opened.images if len(head) > 1 else lambda: iter(head)
        return cls(str(path), read, opened.frames_per_s, size, limit)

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
