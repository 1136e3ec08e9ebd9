"""A real Mosquitto on loopback, for the tests and the fleet's benchmark. It keeps nothing."""

from __future__ import annotations

import getpass
import shutil
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

_HOST = "127.0.0.1"


class Mosquitto:
    def __init__(self, folder: Path, *settings: str) -> None:
        with socket.create_server((_HOST, 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"mqtt://{_HOST}:{self.port}"
        self._config = folder / f"mosquitto-{self.port}.conf"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} {_HOST}"]
        self._config.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        with self._config.with_suffix(".log").open("ab") as log:
            self._process = subprocess.Popen([program, "-c", self._config], stderr=log)
        while self._process.poll() is None:
            with suppress(ConnectionError), socket.create_connection((_HOST, self.port)):
                return
            time.sleep(0.02)
        raise RuntimeError(self._config.with_suffix(".log").read_text())

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
