"""The reversible colour transform and the 5/3 wavelet, in 16 bits as the firmware has them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcucam_host.decoders.jpegxs.layout import FRACTION_BITS, VERTICAL_SPLITS, Layout

Plane = NDArray[np.int32]


def _split(x: Plane, axis: int) -> tuple[Plane, Plane]:
    """The low and the high half. The edges mirror."""
    x = np.moveaxis(x, axis, 0)
    even = np.concatenate([x[0::2], x[0::2][-1:]])[: len(x) // 2 + 1]
    high = x[1::2] - ((even[:-1] + even[1:]) >> 1)
    beside = np.concatenate([high[:1], high, high[-1:]])[: len(x[0::2]) + 1]
    low = x[0::2] + ((beside[:-1] + beside[1:] + 2) >> 2)
    return np.moveaxis(low, 0, axis), np.moveaxis(high, 0, axis)


def precinct_coefficients(layout: Layout, rgb: NDArray[np.uint8]) -> Plane:
    """By precinct, with its lines one after another."""
    red, green, blue = (np.moveaxis(rgb, -1, 0).astype(np.int32) - 128) << FRACTION_BITS
    low, bands = np.stack([(red + 2 * green + blue) >> 2, blue - green, red - green]), list[Plane]()
    for split in range(layout.horizontal_splits):
        low, high = _split(low, -1)
        if split < VERTICAL_SPLITS:
            (low, down), (across, both) = _split(low, -2), _split(high, -2)
            bands[:0] = [across, down, both]
        else:
            bands.insert(0, high)
    planes = [plane for band in (low, *bands) for plane in band]
    out = np.zeros((layout.precincts, layout.precinct_coefficients), np.int32)
    for line in layout.lines:
        rows = planes[line.band][line.row :: layout.bands[line.band].lines]
        out[: len(rows), line.offset : line.offset + line.width] = rows
    return out
