"""What is too large to read. A video or a dump may have any length, since it is read as it goes."""

from __future__ import annotations

from pathlib import Path

from mcucam_host.errors import InputError

MAX_PIXELS = 80_000_000
MAX_IMAGE_BYTES = 500_000_000


def too_many_pixels(path: Path) -> InputError:
    return InputError(f"{path} has over {MAX_PIXELS:,} pixels in a picture; scale it down first")
