"""The bands, lines and precincts of a picture, and the bytes that each level gives a precinct.

Streams depend on all of this, since the codestream's header is made from it and is not sent.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

HALF_BITS_PER_PIXEL = (2, 3, 4, 8)  # by level
COMPONENTS = 3
VERTICAL_SPLITS = 2
PRECINCT_ROWS = 1 << VERTICAL_SPLITS
SLICE_PRECINCTS = 4
GROUP, FLAG_GROUPS = 4, 8  # coefficients share a bit-plane count, and groups a significance flag
MAX_PLANES = 15
PACKETS = 10  # in a precinct
SLICE_HEAD_BYTES, PRECINCT_HEAD_BYTES, PACKET_HEAD_BYTES = 6, 5, 5
PREDICTED, FLAGGED = 1, 2  # the bits of a band's coding mode
FRACTION_BITS = 4  # of a coefficient, against an 8-bit sample

# What an error in a coefficient costs in RGB, as log2 of its gain in sixteenths: for the low and
# the high side of each split of the 5/3 wavelet, and for each component.
_LOW_GAINS, _HIGH_GAINS = (5, 12, 19, 27, 35), (-4, -1, 5, 13, 21)
_COMPONENT_GAINS = (13, -4, -4)
_MARKER_BYTES = 52  # of the header and the end, besides two for each band


class Band(NamedTuple):
    width: int
    height: int
    lines: int  # in a precinct
    gain: int  # in sixteenths of a bit plane


class Line(NamedTuple):
    band: int
    row: int  # within the precinct
    packet: int
    width: int
    offset: int  # among the precinct's coefficients, with each line padded to whole groups


def _halves(length: int) -> tuple[int, int]:
    return length - length // 2, length // 2


@dataclass(frozen=True)
class Layout:
    width: int
    height: int

    @staticmethod
    @lru_cache(maxsize=16)
    def of(width: int, height: int) -> Layout:
        return Layout(width, height)

    @property
    def horizontal_splits(self) -> int:
        return 5 if self.width > 16 else 4  # no band may be empty

    @property
    def precincts(self) -> int:
        return -(-self.height // PRECINCT_ROWS)

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """The lowest frequency first, and each for all three components in turn."""
        width, height, bands = self.width, self.height, list[Band]()
        for split in range(self.horizontal_splits):
            (width, high_width), low, high = _halves(width), _LOW_GAINS[split], _HIGH_GAINS[split]
            if split < VERTICAL_SPLITS:
                (height, high_height), lines = _halves(height), VERTICAL_SPLITS - split
                bands[:0] = [
                    Band(high_width, height, lines, high + low),
                    Band(width, high_height, lines, low + high),
                    Band(high_width, high_height, lines, high + high),
                ]
            else:
                bands.insert(0, Band(high_width, height, 1, high + _LOW_GAINS[VERTICAL_SPLITS - 1]))
        bands.insert(0, Band(width, height, 1, low + _LOW_GAINS[VERTICAL_SPLITS - 1]))
        return tuple(b._replace(gain=b.gain + gain) for b in bands for gain in _COMPONENT_GAINS)

    @cached_property
    def weights(self) -> NDArray[np.int64]:
        """Each band's gain in whole bit planes, and its place in the queue for one more."""
        sixteenths = np.array([band.gain for band in self.bands])
        gains, rest = np.divmod(sixteenths - sixteenths.min(), 16)
        return np.stack([gains, np.argsort(np.argsort(-rest, kind="stable"))], axis=1)

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """In the order that a precinct sends them."""
        first = len(self.bands) - 3 * VERTICAL_SPLITS * COMPONENTS  # these share a packet
        order = [(band, 0) for band in range(len(self.bands))]
        order += [(index, 1) for index, band in enumerate(self.bands) if band.lines > 1]
        widths = [self.bands[band].width for band, _ in order]
        offsets = accumulate((width + -width % GROUP for width in widths), initial=0)
        return tuple(
            Line(band, row, max(0, 1 + (index - first) // COMPONENTS), width, offset)
            for index, ((band, row), width, offset) in enumerate(
                zip(order, widths, offsets, strict=False)
            )
        )

    @property
    def precinct_coefficients(self) -> int:
        last = self.lines[-1]
        return last.offset + last.width + -last.width % GROUP

    def lines_of(self, precinct: int) -> list[Line]:
        """The last precinct may lack some, and with them whole packets."""
        return [
            line
            for line in self.lines
            if precinct * self.bands[line.band].lines + line.row < self.bands[line.band].height
        ]

    @property
    def precinct_head_bytes(self) -> int:
        return PRECINCT_HEAD_BYTES + -(-2 * len(self.bands) // 8)

    def empty_bytes(self, *, flagged: bool) -> int:
        """Of a precinct that holds only zeros: a bit for each group, or for each flag."""
        bits = np.zeros(PACKETS, np.int64)
        for line in self.lines:
            bits[line.packet] += -(-line.width // (GROUP * FLAG_GROUPS if flagged else GROUP))
        return self.precinct_head_bytes + int((PACKET_HEAD_BYTES + (bits + 7) // 8).sum())

    @property
    def marker_bytes(self) -> int:
        return _MARKER_BYTES + 2 * len(self.bands)

    def precinct_bytes(self, level: int) -> tuple[int, int]:
        """The bytes of each precinct, and how many at the top get one more.

        A narrow picture gets more than its level's rate, which its headers alone would fill.
        """
        total = self.width * self.height * HALF_BITS_PER_PIXEL[level - 1] // 16
        slices = -(-self.precincts // SLICE_PRECINCTS)
        shares = divmod(total - self.marker_bytes - SLICE_HEAD_BYTES * slices, self.precincts)
        room = self.width * PRECINCT_ROWS * HALF_BITS_PER_PIXEL[level - 1] // 16 // 5
        return max(shares, (self.empty_bytes(flagged=True) + max(room, 8 * level), 0))

    def needs_flags(self, level: int) -> bool:
        """Without significance coding, a precinct of zeros would take over half of the bytes."""
        return 2 * self.empty_bytes(flagged=False) > self.precinct_bytes(level)[0]

    def spans(self, level: int) -> list[range]:
        """Where each precinct lies in the payload. A slice's header comes before every fourth."""
        (size, longer), spans, at = self.precinct_bytes(level), [], 0
        for precinct in range(self.precincts):
            at += SLICE_HEAD_BYTES * (precinct % SLICE_PRECINCTS == 0)
            spans.append(range(at, at + size + (precinct < longer)))
            at = spans[-1].stop
        return spans
