"""A macroblock's codes and their contexts, as docs/payloads.md gives them.

No context depends on anything outside the strip, so a strip parses whatever else was lost.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcucam_host.decoders.lite.strips.codes import (
    ACROSS,
    BACKGROUND,
    FAILED,
    FINE,
    FIRST,
    GAIN,
    KEY,
    LAST_MEANS,
    LEVEL,
    Counts,
    Strip,
    Tape,
    bit_length,
    bits,
    code,
    signed,
)
from mcucam_host.decoders.lite.strips.parameters import NOT_SENT
from mcucam_host.decoders.lite.strips.tables import (
    ALONE,
    BLOCKS,
    CHANGE,
    DETAIL_CONTEXTS,
    END,
    FAMILIES,
    FINEST_LEVEL,
    FLAT,
    FRESH,
    LARGE,
    LENGTH_CONTEXTS,
    MAX_GAIN,
    MIN_GAIN,
    RECIPROCAL_ONE,
    RELEVEL,
    SHARPEN,
    SKIP,
    SMALL,
    UNITS,
)
from mcucam_host.decoders.shared.compiled import compiled
from mcucam_host.decoders.shared.jfif import ZIGZAG

Ints = NDArray[np.int32]
Steps = NDArray[np.uint8]

# A row of `heads`: what a macroblock says before its blocks. Its mode is END if it was not sent.
HEAD_MODE, HEAD_LEVEL, HEAD_FINE, HEAD_GAIN, HEAD_CHOSEN = range(5)
HEAD_FIELDS = 5
# A row of `rims`: what a block leaves for those to its right and below it. Each side has the mean
# of its outermost samples, in sixteenths of a unit, and then a hint for three coefficients.
_KIND, LENGTH, MEAN, _RIGHT, _BOTTOM, RIM_FIELDS = 0, 1, 2, 3, 7, 11
_NO_KIND = -1

MEAN_ROUNDING = 105  # in 1/256 of a step
_SCAN = np.array(ZIGZAG, np.int64)
_MODE, _LEVEL, _GAIN, _CHOSEN, _LENGTH, _DETAIL, _MEAN, _MEAN_CHANGE = (
    family.start for family in list(FAMILIES.values())[2:]
)
_UNSEEN, _KEY_MODES = 5, 36


def _classes(*thresholds: int) -> NDArray[np.int64]:
    """For a value up to 255, how many of these it reaches."""
    return np.searchsorted(thresholds, np.arange(256), side="right")


LUMA_LENGTHS, CHROMA_LENGTHS = (
    _classes(1, 2, 4, 6, 9, 13, 18, 25, 35, 48, 65, 90),
    _classes(1, 5, 14),
)
_ALL_LUMA, _CB, _OWN_LENGTH, _NEAR = (_classes(*t) for t in ((10, 60), (1, 6), (1, 3, 10), (1, 13)))
BANDS, ACTIVITIES = _classes(2, 3, 5, 8), _classes(1, 2, 3, 5, 7, 10, 14, 21)
_LEANS, _DOUBTS, _DRIFTS = _classes(1, 5, 10), _classes(6, 14, 26, 48, 90), _classes(8, 24, 56, 120)


@compiled
def start(strip: Strip, tape: Tape, counts: Counts, total: int, first: int) -> int:
    """Which macroblock the strip starts with."""
    later = bits(strip, tape, counts, 1, min(first, 1))
    strip[FIRST] = bits(strip, tape, counts, bit_length(total - 1) * later, first)
    return int(strip[FIRST])


@compiled
def level_of(head: Ints, background: int) -> int:
    level = head[HEAD_FINE] if head[HEAD_MODE] in (SHARPEN, FRESH) else head[HEAD_LEVEL]
    return int(min(level, background) if background and not head[HEAD_CHOSEN] else level)


@compiled
def _neighbours(strip: Strip, index: int) -> tuple[int, int]:
    """The macroblocks to the left and above, or -1 for one outside the strip."""
    left = index - 1 if index % strip[ACROSS] and index > strip[FIRST] else -1
    return left, index - strip[ACROSS] if index - strip[ACROSS] >= strip[FIRST] else -1


@compiled
def _levels(strip: Strip, tape: Tape, counts: Counts, head: Ints, again: int) -> None:
    strip[LEVEL] += signed(
        strip, tape, counts, _LEVEL, again, LARGE, head[HEAD_LEVEL] - strip[LEVEL]
    )
    if not again or strip[KEY]:
        strip[FINE] = strip[LEVEL]
    if not strip[KEY]:
        strip[FINE] += signed(
            strip, tape, counts, _LEVEL, 2 + again, LARGE, head[HEAD_FINE] - strip[FINE]
        )
    if min(strip[LEVEL], strip[FINE]) < 1 or max(strip[LEVEL], strip[FINE]) > FINEST_LEVEL:
        strip[FAILED] = 1


@compiled
def heading(strip: Strip, tape: Tape, counts: Counts, heads: Ints, index: int, ends: bool) -> int:
    """Codes `heads[index]`, or the strip's end, and returns the mode. A failure gives END."""
    head, (left, up) = heads[index], _neighbours(strip, index)
    context = 6 * (heads[left, HEAD_MODE] if left >= 0 else _UNSEEN)
    context += heads[up, HEAD_MODE] if up >= 0 else _UNSEEN
    table = _MODE + (END + 2) * (_KEY_MODES if strip[KEY] else context)
    opens = index == strip[FIRST]
    if opens:
        _levels(strip, tape, counts, head, 0)
    wanted = END if ends else head[HEAD_MODE]
    same = ends or (head[HEAD_LEVEL] == strip[LEVEL] and head[HEAD_FINE] == strip[FINE])
    mode = code(strip, tape, counts, table, wanted if same else RELEVEL, SKIP)
    if mode == RELEVEL:
        _levels(strip, tape, counts, head, 1)
        mode = code(strip, tape, counts, table, wanted, SKIP)
    if mode == END:
        return END
    if not strip[KEY] and (opens or index % strip[ACROSS] == 0):
        strip[GAIN] += signed(
            strip, tape, counts, _GAIN, 1 - opens, LARGE, head[HEAD_GAIN] - strip[GAIN]
        )
    chosen = 0
    if strip[BACKGROUND] and mode != SKIP:
        near = 0
        for other in (left, up):
            near += other >= 0 and heads[other, HEAD_MODE] != SKIP and heads[other, HEAD_CHOSEN] > 0
        chosen = code(strip, tape, counts, _CHOSEN + 3 * near, head[HEAD_CHOSEN], 0)
    if mode == RELEVEL or (strip[KEY] and mode != ALONE) or not MIN_GAIN <= strip[GAIN] <= MAX_GAIN:
        strip[FAILED] = 1
    if strip[FAILED]:
        return END
    head[HEAD_MODE], head[HEAD_CHOSEN] = mode, chosen
    head[HEAD_LEVEL], head[HEAD_FINE], head[HEAD_GAIN] = strip[LEVEL], strip[FINE], strip[GAIN]
    return mode


