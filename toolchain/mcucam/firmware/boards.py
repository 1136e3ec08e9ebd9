"""Boards: each is a folder with a board.toml."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from mcucam.firmware.sources import BOARDS
from mcucam.text_files import read_text
from mcucam_host.errors import InputError
from mcucam_host.power.estimate import EnergyModel, PowerFigures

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
    power: PowerFigures | None = None

    @property
    def has_renode_script(self) -> bool:
        return any(path.name == RENODE_SCRIPT for path in self.files)


_TABLES = {"make": Make, "zephyr": Zephyr, "qemu": Qemu, "programming": Programming}


def read_power_figures(path: Path) -> PowerFigures:
    """A board.toml's [power] table. With `like = "BOARD"`, it need give only what differs."""
    try:
        table = tomllib.loads(read_text(path, "--power")).get("power")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    if not isinstance(table, dict):
        raise InputError(f"{path} has no [power] table; see docs/energy.md")
    if (like := table.pop("like", None)) is not None:
        known = {path.parent.name: path for path in sorted(BOARDS.glob(f"*/{_FILE_NAME}"))}
        if str(like) not in known:
            raise InputError(f"{path} has like = {like!r}; use one of: {', '.join(known)}")
        table = asdict(read_power_figures(known[like])) | table
    return PowerFigures.from_table(table, str(path))


def _load(folder: Path) -> Board:
    fields = tomllib.loads((folder / _FILE_NAME).read_text(encoding="utf-8-sig"))
    fields |= {name: kind(**fields[name]) for name, kind in _TABLES.items() if name in fields}
    if "power" in fields:
        fields["power"] = read_power_figures(folder / _FILE_NAME)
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


def energy_model() -> EnergyModel:
    return EnergyModel({board.name: board.power for board in all_boards() if board.power})
