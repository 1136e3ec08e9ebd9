"""lite's encoder in NumPy, which the firmware must match byte for byte."""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcucam.codecs.lite.selector import IntegerSelector, load_selector
from mcucam.codecs.lite.strips import choices, watch
from mcucam.codecs.lite.strips.features import features
from mcucam.codecs.lite.strips.rate import Rate
from mcucam.codecs.lite.strips.writer import Writer
from mcucam.codecs.stream import Gate, Payload
from mcucam.pictures import ycbcr
from mcucam.pictures.pixels import CameraFrame
from mcucam_host.bundle import Bundle
from mcucam_host.decoders.lite.strips import basis, syntax
from mcucam_host.decoders.lite.strips.held import (
    MACROBLOCK,
    Held,
    Values,
    first_macroblock,
    grid,
    hold,
)
from mcucam_host.decoders.lite.strips.parameters import NOT_SENT, Parameters
from mcucam_host.decoders.lite.strips.syntax import HEAD_GAIN, HEAD_LEVEL, HEAD_MODE, Ints
from mcucam_host.decoders.lite.strips.tables import (
    ALONE,
    BLOCKS,
    END,
    FINEST_LEVEL,
    FRESH,
    GAIN_ONE,
    SHARPEN,
    SKIP,
    Tables,
)

STILL_FRAMES = 6  # without a change, after which a macroblock is sharpened
CHECK_FRAMES = 16  # a macroblock is transformed this often, even if its cells have not changed
_LASTING_FRAMES = 16  # from this interval on, what stays still gets steps of half the size
_NO_CODES = np.zeros((BLOCKS, 64), np.int32)

Choose = Callable[[NDArray[np.int64]], NDArray[np.bool_]]  # macroblocks, by their features


def samples_of(frame: CameraFrame) -> NDArray[np.uint8]:
    """By macroblock, block, row and column."""
    (down, across), (luma, *chroma) = grid(frame.size), ycbcr.planes(frame, MACROBLOCK)
    blocks = [luma.reshape(down, 2, 8, across, 2, 8).transpose(0, 3, 1, 4, 2, 5)]
    blocks += [plane.reshape(down, 8, across, 8).swapaxes(1, 2) for plane in chroma]
    return np.concatenate([each.reshape(down * across, -1, 8, 8) for each in blocks], axis=1)


def coefficients_of(samples: NDArray[np.uint8]) -> Values:
    return basis.forward(samples.astype(np.int16) - 128)


def selector_features(frame: CameraFrame) -> NDArray[np.int64]:
    """By row and column of macroblocks."""
    return features(watch.cell_sums(samples_of(frame))).reshape(*grid(frame.size), -1)


def lasting_level(tables: Tables, level: int, interval: int) -> int:
    """For key frames and what has come to rest. Their bytes serve the frames after them too."""
    share = min(interval - 1, _LASTING_FRAMES)
    return level + ((int(tables.finer[level]) - level) * share + 8) // _LASTING_FRAMES


class _View(NamedTuple):
    """A macroblock without its row's gain."""

    index_: int
    gain: int
    coefficients: Ints
    cells: Ints
    largest_gap: int  # of a cell, from the remembered ones; chroma's count double
    gap_sum: int  # of luma's
    finest_sum: int
    chosen: bool
    refreshes: bool


