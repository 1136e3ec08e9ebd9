"""From a frame's strips to its picture. A lost strip shows as it was in the frame before."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcucam_host.bundle import Bundle
from mcucam_host.decoders.lite.strips.fill import filled
from mcucam_host.decoders.lite.strips.held import NOTE_CHOSEN, NOTE_LEVEL, Held, grid
from mcucam_host.decoders.lite.strips.network import PLANES, load_restorer
from mcucam_host.decoders.lite.strips.parameters import NOT_SENT, Parameters
from mcucam_host.decoders.lite.strips.tables import FLAT, LEVELS, Tables
from mcucam_host.decoders.shared.convolutions import prefer_onednn
from mcucam_host.stream.frames import CodedFrame

_ROUNDING = 0.375  # of a step, about as the encoder rounds


class _State(NamedTuple):
    held: Held
    spoilt: bool  # since the key frame, a strip has not parsed


def held_after(frame: CodedFrame, tables: Tables) -> Held | None:
    """None if no encoder wrote this frame, or one that it builds on."""
    down, across = grid(frame.description.size)
    parameters = Parameters.read(frame.description.parameters)

    def advance(strips: tuple[bytes, ...], key: bool, before: _State | None) -> _State:
        held = before.held.copy() if before else Held.blank(down * across)
        failed = held.read(strips, tables, parameters, across, key=key) is None
        return _State(held, failed or bool(before and before.spoilt and not key))

    if frame.step is None:
        return None
    held, spoilt = frame.step.result(advance)
    return None if spoilt or (frame.level or 0) > LEVELS else held


def at_level(held: Held, tables: Tables, level: int) -> Held:
    """About what the encoder would have sent at a lower level."""
    lower, finer = held.copy(), held.notes[..., NOTE_LEVEL] > level
    steps = tables.steps[level, PLANES].astype(np.int32)
    values = np.sign(held.values) * (np.abs(held.values) / steps[:, :FLAT] + _ROUNDING).astype(int)
    values *= steps[:, :FLAT]
    values[..., 0] = np.round(held.values[..., 0] / steps[:, FLAT]) * steps[:, FLAT]
    lower.values[finer], lower.notes[finer, NOTE_LEVEL] = values[finer], level
    return lower


class StripDecoder:
    progressive = True

    def __init__(self, bundle: Bundle) -> None:
        self._tables = Tables.load(bundle)
        self._network = prefer_onednn(load_restorer(bundle))

    def level_of(self, frame: CodedFrame) -> int | None:
        if (held := held_after(frame, self._tables)) is None:
            return None
        levels = held.notes[..., NOTE_LEVEL]
        if not levels.any():
            return None
        return frame.level or min(round(levels[levels > 0].mean()), LEVELS)

    def mask_of(self, frame: CodedFrame, level: int) -> NDArray[np.bool_] | None:
        held = held_after(frame, self._tables)
        background = Parameters.read(frame.description.parameters).background
        if held is None or not (0 < background < level or background == NOT_SENT):
            return None
        return held.notes[:, 0, NOTE_CHOSEN].reshape(grid(frame.description.size)) > 0

    def decode(
        self, frame: CodedFrame, max_level: int | None
    ) -> tuple[NDArray[np.uint8], int] | None:
        held, level = held_after(frame, self._tables), self.level_of(frame)
        if held is None or level is None:
            return None
        if max_level and max_level < level:
            held, level = at_level(held, self._tables, max_level), max_level
        width, height = frame.description.size
        across = grid((width, height))[1]
        if Parameters.read(frame.description.parameters).background == NOT_SENT:
            held = filled(held, across)
        rgb = self._network.picture(held, self._tables, across)
        return np.ascontiguousarray(rgb[:height, :width]), level
