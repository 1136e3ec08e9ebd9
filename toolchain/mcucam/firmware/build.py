"""`build`: compiles a generated project, with its own Makefile or with west."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from mcucam.firmware import tools
from mcucam.firmware.engines import elf_path
from mcucam.firmware.folder import write_project
from mcucam.firmware.generate import Project
from mcucam.firmware.west_build import check_version, west_build
from mcucam.firmware.workspace import Workspace
from mcucam_host.errors import InputError, McucamError

_SHOWN_LOG_LINES = 15


@dataclass(frozen=True)
class Firmware:
    project: Project
    folder: Path
    flash_bytes: int  # text and data
    static_ram_bytes: int  # data and bss, with the camera's buffer and Zephyr's stacks

    @property
    def elf(self) -> Path:
        return self.folder / elf_path(self.project.target.board)


def build(
    project: Project,
    folder: Path,
    workspace: Path | None = None,
    overwrite: bool = False,
    make_flags: Sequence[str] = (),
) -> Firmware:
    board = project.target.board
    project.target.check_buildable(project.settings)
    if board.make:
        for program in (board.make.compiler, "make"):
            tools.require(program)
        if project.target.link_plan.key_file and not tools.has_mbedtls():
            raise InputError(f"--key on {board.name} needs Mbed TLS; {tools.MBEDTLS_REMEDY}")
        write_project(project, folder, overwrite)
        _make(folder, board.make.compiler, make_flags)
    else:
        found = Workspace.find(workspace)
        check_version(project, found)
        write_project(project, folder, overwrite)
        west_build(project, folder, found)
    return Firmware(project, folder, *_sizes(folder / elf_path(board)))


def _make(folder: Path, compiler: str, flags: Sequence[str]) -> None:
    # An outer make would pass its own variables and job server down.
    environment = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MAKELEVEL")}
    result = subprocess.run(
        ["make", "--silent", "--always-make", f"EXTRA_FLAGS={' '.join(flags)}"],
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        check=False,
    )
    if result.returncode != 0:
        if "nano.specs" in result.stdout or "string.h: No such file" in result.stdout:
            raise InputError(f"{compiler} has no C library; {tools.TOOLS[compiler].remedy}")
        log = "\n".join(result.stdout.splitlines()[-_SHOWN_LOG_LINES:])
        raise McucamError(f"the firmware did not compile:\n{log}")


def _sizes(path: Path) -> tuple[int, int]:
    with path.open("rb") as file:
        elf = ELFFile(file)
        # Zephyr marks some tables in flash as writable, so its own totals are the true ones.
        table = elf.get_section_by_name(".symtab")
        if isinstance(table, SymbolTableSection):
            flash, ram = map(table.get_symbol_by_name, ("_flash_used", "_image_ram_size"))
            if flash and ram:
                return flash[0].entry.st_value, ram[0].entry.st_value
        headers = [section.header for section in elf.iter_sections()]
    loaded = [header for header in headers if header.sh_flags & SH_FLAGS.SHF_ALLOC]
    return (
        sum(header.sh_size for header in loaded if header.sh_type != "SHT_NOBITS"),
        sum(header.sh_size for header in loaded if header.sh_flags & SH_FLAGS.SHF_WRITE),
    )
