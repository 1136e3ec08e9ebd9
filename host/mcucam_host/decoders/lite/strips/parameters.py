"""What a stream's description says of how its strips were coded."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

DEFAULT_REMEMBERED = 32
NOT_SENT = 255  # as the background level: what a selector passes over has no blocks
# A device remembers a block's coefficients by half rows, in this order.
HALF_ROWS = (0, 2, 4, 6, 1, 8, 3, 10, 5, 12, 7, 14, 9, 11, 13, 15)

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Parameters:
    """Those of a stream's description."""

    background: int = 0  # the level of what a selector passes over; 0 for no selector
    remembered: int = DEFAULT_REMEMBERED  # coefficients of a luma block, that the device keeps

    @classmethod
    def read(cls, parameters: bytes) -> Parameters:
        return cls(*parameters[:2])

    def to_bytes(self) -> bytes:
        if self.remembered != DEFAULT_REMEMBERED:
            return bytes([self.background, self.remembered])
        return bytes([self.background] if self.background else [])

    @property
    def half_rows(self) -> tuple[int, int]:
        """That are remembered, of luma and of chroma."""
        luma = min(max(self.remembered // 4, 1), len(HALF_ROWS))
        return luma, (3 * luma + 7) // 8

    @property
    def kept(self) -> Mask:
        """By plane and coefficient."""
        return _kept(self.half_rows)


@cache
def _kept(half_rows: tuple[int, int]) -> Mask:
    return np.stack([np.isin(np.arange(64) // 4, HALF_ROWS[:count]) for count in half_rows])
