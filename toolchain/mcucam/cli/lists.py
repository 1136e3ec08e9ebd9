"""Commands that say what there is."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

import typer

from mcucam import __version__
from mcucam.cli import options
from mcucam.cli.output import print_json, print_table


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mcucam {__version__}")
        raise typer.Exit


def main_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def codecs(json: options.Json = False) -> None:
    """List the codecs and their levels."""
    from mcucam.codecs import all_codecs

    found = all_codecs()
    if json:
        print_json([{"name": c.name, "levels": [*c.levels], "summary": c.summary} for c in found])
    else:
        rows = [(c.name, f"1 to {c.levels[-1]}", c.summary) for c in found]
        print_table(("Codec", "Levels", ""), rows)


def boards(json: options.Json = False) -> None:
    """List the boards and their memory."""
    from mcucam.firmware.boards import all_boards

    found = all_boards()
    if json:
        keys = ("name", "ram_bytes", "flash_bytes", "summary")
        print_json([{key: getattr(board, key) for key in keys} for board in found])
    else:
        rows = [(b.name, b.ram_bytes // 1024, b.flash_bytes // 1024, b.summary) for b in found]
        print_table(("Board", "RAM, KB", "Flash, KB", ""), rows)


def doctor(workspace: options.Workspace = None, json: options.Json = False) -> None:
    """Say what is installed, what is missing, and the command that gets it."""
    from mcucam.doctor import run_checks

    checks = run_checks(workspace)
    if json:
        print_json([asdict(check) for check in checks])
        return
    print_table(("", "For", "Found"), [(c.name, c.purpose, c.found or "missing") for c in checks])
    for check in checks:
        if check.remedy:
            print(f"{check.name} is missing: {check.remedy}")
