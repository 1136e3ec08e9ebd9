"""Boards: each is a folder with a board.toml."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mcucam.firmware.sources import BOARDS
from mcucam_host.errors import InputError

DEFAULT_BOARD = "qemu-m33"
RENODE_SCRIPT = "renode.resc"
_FILE_NAME = "board.toml"


@dataclass(frozen=True)
class Make:
    """A board with no operating system, built by a Makefile."""

    compiler: str
    flags: Sequence[str]
    common_files: Sequence[str]
    linker_script: str | None = None


@dataclass(frozen=True)
class Zephyr:
    board: str
    modules: Sequence[str]
    uart: str  # its devicetree label
    frames_per_s: float  # the default
    bauds: Sequence[int] = ()  # empty if any rate will do


@dataclass(frozen=True)
class Qemu:
    machine: str
    icount_shift: int  # an instruction takes 2 to this power of virtual nanoseconds


@dataclass(frozen=True)
class Programming:
    runners: Sequence[str]  # west's, the most wanted first
    probe: str  # the kind that is on the board


@dataclass(frozen=True)
class Board:
    """It has either `make` or `zephyr`."""

    name: str
    summary: str
    ram_bytes: int
    flash_bytes: int
    files: Sequence[Path]  # copied into a project's board/ folder
    make: Make | None = None
    zephyr: Zephyr | None = None
    qemu: Qemu | None = None
    programming: Programming | None = None

    @property
    def has_renode_script(self) -> bool:
        return any(path.name == RENODE_SCRIPT for path in self.files)


_TABLES = {"make": Make, "zephyr": Zephyr, "qemu": Qemu, "programming": Programming}


def _load(folder: Path) -> Board:
    fields = tomllib.loads((folder / _FILE_NAME).read_text(encoding="utf-8-sig"))
    fields |= {name: kind(**fields[name]) for name, kind in _TABLES.items() if name in fields}
    common = fields["make"].common_files if "make" in fields else ()
    own = sorted(path for path in folder.iterdir() if path.is_file() and path.name != _FILE_NAME)
    return Board(
        folder.name, files=[*(BOARDS / "common" / name for name in common), *own], **fields
    )


def all_boards() -> list[Board]:
    return [_load(path.parent) for path in sorted(BOARDS.glob(f"*/{_FILE_NAME}"))]


def get_board(name: str) -> Board:
    boards = {board.name: board for board in all_boards()}
    if name not in boards:
        raise InputError(f"unknown board {name!r}; use one of: {', '.join(boards)}")
    return boards[name]
