"""The programs that run firmware: QEMU, Renode, or for `native` nothing but itself."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path

from mcucam.firmware import tools
from mcucam.firmware.boards import RENODE_SCRIPT, Board
from mcucam_host.errors import InputError


class Engine(StrEnum):
    QEMU = "qemu"
    RENODE = "renode"


def elf_path(board: Board) -> str:
    """Within a built project."""
    return "build/zephyr/zephyr.elf" if board.zephyr else "firmware.elf"


def require(engine: Engine, board: Board) -> None:
    """Refuse, before anything is built, a board that this engine cannot run here."""
    if engine is Engine.RENODE:
        if not board.has_renode_script:
            raise InputError(f"Renode has no {board.name}; use an STM32F7 board, or --engine qemu")
        tools.require(tools.RENODE)
    elif board.qemu:
        tools.require(tools.QEMU)
    elif board.zephyr:
        renode = "`simulate --engine renode`, " * board.has_renode_script
        raise InputError(
            f"QEMU has no {board.name}; use --board zephyr-qemu, {renode}or `flash` and `validate`"
        )


def run_command(board: Board) -> list[str]:
    """Runs a built project from its folder. For QEMU, `-serial` and the link must follow."""
    if board.qemu is None:
        return [f"./{elf_path(board)}"]
    return [
        *(tools.QEMU, "-machine", board.qemu.machine, "-nodefaults", "-display", "none"),
        *("-icount", f"shift={board.qemu.icount_shift}", "-kernel", elf_path(board)),
        *(["-semihosting"] if board.make else []),
    ]


def renode_command(folder: Path, link: Path) -> list[str]:
    """Runs the project in `folder`, with its UART as a pseudo-terminal at `link`."""
    script = folder.absolute() / "board" / RENODE_SCRIPT
    if any(char in f"{script}{link}" for char in '";\\\n$'):
        raise InputError(f"Renode cannot take the path {script} or {link}; use plainer folders")
    commands = f'$link="{link}"; include "{script}"'
    return [tools.RENODE, "--disable-xwt", "--console", "--plain", "-e", commands]
