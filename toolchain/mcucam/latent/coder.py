"""The reference for coding a latent, with the gate. Its C twin is in zephyr_app/lib/latent/."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mcucam.latent.contexts import code_changes, code_channel
from mcucam.latent.quantizer import Held, Ints, Quantizer, Values, holding
from mcucam.latent.range_coder import Interval
from mcucam.stream import Gate, Payload
from mcucam_host.entropy import ALONE, CHANGED, MIDDLE, MODE_COUNTS, SAME, EntropyTables, Symbols
from mcucam_host.latent import NO_PARENT, Layout


@dataclass(frozen=True)
class _Progress:
    interval: Interval
    history: Ints
    held: Held
    sent: int = 0  # channels


class LatentCoder:
    def __init__(self, layout: Layout, quantizer: Quantizer, tables: EntropyTables) -> None:
        self.layout, self.quantizer, self.tables = layout, quantizer, tables
        self.held: Held = ()

    def encode(self, values: Values, gate: Gate) -> Payload:
        """Sends the levels that the gate admits, and always the first."""
        history = np.zeros(values.shape[1:], np.int64)
        done, level = _Progress(Interval.whole(), history, self.held if gate.change else ()), 0
        while level < gate.level:
            trial = done
            while trial.sent < self.layout.channels_at(level + 1):
                trial = self._next_channel(trial, values, gate.change)
            if level > 0 and not gate.admits(trial.interval.byte_count):
                break
            done, level = trial, level + 1
        self.held = done.held
        return Payload(done.interval.payload(), level)

    def _next_channel(self, progress: _Progress, values: Values, change: bool) -> _Progress:
        index, interval, history, held = (
            progress.sent,
            progress.interval,
            progress.history,
            progress.held,
        )
        plane, weights = values[self.layout.sources[index]], self.tables.predictors[index]
        parent = (
            None if self.layout.parents[index] == NO_PARENT else held[self.layout.parents[index]]
        )
        mode = ALONE
        if index < len(held):
            symbols = self.quantizer.channel(index, plane, parent, held[index])
            mode = _cheapest_mode(symbols, held[index], parent is None and bool(weights.any()))
        if change:
            interval = interval.narrowed(MODE_COUNTS[mode], MODE_COUNTS[mode + 1])
        if mode == ALONE:
            symbols = self.quantizer.channel(index, plane, parent)
            contexts, codes, history = code_channel(symbols, parent, weights, history)
        elif mode == CHANGED:
            contexts, codes, history = code_changes(symbols, held[index], history)
        if mode != SAME:
            counts = self.tables.cumulative[mode, index]
            interval = interval.narrowed(counts[contexts, codes], counts[contexts, codes + 1])
        return _Progress(interval, history, holding(self.layout, held, index, symbols), index + 1)


def _cheapest_mode(symbols: Symbols, held: Symbols, smooth: bool) -> int:
    """Judged by sums of magnitudes. A channel of a new scene is cheaper alone."""
    plane = symbols.astype(np.int64)
    changed = np.abs(plane - held).sum()
    alone = np.abs(np.diff(plane, axis=0) if smooth else plane - MIDDLE).sum()
    return SAME if changed == 0 else CHANGED if changed <= alone else ALONE
