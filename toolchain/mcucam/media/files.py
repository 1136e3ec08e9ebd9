"""Gives a file to the reader that can open it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from mcucam.media import dumps, images
from mcucam.media.limits import MAX_IMAGE_BYTES
from mcucam.settings import PixelFormat
from mcucam.size import Size
from mcucam_host.errors import InputError
from mcucam_host.recording import SUFFIX


@dataclass(frozen=True)
class MediaFile:
    images: Callable[[], Iterator[Image.Image]]
    frames_per_s: float = 0.0  # 0 if it has no rate


def open_file(
    path: Path, size: Size | None = None, pixel_format: PixelFormat | None = None
) -> MediaFile:
    """`size` and `pixel_format` are for a raw dump."""
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; name an image, a folder of images or a video")
    if (size_bytes := path.stat().st_size) == 0:
        raise InputError(f"{path} is empty; name an image or a video")
    if path.suffix.lower() == SUFFIX:
        raise InputError(f"{path} is a recording; `mcucam decode` turns it into pictures")
    if dumps.is_dump_name(path):
        return MediaFile(dumps.Dump.open(path, size, pixel_format).images)
    if size_bytes <= MAX_IMAGE_BYTES:
        try:
            if not _is_motion_jpeg(path):
                return MediaFile(lambda: images.read_images(path), images.frame_rate(path))
        except images.NotAnImageError:
            pass  # FFmpeg also reads some images that Pillow cannot, such as 12-bit JPEG
    elif images.is_image_name(path):
        raise InputError(
            f"{path} is an image of over {MAX_IMAGE_BYTES // 10**6} MB; scale it down first"
        )
    from mcucam.media import video

    return MediaFile(lambda: video.read_video(path), video.frame_rate(path))


def _is_motion_jpeg(path: Path) -> bool:
    """Pillow would take it for its first frame."""
    return path.suffix.lower() in (".mjpg", ".mjpeg")


def read_image(path: Path) -> Image.Image:
    """The file's first picture."""
    return next(open_file(path).images())
