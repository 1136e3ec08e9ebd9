"""Words that the command line and the library share. It imports nothing heavy."""

from __future__ import annotations

from enum import StrEnum


class Truth(StrEnum):
    """What the detector's output is compared with."""

    ORIGINAL = "original"
    HIGH = "high"  # as in AccMPEG


class Lesson(StrEnum):
    """Which macroblocks a selector learns to pick."""

    BOXES = "boxes"  # those that the detector's objects touch
    GRADIENTS = "gradients"  # those with a large accuracy gradient, as in AccMPEG


# The key in a report of what a selector would save that had learnt each perfectly.
BOUNDS = {Lesson.GRADIENTS: "bound", Lesson.BOXES: "bound_by_boxes"}
TRUTHS = {Truth.ORIGINAL: "the original frames", Truth.HIGH: "the high-quality stream"}


def with_interval(share: float | None, interval: list[float] | None, confidence: str) -> str:
    if share is None or interval is None:
        return "n/a" if share is None else f"{share:.0%}"
    return f"{share:.0%} ({confidence} interval: {interval[0]:.0%} to {interval[1]:.0%})"
