"""The options that every design of lite takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcucam.support.own_options import OwnOption
from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.codecs.interface import CodecOptions

BACKGROUND_LEVEL = OwnOption(
    "background_level",
    int,
    "Turn on lite's selector. What it passes over gets only this level, or with 0 is not sent.",
    metavar="L",
)


def chosen_background_level(options: CodecOptions, allowed: range) -> int | None:
    """None with the selector off."""
    level: int | None = options[BACKGROUND_LEVEL]
    if level is not None and level not in allowed:
        raise InputError(
            f"--background-level {level} is out of range; use {allowed[0]} to {allowed[-1]}"
        )
    return level
