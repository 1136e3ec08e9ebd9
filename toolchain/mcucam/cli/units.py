"""Sizes and durations as people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from mcucam_host.errors import InputError

_PREFIXES = "kmgt"
_BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate(_PREFIXES, 1)
    for suffix, base in (("", 1000), ("b", 1000), ("ib", 1024))
}
_SECONDS = {
    word: seconds
    for words, seconds in (
        (("", "s", "sec", "second", "seconds"), 1),
        (("m", "min", "minute", "minutes"), 60),
        (("h", "hour", "hours"), 3600),
        (("d", "day", "days"), 86_400),
        (("w", "week", "weeks"), 604_800),
    )
    for word in words
}


def _parse(option: str, text: str | None, units: Mapping[str, int], wanted: str) -> float:
    if text is None:
        return math.inf
    match = re.fullmatch(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*([a-z]*)\s*", text.lower())
    if not match or match[2] not in units or float(match[1]) == 0:
        raise InputError(f"{option} {text} is not {wanted}")
    return float(match[1]) * units[match[2]]


def parse_bytes(option: str, text: str | None) -> float:
    """None is no limit."""
    return _parse(option, text, _BYTES, "a size above 0, such as 500MB or 2GiB")


def parse_seconds(option: str, text: str | None) -> float:
    """None is no limit."""
    return _parse(option, text, _SECONDS, "a time above 0, such as 90s, 15min, 12h or 30d")
