"""Training photos, and the random crops drawn from them."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from mcucam.media.files import open_file, read_image
from mcucam.media.folders import picture_files
from mcucam_host.errors import InputError

log = logging.getLogger(__name__)

# Photos stay in memory, at most 1.8 MB each at 3:2; a larger folder is sampled evenly.
MAX_PHOTOS = 4000
_MAX_VIDEO_FRAMES = 400
_KEPT_SHORT_SIDE = 544
_MIN_SHORT_SIDE = 32
_HELD_OUT_EVERY = 12
_MAX_HELD_OUT = 32
# A crop comes from its photo scaled to a short side in this range, as small cameras see scenes.
_SCALED_SHORT_SIDE = (160, 512)
_MAX_STRETCH = 1.5


@dataclass(frozen=True)
class Photos:
    training: list[Image.Image]
    held_out: list[Image.Image]  # empty when there are too few photos to spare any

    @classmethod
    def load(cls, folder: Path) -> Photos:
        """From a folder and its subfolders, or from a video."""
        if not folder.exists():
            raise InputError(f"--data {folder} does not exist; name a folder of photos, or a video")
        photos = list(_photos_in(folder)) if folder.is_dir() else _frames_of(folder)
        if not photos:
            raise InputError(f"{folder} holds no usable photo; add PNG or JPEG files")
        spared = range(_HELD_OUT_EVERY - 1, len(photos), _HELD_OUT_EVERY)[:_MAX_HELD_OUT]
        return cls(
            training=[photo for index, photo in enumerate(photos) if index not in spared],
            held_out=[photos[index] for index in spared],
        )

    def crops(
        self,
        rng: np.random.Generator,
        count: int,
        side: int,
        short_sides: tuple[int, int] = _SCALED_SHORT_SIDE,
    ) -> NDArray[np.uint8]:
        """`count` RGB squares, at random scales, places and orientations."""
        picks = rng.integers(len(self.training), size=count)
        return np.stack([_crop(self.training[pick], rng, side, short_sides) for pick in picks])

    def for_checking(self, side: int) -> NDArray[np.uint8]:
        """The held-out photos, or failing those some training ones, stretched to squares."""
        photos = self.held_out or self.training
        squares = (photo.resize((side, side), Image.Resampling.BICUBIC) for photo in photos)
        return np.stack([np.asarray(square) for square in squares])


def _photos_in(folder: Path) -> Iterator[Image.Image]:
    """An unreadable photo is named and skipped."""
    paths = picture_files(folder, recursive=True)
    if len(paths) > MAX_PHOTOS:
        log.warning("using %d of the %d photos in %s", MAX_PHOTOS, len(paths), folder)
        paths = [paths[i * len(paths) // MAX_PHOTOS] for i in range(MAX_PHOTOS)]
    for path in paths:
        try:
            yield _shrunk(read_image(path), path)
        except InputError as error:
            log.warning("skipped: %s", error)


def _frames_of(video: Path) -> list[Image.Image]:
    """Evenly spread. The video's length is not known beforehand, so the spacing doubles."""
    frames, spacing = [], 1
    for index, frame in enumerate(open_file(video).images()):
        if index % spacing == 0:
            frames.append(_shrunk(frame, video))
        if len(frames) > _MAX_VIDEO_FRAMES:
            frames, spacing = frames[::2], 2 * spacing
    return frames


def _shrunk(photo: Image.Image, path: Path) -> Image.Image:
    if min(photo.size) < _MIN_SHORT_SIDE:
        raise InputError(f"{path} is under {_MIN_SHORT_SIDE} pixels on a side")
    scale = _KEPT_SHORT_SIDE / min(photo.size)
    if scale < 1:
        size = (round(photo.width * scale), round(photo.height * scale))
        photo = photo.resize(size, Image.Resampling.LANCZOS)
    return photo


def _crop(
    photo: Image.Image, rng: np.random.Generator, side: int, short_sides: tuple[int, int]
) -> NDArray[np.uint8]:
    scaled_short_side = math.exp(rng.uniform(*np.log(short_sides)))
    # A small photo is enlarged no more than one of the kept size would be.
    span = side * max(
        min(1.0, _KEPT_SHORT_SIDE / short_sides[1]), min(photo.size) / scaled_short_side
    )
    stretch = _MAX_STRETCH ** rng.uniform(0, 1)
    spans = rng.permutation([span, span * stretch])
    width, height = np.minimum(spans, photo.size)
    left, top = rng.uniform(0, photo.width - width), rng.uniform(0, photo.height - height)
    box = (left, top, min(left + width, photo.width), min(top + height, photo.height))
    crop = np.asarray(photo.resize((side, side), Image.Resampling.BICUBIC, box))
    if rng.random() < 0.5:
        crop = crop[:, ::-1]
    if rng.random() < 0.3:
        crop = np.rot90(crop, int(rng.integers(1, 4)))
    if rng.random() < 0.1:  # a few hundred photos hold few hues
        crop = crop[..., rng.permutation(3)]
    return crop
