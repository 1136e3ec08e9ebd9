"""`build`: compiles a generated project with its own Makefile."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from mcucam.firmware import tools
from mcucam.firmware.boards import Board
from mcucam.firmware.folder import write_project
from mcucam.firmware.generate import ELF, Project, generate
from mcucam.settings import Settings
from mcucam.size import Size
from mcucam_host.errors import InputError, McucamError

_SHOWN_LOG_LINES = 15


@dataclass(frozen=True)
class Firmware:
    project: Project
    folder: Path
    flash_bytes: int  # text and data
    static_ram_bytes: int  # data and bss, the camera's buffer included

    @property
    def elf(self) -> Path:
        return self.folder / ELF


def build(
    project: Project, folder: Path, overwrite: bool = False, extra_flags: Sequence[str] = ()
) -> Firmware:
    for program in (project.board.compiler, "make"):
        tools.require(program)
    write_project(project, folder, overwrite)
    # An outer make would pass its own variables and job server down.
    environment = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MAKELEVEL")}
    result = subprocess.run(
        ["make", "--silent", "--always-make", f"EXTRA_FLAGS={' '.join(extra_flags)}"],
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        check=False,
    )
    if result.returncode != 0:
        if "nano.specs" in result.stdout or "string.h: No such file" in result.stdout:
            remedy = tools.TOOLS[project.board.compiler].remedy
            raise InputError(f"{project.board.compiler} has no C library; run: {remedy}")
        log = "\n".join(result.stdout.splitlines()[-_SHOWN_LOG_LINES:])
        raise McucamError(f"the firmware did not compile:\n{log}")
    return Firmware(project, folder, *_sizes(folder / ELF))


def _sizes(elf: Path) -> tuple[int, int]:
    with elf.open("rb") as file:
        headers = [section.header for section in ELFFile(file).iter_sections()]
    loaded = [header for header in headers if header.sh_flags & SH_FLAGS.SHF_ALLOC]
    return (
        sum(header.sh_size for header in loaded if header.sh_type != "SHT_NOBITS"),
        sum(header.sh_size for header in loaded if header.sh_flags & SH_FLAGS.SHF_WRITE),
    )


@contextmanager
def temporary_firmware(
    settings: Settings, board: Board, size: Size, frames_per_s: float = 0.0, telemetry: bool = True
) -> Iterator[Firmware]:
    """Firmware to run at once, in a folder that is removed afterwards."""
    tools.require(board.compiler)
    if board.qemu_machine:
        tools.require(tools.QEMU)
    project = generate(settings, board, size, frames_per_s, telemetry)
    with tempfile.TemporaryDirectory(prefix="mcucam-") as folder:
        yield build(project, Path(folder))
