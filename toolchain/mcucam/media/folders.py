"""Finds the pictures in a folder."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from mcucam.media import dumps
from mcucam.media.images import is_image_name
from mcucam_host.errors import InputError

log = logging.getLogger(__name__)

_THUMBNAIL_FOLDERS = ("__MACOSX", "@eaDir")


def picture_files(folder: Path, *, recursive: bool = False) -> list[Path]:
    """In name order. Subfolders count if asked for, or if the folder itself has no picture."""
    own: list[Path] = []
    nested: list[Path] = []
    for wanted in (_is_picture_name, dumps.is_dump_name):
        for path in _files(folder, wanted):
            (own if path.parent == folder else nested).append(path)
            if own and nested and not recursive:
                log.warning("left out the pictures in subfolders, such as %s", path.parent)
                return sorted(own, key=_name_order)
        if own or nested:
            return sorted(own + nested, key=_name_order)
    raise InputError(f"{folder} holds no images; name a folder of PNG or JPEG files, or a video")


def _is_picture_name(path: Path) -> bool:
    """Beside images, a stray `.bin` is no dump unless its name says what it holds."""
    return is_image_name(path) or dumps.names_its_layout(path)


def _files(folder: Path, wanted: Callable[[Path], bool]) -> Iterator[Path]:
    """The folder's own come first. Hidden ones are left out."""

    def unreadable(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise InputError(f"cannot read {folder}: {error.strerror}")
        log.warning("skipped: cannot read %s: %s", error.filename, error.strerror)

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        folders[:] = [n for n in folders if not n.startswith(".") and n not in _THUMBNAIL_FOLDERS]
        paths = (Path(parent, name) for name in names if not name.startswith("."))
        yield from (path for path in paths if wanted(path))


def _name_order(path: Path) -> tuple[list[list[int | str]], str]:
    """frame2 comes before frame10, and capitals make no difference."""
    names = (re.split(r"([0-9]+)", name.casefold()) for name in (*path.parent.parts, path.stem))
    return [[int(x) if i % 2 else x for i, x in enumerate(parts)] for parts in names], str(path)
