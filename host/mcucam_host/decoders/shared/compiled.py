"""Compiles integer loops with numba, and keeps the result out of site-packages."""

from __future__ import annotations

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., object])

log = logging.getLogger(__name__)

_LOOPS: set[Callable[..., object]] = set()  # their small helpers are not cached, and are quick


class _Announcer(event.Listener):
    """Numba tells it only of what its cache lacks."""

    _said = False

    def on_start(self, compiling: event.Event) -> None:
        if not self._said and compiling.data["dispatcher"].py_func in _LOOPS:
            self._said = True
            log.info("compiling the codec for its first use here, which can take a minute")

    def on_end(self, compiling: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _digest(folder: Path) -> str:
    """Of the sources beside a loop, and of the decoders'.

    Numba looks only at a loop's own file, and would keep the old code of what it calls in others.
    """
    files = sorted({*folder.glob("*.py"), *Path(__file__).parents[1].rglob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


def _cache_folder(source: Path) -> str | None:
    """None if it cannot be written, and then each run compiles anew."""
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("mcucam", False) / "numba"
    folder = Path(root, _digest(source.parent))
    with suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return str(folder) if os.access(folder, os.W_OK) else None


def compiled(function: Function) -> Function:
    """Other threads run while it does."""
    _LOOPS.add(function)
    # Numba reads this as it wraps a function. Other users of numba keep their own setting.
    settings, folder = vars(numba.config), _cache_folder(Path(function.__code__.co_filename))
    theirs, settings["CACHE_DIR"] = settings["CACHE_DIR"], folder
    try:
        return cast(Function, numba.njit(cache=folder is not None, nogil=True)(function))
    finally:
        settings["CACHE_DIR"] = theirs
