"""Serves the viewer for a command, and opens it for a user at a terminal."""

from __future__ import annotations

import logging
import os
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcucam_host.daemon.cameras import Cameras
    from mcucam_host.viewer.access import Access

log = logging.getLogger(__name__)


def at_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _has_browser() -> bool:
    """Without a display, Python would start a text browser in this very terminal."""
    chosen = any(os.environ.get(name) for name in ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY"))
    return chosen or sys.platform in ("darwin", "win32")


@contextmanager
def viewer_for(cameras: Cameras, access: Access, *, open_browser: bool) -> Iterator[None]:
    from mcucam_host.viewer.server import serving

    with serving(cameras, access) as url:
        log.info("the viewer is at %s; Ctrl-C stops it", url)
        if open_browser and _has_browser():
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        yield
