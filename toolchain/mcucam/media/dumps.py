"""Raw frames, as saved from a camera's buffer: rows with no header and nothing between them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from mcucam.pixels import to_rgb
from mcucam.settings import PixelFormat
from mcucam.size import LIMITS, Size
from mcucam_host.errors import InputError

# Each word's format, and whether each two bytes are swapped.
_FORMATS = {
    "rgb565": (PixelFormat.RGB565, False),
    "rgb565le": (PixelFormat.RGB565, False),
    "rgb565be": (PixelFormat.RGB565, True),
    "yuyv": (PixelFormat.YUYV, False),
    "yuy2": (PixelFormat.YUYV, False),
    "uyvy": (PixelFormat.YUYV, True),
    "rgb888": (PixelFormat.RGB888, False),
    "grey": (PixelFormat.GREY, False),
    "gray": (PixelFormat.GREY, False),
}
_SUFFIXES = {*_FORMATS, "raw", "bin", "dump", "yuv", "rgb", "565"}
_SIZE = re.compile(r"(?<![0-9])([1-9][0-9]{1,8})[x\N{MULTIPLICATION SIGN}]([1-9][0-9]{1,8})")


def is_dump_name(path: Path) -> bool:
    return path.suffix.lower()[1:] in _SUFFIXES


def names_its_layout(path: Path) -> bool:
    return is_dump_name(path) and bool(_named_format(path) and _named_size(path))


def _named_format(path: Path) -> tuple[PixelFormat, bool] | None:
    words = re.split(r"[^a-z0-9]+", path.name.lower())
    return next((_FORMATS[word] for word in reversed(words) if word in _FORMATS), None)


def _named_size(path: Path) -> Size | None:
    match = _SIZE.search(path.name.lower())
    return Size(int(match[1]), int(match[2])) if match else None


@dataclass(frozen=True)
class Dump:
    path: Path
    size: Size
    pixel_format: PixelFormat
    swapped: bool

    @classmethod
    def open(cls, path: Path, size: Size | None, pixel_format: PixelFormat | None) -> Dump:
        """The file's name is asked first, and the options give what it does not say."""
        size = _named_size(path) or size
        layout = _named_format(path) or (pixel_format and (pixel_format, False))
        if not (size and layout):
            raise InputError(
                f"{path} is taken for a raw dump, which does not hold its size or pixel format; "
                "give --size and --pixel-format, or name it like frames_320x240.rgb565"
            )
        if not size.codable:
            raise InputError(f"{path} is named as {size}, and {LIMITS}")
        dump, length = cls(path, size, *layout), path.stat().st_size
        if length % dump.frame_bytes:
            raise InputError(
                f"{path} has {length:,} bytes, which is not a whole number of {size} "
                f"{dump.pixel_format} frames of {dump.frame_bytes:,}; check --size and "
                "--pixel-format, which the file's name overrides"
            )
        return dump

    @property
    def frame_bytes(self) -> int:
        return self.size.height * self.pixel_format.row_bytes(self.size.width)

    def images(self) -> Iterator[Image.Image]:
        with self.path.open("rb") as file:
            while len(data := file.read(self.frame_bytes)) == self.frame_bytes:
                samples = np.frombuffer(data, np.uint8)
                if self.swapped:
                    samples = samples.reshape(-1, 2)[:, ::-1]
                rows = samples.reshape(self.size.height, -1)
                yield Image.fromarray(to_rgb(rows, self.pixel_format, self.size.width))
