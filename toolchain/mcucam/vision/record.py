"""What a bundle's manifest keeps of the choices that were made for its selector."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from mcucam.pictures.macroblocks import MAX_WIDENING, WIDENING
from mcucam_host.bundle import MANIFEST, Bundle, damaged


class Quality(NamedTuple):
    """QPs for `h264`, and levels for `lite`. They are equal for uniform quality.

    A background level of 0 is not sent.
    """

    chosen: int
    background: int


Ladder = tuple[Quality, ...]  # the points of a curve

_MAX_QUALITY, _MAX_POINTS = 51, 64


@dataclass(frozen=True)
class Record:
    classes: tuple[str, ...]  # none for all
    widening: int
    qualities: Ladder  # none if the bundle does not say

    @classmethod
    def of(cls, bundle: Bundle) -> Record:
        try:
            kept = bundle.details.get("selector", {})
            classes, widening = kept.get("classes") or [], kept.get("widening", WIDENING)
            qualities = tuple(Quality(*pair) for pair in kept.get("qualities", ()))
            numbers = [number for pair in qualities for number in pair]
            if (
                isinstance(classes, list)
                and all(type(name) is str for name in classes)
                and all(type(number) is int for number in [widening, *numbers])
                and all(0 <= number <= _MAX_QUALITY for number in numbers)
                and all(pair.chosen >= 1 for pair in qualities)
                and 0 <= widening <= MAX_WIDENING
                and len(qualities) <= _MAX_POINTS
            ):
                return cls(tuple(classes), widening, qualities)
        except (AttributeError, TypeError):
            pass
        raise damaged(bundle.path, f"what {MANIFEST} says of its selector cannot be read")

    @property
    def fell_back(self) -> bool:
        """To uniform quality, since training found no gain."""
        return bool(self.qualities) and all(a == b for a, b in self.qualities)
