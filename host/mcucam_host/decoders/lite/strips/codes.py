"""A strip's range coder, for reading and for writing, so that the syntax is written only once.

Each function takes the value to write, which a reader ignores, and returns the value coded.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcucam_host.decoders.lite.strips.tables import FAMILIES, GAIN_ONE
from mcucam_host.decoders.shared.compiled import compiled
from mcucam_host.decoders.shared.range_decoder import (
    IMPLIED_BYTES,
    MIN_RANGE,
    PROBABILITY_BITS,
    begin,
    take,
)

Strip = NDArray[np.int64]  # its fields are below; a copy of it is all that a writer needs to undo
Counts = NDArray[np.uint16]
# A reader's payload. For a writer, where each code written starts in the counts.
Tape = NDArray[np.int32]

# The first three are the range decoder's.
_OFFSET, _SPAN, _POSITION, WRITTEN, READING, FAILED = range(6)
FIRST, ACROSS, KEY, BACKGROUND, LEVEL, FINE, GAIN = range(6, 13)
LAST_MEANS = 13  # of luma, Cb and Cr
_FIELDS = 16

_BIT, _ESCAPE = FAMILIES["bit"].start, FAMILIES["escape"].start
_ESCAPE_CODES = FAMILIES["escape"].codes
_USUAL_LEVEL = 16


@compiled
def _begun(payload: Tape) -> Strip:
    """Called from Python, `begin` itself would be compiled anew in each process."""
    return begin(payload)  # type: ignore[arg-type]


def new_strip(across: int, background: int, payload: Tape | None = None, *, key: bool) -> Strip:
    strip = np.zeros(_FIELDS, np.int64)
    strip[:WRITTEN] = _begun(np.zeros(0, np.int32) if payload is None else payload)
    strip[[READING, ACROSS, KEY, BACKGROUND]] = payload is not None, across, key, background
    strip[[LEVEL, GAIN]] = _USUAL_LEVEL, GAIN_ONE
    return strip


def payload_bytes(strip: Strip) -> int:
    """A writer's, if it ended now."""
    return int(strip[_POSITION]) - IMPLIED_BYTES


@compiled
def code(strip: Strip, tape: Tape, counts: Counts, table: int, value: int, likeliest: int) -> int:
    """After a failure a reader gets the likeliest codes, so that it stays within its arrays."""
    if strip[READING]:
        value = take(tape, len(tape) + IMPLIED_BYTES, strip, counts[table:], likeliest)  # type: ignore[arg-type]
        if value < 0 or strip[FAILED]:
            strip[FAILED] = 1
            return likeliest
        return value
    tape[strip[WRITTEN]] = table + value
    strip[WRITTEN] += 1
    share = np.int64(counts[table + value + 1]) - counts[table + value]
    strip[_SPAN] = (strip[_SPAN] >> PROBABILITY_BITS) * share
    while strip[_SPAN] < MIN_RANGE:
        strip[_SPAN] <<= 8
        strip[_POSITION] += 1
    return value


@compiled
def bit_length(value: int) -> int:
    length = 0
    while value >> length > 0:
        length += 1
    return length


@compiled
def bits(strip: Strip, tape: Tape, counts: Counts, count: int, value: int) -> int:
    """The low `count` bits, the highest first."""
    result = 0
    for place in range(count - 1, -1, -1):
        result = 2 * result + code(strip, tape, counts, _BIT, value >> place & 1, np.int64(0))  # type: ignore[arg-type]
    return result


@compiled
def signed(
    strip: Strip, tape: Tape, counts: Counts, start: int, context: int, limit: int, value: int
) -> int:
    """From a family of codes for -limit to limit. At either end, the excess follows."""
    table = start + context * (2 * limit + 2)
    clamped = (
        code(strip, tape, counts, table, limit + max(-limit, min(value, limit)), limit) - limit
    )
    if abs(clamped) < limit:
        return clamped
    excess = max(abs(value) - limit, 0) + 1
    count = code(strip, tape, counts, _ESCAPE, min(bit_length(excess), _ESCAPE_CODES) - 1, 0)
    size = limit - 1 + (1 << count) + bits(strip, tape, counts, count, excess)
    return size if clamped > 0 else -size
