"""Bjontegaard's average difference in rate between two curves, with PCHIP."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from scipy.interpolate import PchipInterpolator

Point = tuple[float, float]  # bytes, dB


@dataclass(frozen=True)
class BdRate:
    percent: float  # negative when the tested curve needs fewer bytes
    low_db: float
    high_db: float


def bd_rate(
    anchor: Iterable[Point], tested: Iterable[Point], within_db: Point = (-math.inf, math.inf)
) -> BdRate | None:
    """Over the part of `within_db` that both curves reach; None if there is no such part.

    The `bjontegaard` package cannot limit the range. The tests hold this to it where it applies.
    """
    curves = [_rising(anchor), _rising(tested)]
    if any(len(curve) < 2 for curve in curves):
        return None
    low = max(within_db[0], *(curve[0][1] for curve in curves))
    high = min(within_db[1], *(curve[-1][1] for curve in curves))
    if low >= high:
        return None
    anchor_area, tested_area = (
        PchipInterpolator([db for _, db in c], [math.log(n) for n, _ in c]).integrate(low, high)
        for c in curves
    )
    return BdRate(100 * math.expm1((tested_area - anchor_area) / (high - low)), low, high)


def _rising(points: Iterable[Point]) -> list[Point]:
    """Leaves out each point that costs more than another and is no better."""
    kept: list[Point] = []
    for point in sorted(points):
        if not kept or point[1] > kept[-1][1]:
            kept.append(point)
    return kept
