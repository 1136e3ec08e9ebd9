"""Codes frames in several ways, and counts what a detector then finds."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcucam.media.source import Source
from mcucam.vision.accuracy import (
    Floats,
    Indices,
    best_f1,
    interval_90,
    matches,
    saving_at_equal_f1,
)
from mcucam.vision.coders import Coded, Coder
from mcucam.vision.detector import Detector
from mcucam.vision.record import Ladder
from mcucam.vision.samples import Chunk, chunks

log = logging.getLogger(__name__)

NOTABLE_SHORTFALL = 0.05  # of a selector's best F1 from uniform quality's, which users are told of

Coding = Callable[[Chunk], Coded]


def codings(coder: Coder, ladder: Ladder) -> list[Coding]:
    return [partial(coder.code, quality=quality) for quality in ladder]


def originals(chunk: Chunk) -> Coded:
    return [(chunk.frames[index], 0) for index in chunk.picked]


def curve(tallies: Floats) -> tuple[Floats, Floats]:
    """Bytes and F1 by coding, from bytes, matches and objects by frame and coding."""
    size_bytes, matched, objects = tallies.mean(axis=0).T
    return size_bytes, np.divide(2 * matched, objects, np.ones_like(matched), where=objects > 0)


def saving(uniform: Floats, tested: Floats) -> dict[str, Any]:
    """From two ladders' tallies on the same frames, under a report's keys."""

    def on(frames: Indices) -> float | None:
        each = saving_at_equal_f1(curve(uniform[frames]), curve(tested[frames]))
        return each[0] if each else None

    found = saving_at_equal_f1(curve(uniform), curve(tested))
    return {
        "saving_at_equal_f1": found and round(found[0], 4),
        "f1_range": found and [round(f1, 4) for f1 in found[1:]],
        "saving_interval_90": found and interval_90(len(uniform), on),
        "f1_shortfall": round(max(best_f1(curve(uniform)) - best_f1(curve(tested)), 0), 4),
    }


@dataclass(frozen=True)
class Sample:
    """Some frames from one half of a clip."""

    clip: Source
    half: range
    picked: Sequence[int]

    def tallies(
        self,
        detector: Detector,
        ways: Sequence[Coding],
        truths: Sequence[Coding] = (originals,),
        progress: int = logging.DEBUG,
    ) -> Floats:
        """By truth, frame and way of coding: bytes, matches, and objects both found and true.

        Progress is logged at the level `progress`.
        """
        rows = []
        for chunk in chunks(self.clip, self.half, self.picked):
            for versions in zip(*(code(chunk) for code in (*truths, *ways)), strict=True):
                pictures, sizes = zip(*versions, strict=True)
                found = detector.detect_each(pictures)
                coded = list(zip(found, sizes, strict=True))[len(truths) :]
                rows.append(
                    [
                        [(size, matches(own, truth), len(own) + len(truth)) for own, size in coded]
                        for truth in found[: len(truths)]
                    ]
                )
            log.log(progress, "%d of %d frames", len(rows), len(self.picked))
        return np.array(rows, float).swapaxes(0, 1)