@compiled
def blocks(
    strip: Strip,
    tape: Tape,
    counts: Counts,
    all_steps: Steps,
    head: Ints,
    rims: Ints,
    index: int,
    codes: Ints,
) -> None:
    """Codes a macroblock's `codes`, by block and coefficient. A reader's must start as zeros.

    A block that is coded alone has its mean predicted, so a writer gives the mean itself there, in
    eighths. Either end finds the mean that was coded in `rims`.
    """
    if head[HEAD_MODE] == SKIP or (strip[BACKGROUND] == NOT_SENT and not head[HEAD_CHOSEN]):
        rims[index] = 0
        rims[index, :, _KIND] = _NO_KIND
        return
    kind = int(head[HEAD_MODE] == CHANGE or head[HEAD_MODE] == SHARPEN)
    left, up = _neighbours(strip, index)
    corner = up - 1 if left >= 0 and up > strip[FIRST] else -1
    none = np.full(RIM_FIELDS, _NO_KIND, np.int32)
    for block in range(BLOCKS):
        plane, own, values = int(block > 3), rims[index, block], codes[block]
        steps = all_steps[level_of(head, strip[BACKGROUND]), plane]
        inner_x, inner_y = block & 1 and not plane, block & 2 and not plane
        beside, above = index if inner_x else left, index if inner_y else up
        between = above if inner_x else left if inner_y else corner
        to_left = rims[beside, block ^ (1 - plane)] if beside >= 0 else none
        to_up = rims[above, block ^ (2 - 2 * plane)] if above >= 0 else none
        diagonal = rims[between, block ^ (3 - 3 * plane)] if between >= 0 else none
        has_left, has_up = to_left[_KIND] == kind, to_up[_KIND] == kind
        near = has_left * to_left[LENGTH] + has_up * to_up[LENGTH]
        near = near if has_left and has_up else 2 * near if has_left or has_up else -1

        own[_KIND] = kind
        own[LENGTH] = _length(strip, tape, counts, rims[index], block, near, values)
        _details(strip, tape, counts, own, to_left, to_up, plane, values)

        slope_x, bend_x = 20 * values[1] * steps[1], 14 * values[2] * steps[2]
        slope_y, bend_y = 20 * values[8] * steps[8], 14 * values[16] * steps[16]
        from_left = has_left * to_left[_RIGHT] - slope_x - bend_x
        from_up = has_up * to_up[_BOTTOM] - slope_y - bend_y
        context = 4 * plane + _OWN_LENGTH[own[LENGTH]]
        if kind:
            drift, step = from_left + from_up, np.int64(steps[0])
            context, sign = 5 * context + _DRIFTS[min(abs(drift) // step, 255)], 1 - 2 * (drift < 0)
            value = signed(strip, tape, counts, _MEAN_CHANGE, context, LARGE, sign * values[0])
            own[MEAN] = sign * value * step
        else:
            step, last = np.int64(steps[0 if own[LENGTH] else FLAT]), LAST_MEANS + max(block - 3, 0)
            if has_left and has_up:
                guess = (from_left + from_up) >> 1
                if diagonal[_KIND] == kind:
                    guess += to_left[MEAN] + to_up[MEAN] - 2 * diagonal[MEAN]
                doubt = _DOUBTS[min(abs(from_left - from_up) // step, 255)]
            elif has_left or has_up:
                guess, doubt = from_left if has_left else from_up, 6
            else:
                guess, doubt = 16 * strip[last], 7
            guess = (guess + 8) >> 4
            gap, eighths = values[0] - guess * UNITS[plane], step * UNITS[plane]
            value = _quantized(gap, (RECIPROCAL_ONE + eighths // 2) // eighths)
            context = 3 * (8 * context + doubt) + (1 if near < 0 else _NEAR[near])
            value = signed(strip, tape, counts, _MEAN, context, LARGE, value)
            own[MEAN] = strip[last] = guess + value * step
        own[_RIGHT] = 16 * own[MEAN] - slope_x + bend_x
        own[_BOTTOM] = 16 * own[MEAN] - slope_y + bend_y
        for n in range(1, 4):
            own[_RIGHT + n] = 3 * values[8 * n] - 4 * values[8 * n + 1]
            own[_BOTTOM + n] = 3 * values[n] - 4 * values[8 + n]


@compiled
def _quantized(gap: int, reciprocal: int) -> int:
    size = ((abs(gap) * reciprocal >> 12) + MEAN_ROUNDING) >> 8
    return -size if gap < 0 else size


@compiled
def _length(
    strip: Strip, tape: Tape, counts: Counts, rims: Ints, block: int, near: int, values: Ints
) -> int:
    """The place, in zigzag order, of the last coefficient that is not 0."""
    length = 63
    while length and not values[_SCAN[length]]:
        length -= 1
    if block < 4:
        context = 13 if near < 0 else LUMA_LENGTHS[near]
    else:
        luma = rims[0, LENGTH] + rims[1, LENGTH] + rims[2, LENGTH] + rims[3, LENGTH]
        others = _ALL_LUMA[luma] if block == 4 else 3 + _CB[rims[4, LENGTH]]
        context = 14 + 4 * others + (1 if near < 0 else CHROMA_LENGTHS[near])
    table = _LENGTH + 65 * (LENGTH_CONTEXTS * rims[block, _KIND] + context)
    return code(strip, tape, counts, table, length, 0)


@compiled
def _details(
    strip: Strip,
    tape: Tape,
    counts: Counts,
    own: Ints,
    left: Ints,
    up: Ints,
    plane: int,
    values: Ints,
) -> None:
    """From the last coefficient back, so that each knows the size of the finer ones beside it."""
    activity = np.zeros(
        (10, 10), np.int64
    )  # with two rows and columns to spare, before the block's
    first = DETAIL_CONTEXTS * own[_KIND] + DETAIL_CONTEXTS // 2 * plane
    for place in range(own[LENGTH], 0, -1):
        at = _SCAN[place]
        down, across = at >> 3, at & 7
        lean = 0
        if down == 0 and across < 4 and up[_KIND] == own[_KIND]:
            lean = up[_BOTTOM + across] - 4 * values[at + 8]
        elif across == 0 and down < 4 and left[_KIND] == own[_KIND]:
            lean = left[_RIGHT + down] - 4 * values[at + 1]
        group = BANDS[down + across]
        if lean:
            group = 4 + 3 * (down + across > 1) + _LEANS[min(abs(lean), 255)]
        busy = 9 if place == own[LENGTH] else ACTIVITIES[activity[down + 2, across + 2]]
        sign, context = 1 - 2 * (lean < 0), first + 10 * group + busy
        values[at] = sign * signed(strip, tape, counts, _DETAIL, context, SMALL, sign * values[at])
        size = min(abs(values[at]), SMALL)
        activity[down + 2, across + 1] += 2 * size
        activity[down + 1, across + 2] += 2 * size
        activity[down + 2, across] += size
        activity[down, across + 2] += size
        activity[down + 1, across + 1] += size
