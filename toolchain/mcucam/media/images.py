"""Reads still images as a viewer shows them."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from mcucam_host.errors import InputError

MAX_PIXELS = 80_000_000


class NotAnImageError(InputError):
    """Pillow knows no image format that the file could be."""


def is_image_name(path: Path) -> bool:
    return Image.registered_extensions().get(path.suffix.lower(), "MPEG") != "MPEG"


def image_files(folder: Path, *, recursive: bool = False) -> list[Path]:
    """The folder's images in name order, with frame2 before frame10 and hidden files left out."""
    found = [
        path
        for path in (folder.rglob("*") if recursive else folder.iterdir())
        if is_image_name(path)
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    if not found:
        raise InputError(f"{folder} holds no images; name a folder of PNG or JPEG files")
    return sorted(found, key=_name_order)


def _name_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"([0-9]+)", str(path))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)


def read_image(path: Path) -> Image.Image:
    """The image in 8-bit RGB, upright, with transparent parts on white."""
    too_large = InputError(f"{path} has over {MAX_PIXELS:,} pixels; scale it down first")
    try:
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty; name an image or a video")
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            if image.width * image.height > MAX_PIXELS:
                raise too_large
            if image.format == "MPEG":  # Pillow recognises these videos but cannot read them
                raise UnidentifiedImageError
            return _to_rgb(ImageOps.exif_transpose(image))
    except Image.DecompressionBombError as error:
        raise too_large from error
    except UnidentifiedImageError as error:
        raise NotAnImageError(
            f"{path} is not an image in a readable format; save it again as PNG or JPEG"
        ) from error
    except PermissionError as error:
        raise InputError(f"cannot read {path}: permission denied") from error
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise InputError(f"{path} is cut short or damaged ({error}); use a whole copy") from error


def _to_rgb(image: Image.Image) -> Image.Image:
    if image.mode == "F" or image.mode.startswith("I"):
        # Pillow's own conversion clips these at 255 where they must be scaled.
        white = 1.0 if image.mode == "F" else 65535.0
        samples = np.nan_to_num(np.asarray(image, dtype=np.float32)) * (255 / white)
        image = Image.fromarray(samples.round().clip(0, 255).astype(np.uint8))
    if image.has_transparency_data:
        white_page = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(white_page, image.convert("RGBA"))
    return image.convert("RGB")
