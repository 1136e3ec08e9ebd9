"""What each ASTC level means for a picture's size."""

from __future__ import annotations

from dataclasses import dataclass

BLOCK_BYTES = 16
SIDES = {1: 12, 2: 8}  # of a block in pixels, by level


@dataclass(frozen=True)
class Layout:
    side: int
    columns: int
    rows: int

    @classmethod
    def of(cls, width: int, height: int, level: int) -> Layout:
        side = SIDES[level]
        return cls(side, -(-width // side), -(-height // side))

    @property
    def payload_bytes(self) -> int:
        return BLOCK_BYTES * self.columns * self.rows
