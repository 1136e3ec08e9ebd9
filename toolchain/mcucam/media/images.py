"""Reads images through Pillow, as a viewer shows them."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms, ImageOps, ImageSequence, UnidentifiedImageError
from pillow_heif import register_heif_opener

from mcucam.media.limits import MAX_PIXELS, too_many_pixels
from mcucam_host.errors import InputError

register_heif_opener(thumbnails=False)
Image.init()

# Pillow knows more, but some are no pictures, and for some it runs another program.
_WANTED = ("JPEG", "PNG", "HEIF", "AVIF", "WEBP", "GIF", "TIFF", "BMP", "PPM", "JPEG2000", "QOI")
_FORMATS = [name for name in (*_WANTED, "PCX", "TGA") if name in Image.OPEN]
_SUFFIXES = {end for end, name in Image.registered_extensions().items() if name in _FORMATS}
# In other formats, further frames are pages, thumbnails or depth maps.
_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF")
# Browsers show a frame with a shorter time than this for the usual one.
_MIN_FRAME_MS, _USUAL_FRAME_MS = 11, 100
_TIMED_FRAMES = 50


class NotAnImageError(InputError):
    """Pillow knows no image format that the file could be."""


def is_image_name(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Image.DecompressionBombError as error:
        raise too_many_pixels(path) from error
    except UnidentifiedImageError as error:
        raise NotAnImageError(f"{path} is in no image format that can be read") from error
    except PermissionError as error:
        raise InputError(f"cannot read {path}: permission denied") from error
    except (OSError, SyntaxError, ValueError, EOFError, RuntimeError, IndexError) as error:
        cause = str(error).strip()
        raise InputError(f"{path} is cut short or damaged ({cause}); use a whole copy") from error


def _open(path: Path) -> Image.Image:
    with _explained(path):
        image = Image.open(path, formats=_FORMATS)
    if image.width * image.height > MAX_PIXELS:
        image.close()
        raise too_many_pixels(path)
    return image


def _is_animation(image: Image.Image) -> bool:
    return image.format in _ANIMATED and getattr(image, "is_animated", False)


def _frames(image: Image.Image) -> Iterator[Image.Image]:
    if not _is_animation(image):
        return iter([image])
    frames = ImageSequence.Iterator(image)
    if image.info.get("default_image"):  # an APNG's stand-in, for viewers that do not animate
        next(frames)
    return frames


def frame_rate(path: Path) -> float:
    """An animation's mean rate over its first frames; 0 for a still."""
    with _open(path) as image, _explained(path):
        if not _is_animation(image):
            return 0.0
        times_ms = []
        for frame, _ in zip(_frames(image), range(_TIMED_FRAMES), strict=False):
            frame.load()
            time_ms = frame.info.get("duration", 0)
            times_ms.append(time_ms if time_ms >= _MIN_FRAME_MS else _USUAL_FRAME_MS)
        return 1000 * len(times_ms) / float(sum(times_ms))


def read_images(path: Path) -> Iterator[Image.Image]:
    """A still, or an animation's frames: in 8-bit sRGB, upright, and on white."""
    with _open(path) as image:
        with _explained(path):
            frames = _frames(image)
        while True:
            with _explained(path):
                if (frame := next(frames, None)) is None:
                    return
                shown = as_shown(ImageOps.exif_transpose(frame))
            yield shown


def as_shown(image: Image.Image) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.mode == "F" or image.mode.startswith("I"):
        image = _to_8_bits(image)
    alpha = None
    if image.has_transparency_data:
        image = image.convert("LA" if image.mode in ("1", "L", "LA") else "RGBA")
        alpha = image.getchannel("A")
    rgb = _to_srgb(image, profile)
    return Image.composite(rgb, Image.new("RGB", rgb.size, "white"), alpha) if alpha else rgb


def _to_8_bits(image: Image.Image) -> Image.Image:
    """Pillow's own conversion clips at 255 where it must scale."""
    samples = np.nan_to_num(np.asarray(image, dtype=np.float32), posinf=0, neginf=0)
    # Float and 32-bit files seldom say what their white is.
    whites = (1.0, 255.0, 65535.0) if image.mode == "F" else (65535.0,)
    brightest = float(samples.max())
    white = next((w for w in whites if w / 4 < brightest <= w), max(brightest, whites[0]))
    grey = Image.fromarray((samples * (255 / white)).round().clip(0, 255).astype(np.uint8))
    if (clear := image.info.get("transparency")) is not None:
        grey.putalpha(Image.fromarray(samples != clear).convert("L"))
    return grey


def _to_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    """Like a viewer, it ignores a profile that is damaged or is for other kinds of pixels."""
    if profile:
        with suppress(ImageCms.PyCMSError, OSError, ValueError, TypeError):
            own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
            mode = {"CMYK": "CMYK", "L": "L", "LA": "L"}.get(image.mode, "RGB")
            if not (own.profile.profile_description or "").startswith("sRGB"):
                srgb = ImageCms.createProfile("sRGB")
                if shown := ImageCms.profileToProfile(
                    image.convert(mode), own, srgb, outputMode="RGB"
                ):
                    return shown
    return image.convert("RGB")