class Reference:
    def __init__(
        self, tables: Tables, parameters: Parameters, selector: IntegerSelector | None = None
    ) -> None:
        self.tables, self.parameters = tables, parameters
        self.choose: Choose | None = selector.choose_by if selector else None
        self._reciprocals, self._kept = tables.reciprocals, parameters.kept
        self._grid, self._roughest = (0, 0), FINEST_LEVEL

    def encode(self, frame: CameraFrame, gate: Gate) -> Payload:
        samples = samples_of(frame)
        coefficients, sums = coefficients_of(samples), watch.cell_sums(samples)
        self._begin(grid(frame.size), gate)
        down, across = self._grid
        chosen = np.zeros(self._grid, np.bool_)
        if self.choose:
            chosen = self.choose(features(sums).reshape(down, across, -1))
        for row in range(down):
            span = slice(row * across, (row + 1) * across)
            self._code_row(row, coefficients[span], sums[span], chosen[row])
        self.writer.close()
        payloads, count = self.writer.payloads, self._sent_count
        level = min((self._level_sum + count // 2) // count, gate.level)
        return Payload(b"".join(payloads), level, list(accumulate(map(len, payloads[:-1]))))

    def _begin(self, size: tuple[int, int], gate: Gate) -> None:
        (down, across), count, tables = size, size[0] * size[1], self.tables
        if size != self._grid:
            self._rates = {key: Rate(tables, down, across, key=key) for key in (False, True)}
        self._grid, self._gate, key = size, gate, not gate.change
        if key:
            self.held, self._noise = Held.blank(count), watch.Noise()
            self._cells = np.zeros((count, watch.CELLS), np.int32)
            self._levels, self._rested = [0] * count, [STILL_FRAMES] * count
            self._gains, self._changes = [GAIN_ONE] * down, 0
        else:
            self._changes += 1
        self._rate = self._rates[key]
        self._rate.begin()
        self._fine = lasting_level(tables, gate.level, gate.interval)
        self._highest = self._fine if key else gate.level
        if gate.budget_bytes and not key:
            # The whole picture sharpens a little before any of it does more.
            self._fine = min(self._fine, int(tables.finer[tables.finer[self._roughest]]))
        turn = (self._changes - 1) % gate.interval
        self._refreshed = range(*(count * n // gate.interval for n in (turn, turn + 1)))
        if key or not gate.rolling:
            self._refreshed = range(0)
        self._roughest, self._level_sum, self._sent_count = FINEST_LEVEL, 0, 0
        self._raised = self._stopped = False
        self._sharpens = True
        self.writer = Writer(tables, count, across, self.parameters.background, key=key)
        self._plan = None
        if gate.sent:  # a budget that we do not know may have chosen its levels
            self._plan = Held.blank(count).read(gate.sent, tables, self.parameters, across, key=key)
            self._firsts = {first_macroblock(strip, tables, count) for strip in gate.sent}

    def _code_row(
        self, row: int, coefficients: Values, sums: Ints, chosen: NDArray[np.bool_]
    ) -> None:
        gate, across, writer = self._gate, self._grid[1], self.writer
        first, level = row * across, self._highest
        if gate.budget_bytes:
            level = self._rate.level(level, gate.budget_bytes - writer.wire_bytes)
        self._level = level
        self._sharpen_below = gate.budget_bytes - self._rate.bytes_before_sharpening(level)
        gain = self._gains[row] = self._gain_of(row, sums)
        seen, cells = watch.without_gain(coefficients, gain), watch.cell_means(sums, gain)
        luma, chroma = np.split(np.abs(cells - self._cells[first : first + across]), [16], axis=1)
        largest, gap_sums = (
            np.maximum(luma.max(1), 2 * chroma.max(1)).tolist(),
            luma.sum(1).tolist(),
        )
        finest, size_bytes, cut_bytes = np.abs(seen[:, :4, 60:]).sum((1, 2)).tolist(), 0, 0
        for x, index in enumerate(range(first, first + across)):
            measures = largest[x], gap_sums[x], finest[x], bool(chosen[x])
            view = _View(index, gain, seen[x], cells[x], *measures, index in self._refreshed)
            before_bytes = writer.wire_bytes
            mode = self._code_macroblock(view)
            if self._level < level and not gate.change:
                cut_bytes += writer.wire_bytes - before_bytes
            elif mode != SHARPEN:
                size_bytes += writer.wire_bytes - before_bytes
            if self._rested[index] >= STILL_FRAMES and (view.chosen or not self.choose):
                self._roughest = min(self._roughest, self._levels[index])
        # Closing a strip can give back the bytes that were kept for its end.
        self._rate.end_row(row, level, max(size_bytes, 0), max(cut_bytes, 0))

    def _gain_of(self, row: int, sums: Ints) -> int:
        span = slice(row * self._grid[1], (row + 1) * self._grid[1])
        if self._plan is not None:
            heads = self._plan[span]
            return int(next(iter(heads[heads[:, HEAD_MODE] != END, HEAD_GAIN]), self._gains[row]))
        if not self._gate.change:
            return GAIN_ONE
        above, reciprocal = (
            self._gains[row - 1] if row else GAIN_ONE,
            self._reciprocals[self._level],
        )
        held, before = self.held.values[span], self._gains[row]
        return watch.choose_gain(sums, held, above, before, int(reciprocal[0, 0]))

    def _code_macroblock(self, view: _View) -> int:
        """Returns its mode, which is END if the budget leaves it out."""
        gate, index = self._gate, view.index_
        if self._plan is not None:
            if index in self._firsts:
                self.writer.close()
            mode, level, fine = self._plan[index, :HEAD_GAIN].tolist()
            return END if mode == END else self._try(view, level, fine, mode == SHARPEN, None)[0]
        while view.refreshes or not self._stopped:
            sharpens = self._sharpens and not (
                gate.budget_bytes and self.writer.wire_bytes > self._sharpen_below
            )
            fine = self._fine if gate.change else self._level
            if view.refreshes and self._level < self._highest:
                fine = self._level
            mode, fits = self._try(view, self._level, fine, sharpens, self._limit_bytes(view))
            if fits:
                return mode
            if mode == SHARPEN:
                self._sharpens = False
            elif self._level > 1:
                self._level = 1
            elif view.refreshes or not index:
                self._fine = 1
            else:
                self._stopped = True
        return END

    def _limit_bytes(self, view: _View) -> int | None:
        """Level 1 passes the budget in a frame that has no more, and where it must be sent."""
        gate, index = self._gate, view.index_
        if not gate.budget_bytes or (self._level == 1 and (view.refreshes or not self._raised)):
            return None
        if self._level == 1 and not gate.change:
            return gate.budget_bytes
        owed = range(len(self._levels)) if not gate.change else self._refreshed
        return gate.budget_bytes - self._rate.reserve_bytes(
            len(owed[max(index + 1 - owed.start, 0) :])
        )

    def _try(
        self, view: _View, level: int, fine: int, sharpens: bool, limit_bytes: int | None
    ) -> tuple[int, bool]:
        """Chooses a mode and, if the writer takes the macroblock so, remembers what was sent."""
        index, background = view.index_, self.parameters.background
        cap = background if background and not view.chosen else FINEST_LEVEL
        mode, found, looked = self._choose(view, min(level, cap), min(fine, cap), sharpens)
        if not self.writer.add(
            index, (mode, level, fine, view.gain, view.chosen), found, limit_bytes
        ):
            return mode, False
        head, held = self.writer.heads[index], self.held
        arrays = found, head, self.writer.rims[index], self.tables.steps, self._kept
        hold(held.values[index], held.notes[index], *arrays, background)
        if self._gate.change:
            self._noise.see_cells(view.gap_sum)
        if looked:
            self._noise.see_details(view.finest_sum)
            self._cells[index] = view.cells
        if mode != SKIP:
            self._levels[index] = syntax.level_of(head, background)
        moved = self._gate.change and mode not in (SKIP, SHARPEN, FRESH)
        self._rested[index] = 0 if moved else min(self._rested[index] + 1, STILL_FRAMES)
        self._raised |= level > 1 or mode == SHARPEN
        self._level_sum += int(head[HEAD_LEVEL])
        self._sent_count += 1
        return mode, True

    def _choose(self, view: _View, level: int, fine: int, sharpens: bool) -> tuple[int, Ints, bool]:
        """The mode, its codes, and whether the firmware has to transform the macroblock."""
        index, seen, reciprocals = view.index_, view.coefficients, self._reciprocals
        if self.parameters.background == NOT_SENT and not view.chosen:
            return ALONE, _NO_CODES, False
        if view.refreshes or not self._gate.change:
            mode, level = (FRESH, fine) if view.refreshes else (ALONE, level)
            return mode, choices.quantized(seen, reciprocals[level], choices.ALL_BLOCKS, True), True
        sent_at = self._levels[index]
        # A drift of all 16 cells shows sooner than one cell's, so it counts double.
        gap = max(view.largest_gap, view.gap_sum >> 3)
        stirs = not sent_at or gap > self._noise.tolerance(int(self.tables.steps[level, 0, 1]))
        ripe = sharpens and self._rested[index] >= STILL_FRAMES and sent_at < fine
        due = (self._changes + 3 * index) % CHECK_FRAMES == 0 and sent_at >= level
        if not (stirs or ripe or due):
            return SKIP, _NO_CODES, False
        gaps = choices.differences(seen, self.held.values[index], self._kept)
        if ripe and not stirs:
            return (
                SHARPEN,
                choices.quantized(gaps, reciprocals[fine], choices.ALL_BLOCKS, False),
                True,
            )
        mode, blocks = choices.choose_mode(
            seen, gaps, self._kept, reciprocals[level], self._noise.energy
        )
        values = seen if mode == ALONE else gaps
        return mode, choices.quantized(values, reciprocals[level], blocks, mode == ALONE), True


def load_reference(bundle: Bundle, parameters: bytes = b"") -> Reference:
    chosen = Parameters.read(parameters)
    return Reference(
        Tables.load(bundle), chosen, load_selector(bundle) if chosen.background else None
    )
