"""The ISO/IEC 21122-1 markers around a frame's precincts."""

from __future__ import annotations

import struct
from itertools import groupby

import numpy as np

from mcucam_host.decoders.jpegxs.layout import (
    COMPONENTS,
    FLAG_GROUPS,
    FLAGGED,
    GROUP,
    PACKET_HEAD_BYTES,
    SLICE_PRECINCTS,
    VERTICAL_SPLITS,
    Layout,
)

_START, _END, _PICTURE, _COMPONENTS, _WEIGHTS = range(0xFF10, 0xFF15)
_SLICE, _CAPABILITIES = 0xFF20, 0xFF50


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">HH", marker, len(body) + 2) + body


def slice_head(precinct: int) -> bytes:
    """What comes before this precinct, if anything."""
    index, within = divmod(precinct, SLICE_PRECINCTS)
    return b"" if within else _segment(_SLICE, struct.pack(">H", index))


def as_file(layout: Layout, payload: bytes) -> bytes:
    size = (
        layout.marker_bytes + len(payload),
        0,
        0,
        layout.width,
        layout.height,
        0,
        SLICE_PRECINCTS,
    )
    picture = struct.pack(">I6H", *size) + bytes(  # with no profile or level claimed
        [
            *(COMPONENTS, GROUP, FLAG_GROUPS),
            *(20, 0x84),  # bits of the wavelet; 8 of them are fractions, and a raw count has 4
            0x01,  # the reversible colour transform
            layout.horizontal_splits << 4 | VERTICAL_SPLITS,
            0x51,  # raw mode by packet, the uniform quantizer, signs with the data, runs of zeros
        ]
    )
    parts = [
        struct.pack(">H", _START),
        _segment(_CAPABILITIES, b"\x00\x80"),  # raw mode by packet
        _segment(_PICTURE, picture),
        _segment(_COMPONENTS, bytes([8, 0x11] * COMPONENTS)),
        _segment(_WEIGHTS, layout.weights.astype(np.uint8).tobytes()),
        payload,
        struct.pack(">H", _END),
    ]
    return b"".join(parts)


def empty_precinct(layout: Layout, precinct: int, size_bytes: int) -> bytes:
    """Stands in for one that was lost, and shows grey."""
    modes = np.packbits([FLAGGED >> 1, FLAGGED & 1] * len(layout.bands)).tobytes()
    parts = [(size_bytes - layout.precinct_head_bytes).to_bytes(3), b"\0\0", modes]
    for _, lines in groupby(layout.lines_of(precinct), lambda line: line.packet):
        flags = sum(-(-line.width // (GROUP * FLAG_GROUPS)) for line in lines)
        parts += [bytes(PACKET_HEAD_BYTES), np.packbits([1] * flags).tobytes()]
    return b"".join(parts).ljust(size_bytes, b"\0")
