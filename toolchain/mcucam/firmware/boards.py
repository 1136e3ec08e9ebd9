"""Boards: each is a folder with a board.toml."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from pathlib import Path

from mcucam.firmware.sources import BOARDS
from mcucam_host.errors import InputError

DEFAULT_BOARD = "qemu-m33"
_FILE_NAME = "board.toml"


@dataclass(frozen=True)
class Board:
    name: str
    summary: str
    ram_bytes: int
    flash_bytes: int
    compiler: str
    flags: tuple[str, ...]
    linker_script: str | None
    files: tuple[Path, ...]  # copied into a project's board/ folder
    qemu_machine: str | None  # None for a board that is this computer


def _load(folder: Path) -> Board:
    table = tomllib.loads((folder / _FILE_NAME).read_text(encoding="utf-8-sig"))
    build = table["build"]
    own_files = sorted(path for path in folder.iterdir() if path.suffix in (".c", ".h", ".ld"))
    return Board(
        name=folder.name,
        summary=table["summary"],
        ram_bytes=table["ram_bytes"],
        flash_bytes=table["flash_bytes"],
        compiler=build["compiler"],
        flags=tuple(build["flags"]),
        linker_script=build.get("linker_script"),
        files=(*(BOARDS / "common" / name for name in build["common_files"]), *own_files),
        qemu_machine=table.get("qemu", {}).get("machine"),
    )


def all_boards() -> list[Board]:
    return [_load(path.parent) for path in sorted(BOARDS.glob(f"*/{_FILE_NAME}"))]


def get_board(name: str) -> Board:
    boards = {board.name: board for board in all_boards()}
    if name not in boards:
        raise InputError(f"unknown board {name!r}; use one of: {', '.join(boards)}")
    return boards[name]
