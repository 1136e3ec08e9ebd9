"""A serial link, read by a thread of its own so that slow decoding loses no bytes."""

from __future__ import annotations

import errno
import os
import queue
import threading
import time
from contextlib import suppress
from types import TracebackType

import serial

from mcucam_host.errors import InputError
from mcucam_host.wire import DEFAULT_BAUD

_POLL_S = 0.05
_MAX_CHUNK_BYTES = 4096
# Bounds the backlog at 256 MB; past that the operating system drops what arrives.
_MAX_WAITING_CHUNKS = 65_536


class Link:
    def __init__(self, port: str, baud: int = DEFAULT_BAUD, wait_s: float = 0.0) -> None:
        """Open a device path or a pyserial URL, allowing a path `wait_s` to appear."""
        self.baud = baud
        self._port = _open(port, baud, time.monotonic() + wait_s)
        self._chunks: queue.Queue[bytes] = queue.Queue(_MAX_WAITING_CHUNKS)
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read_until_closed, daemon=True)
        self._reader.start()

    def read(self) -> bytes | None:
        """The next bytes; empty if none came in a moment, and None once the link has ended."""
        ended = not self._reader.is_alive()
        try:
            return self._chunks.get(block=not ended, timeout=_POLL_S)
        except queue.Empty:
            return None if ended else b""

    def write(self, data: bytes) -> None:
        """Send if the device is listening. One-way links are allowed."""
        if data:
            with suppress(OSError):
                self._port.write(data)

    @property
    def lost(self) -> bool:
        """True if the device went away, and not because of `stop_reading`."""
        return not self._reader.is_alive() and not self._closing.is_set()

    def stop_reading(self) -> None:
        """End the link. What has already arrived can still be read."""
        self._closing.set()

    def _read_until_closed(self) -> None:
        # A device that goes away raises a bare OSError; SerialException is one too. Asking for
        # no more than is waiting keeps pyserial from discarding a part-filled read when it does.
        with suppress(OSError):
            while not self._closing.is_set():
                if self._chunks.full():
                    time.sleep(_POLL_S)
                elif data := self._port.read(min(self._port.in_waiting or 1, _MAX_CHUNK_BYTES)):
                    self._chunks.put(data)

    def __enter__(self) -> Link:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self.stop_reading()
        self._reader.join()
        self._port.close()


def _open(port: str, baud: int, deadline: float) -> serial.Serial:
    while True:
        try:
            return serial.serial_for_url(
                port, baud, timeout=_POLL_S, write_timeout=1, exclusive=True
            )
        except (OSError, ValueError, OverflowError) as error:
            code = getattr(error, "errno", None)
            if code != errno.ENOENT or time.monotonic() >= deadline:
                raise InputError(_explain(port, code, error)) from error
            time.sleep(_POLL_S)


def _explain(port: str, code: int | None, error: Exception) -> str:
    if code == errno.ENOENT:
        return f"port {port} does not exist; plug the board in, or start `mcucam simulate`"
    if code == errno.EACCES:
        return f"no permission to open {port}; join the group that owns it, often `dialout`"
    if code in (errno.EAGAIN, errno.EBUSY):
        return f"port {port} is in use; close the program that holds it"
    if os.path.isfile(port):
        return f"{port} is a file, not a serial port; read a recording with `mcucam decode`"
    return f"cannot open port {port}: {error}; check its name and --baud"
