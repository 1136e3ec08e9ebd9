"""Runs built firmware, with this process as its camera and the far end of its link."""

from __future__ import annotations

import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from types import TracebackType

import numpy as np
from numpy.typing import NDArray

from mcucam.firmware.build import Firmware
from mcucam.firmware.generate import run_command
from mcucam.pixels import to_camera
from mcucam_host.errors import McucamError

_POLL_S = 0.02
# Small, like a UART's, so that a slow link holds the firmware back and commands act promptly.
_LINK_BUFFER_BYTES = 4096
_MAX_SILENCE_S = 600.0  # the largest frame takes QEMU about a minute


class Device:
    """The firmware ends by itself after its last frame, or when this process dies."""

    def __init__(self, firmware: Firmware, frames: Iterable[NDArray[np.uint8]]) -> None:
        self._firmware = firmware
        self._frames = frames
        self._camera_error: Exception | None = None

    def __enter__(self) -> Device:
        board = self._firmware.project.board
        command = run_command(board)
        with ExitStack() as cleanup:
            self._link, far_end = socket.socketpair()
            cleanup.enter_context(self._link).settimeout(_POLL_S)
            self._log = cleanup.enter_context(tempfile.TemporaryFile())
            with far_end:
                if board.qemu_machine:
                    chardev = f"socket,id=link,fd={far_end.fileno()}"
                    command += ["-chardev", chardev, "-serial", "chardev:link"]
                else:
                    far_end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _LINK_BUFFER_BYTES)
                self._process = subprocess.Popen(
                    command,
                    cwd=self._firmware.folder,
                    stdin=subprocess.PIPE,
                    stdout=self._log if board.qemu_machine else far_end.fileno(),
                    stderr=self._log,
                    pass_fds=[far_end.fileno()],
                    start_new_session=True,  # Ctrl-C is for this process to handle
                )
            self._cleanup = cleanup.pop_all()
        self._heard_at = time.monotonic()
        self._camera = threading.Thread(target=self._feed_camera, daemon=True)
        self._camera.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._process.kill()
        self._process.wait()
        self._camera.join()
        self._cleanup.close()

    def read(self, max_bytes: int = 1 << 16) -> bytes | None:
        """The next bytes; empty if none came in a moment, and None after the last frame."""
        try:
            data = self._link.recv(max_bytes)
        except TimeoutError:
            if time.monotonic() - self._heard_at > _MAX_SILENCE_S:
                raise McucamError(f"the firmware sent nothing for {_MAX_SILENCE_S:g} s") from None
            return b""
        except ConnectionResetError:  # it ended with a command still unread
            data = b""
        self._heard_at = time.monotonic()
        if not data:
            self._check_ending()
        return data or None

    def write(self, data: bytes) -> None:
        """Like a UART, this drops what the firmware does not read in time."""
        with suppress(OSError):
            self._link.send(data)

    def _feed_camera(self) -> None:
        camera = self._process.stdin
        assert camera is not None
        with suppress(BrokenPipeError), camera:
            try:
                for rgb in self._frames:
                    camera.write(
                        to_camera(rgb, self._firmware.project.settings.pixel_format).tobytes()
                    )
                    camera.flush()
            except BrokenPipeError:
                raise
            except Exception as error:  # raised again on the reading thread
                self._camera_error = error

    def _check_ending(self) -> None:
        status = self._process.wait()
        if self._camera_error:
            raise self._camera_error
        if status != 0:
            self._log.seek(0)
            said = self._log.read().decode(errors="replace").strip()
            raise McucamError(f"the firmware stopped with status {status}: {said}")


def run_to_end(firmware: Firmware, frames: Iterable[NDArray[np.uint8]]) -> Iterator[bytes]:
    """All that the firmware sends for these frames."""
    with Device(firmware, frames) as device:
        while (data := device.read()) is not None:
            yield data
