"""A pseudo-terminal that other programs open as a serial port."""

from __future__ import annotations

import fcntl
import os
import select
import struct
import termios
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path
from types import TracebackType

from mcucam_host.errors import InputError

_POLL_S = 0.02
# pyserial empties its input just after opening, which would lose what was sent before that.
_SETTLE_S = 0.5
_MAX_DRAIN_S = 10.0


class VirtualPort:
    def __init__(self, link: Path, stop: threading.Event) -> None:
        """`link` becomes a symbolic link to the port. Setting `stop` ends any wait."""
        self._link, self._stop = link, stop
        if os.path.lexists(link) and not _is_port_link(link):
            raise InputError(f"--link {link} exists; name a new path, such as /tmp/mcucam0")
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._name = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        try:
            link.unlink(missing_ok=True)
            link.symlink_to(self._name)
        except OSError as error:
            os.close(self._master)
            raise InputError(f"cannot make {link}: {error.strerror}; use another --link") from error

    def __enter__(self) -> VirtualPort:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        with suppress(OSError):
            if os.readlink(self._link) == self._name:
                self._link.unlink()
        os.close(self._master)

    def _events(self, wanted: int, timeout_s: float) -> int:
        poller = select.poll()
        poller.register(self._master, wanted)
        return sum(events for _, events in poller.poll(1000 * timeout_s))

    @property
    def _has_reader(self) -> bool:
        return not self._events(0, 0) & select.POLLHUP

    def wait_for_reader(self) -> None:
        while not self._has_reader and not self._stop.wait(_POLL_S):
            pass
        self._events(select.POLLIN, _SETTLE_S)  # a reader that speaks is ready sooner

    def read(self) -> bytes:
        try:
            return os.read(self._master, 4096)
        except OSError:  # nothing waiting, or no reader
            return b""

    def write(self, data: bytes) -> None:
        """Waits for a slow reader. With no reader the bytes are lost, as on a wire."""
        while data and self._has_reader and not self._stop.is_set():
            if self._events(select.POLLOUT, _POLL_S) & select.POLLOUT:
                with suppress(BlockingIOError):
                    data = data[os.write(self._master, data) :]

    def drain(self) -> None:
        """Closing discards unread bytes, so give the reader time to take them."""
        deadline = time.monotonic() + _MAX_DRAIN_S
        while self._has_reader and time.monotonic() < deadline:
            if self._stop.wait(5 * _POLL_S) or self._unread_bytes() == 0:
                return

    def _unread_bytes(self) -> int:
        slave = os.open(self._name, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            return int(struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))[0])
        finally:
            os.close(slave)


def _is_port_link(path: Path) -> bool:
    """True of what a killed simulator leaves behind."""
    return path.is_symlink() and os.readlink(path).startswith("/dev/pts/")
