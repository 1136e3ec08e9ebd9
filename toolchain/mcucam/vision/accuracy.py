"""F1 against a detector's own output on the originals, and the bytes saved at equal F1."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import isotonic_regression, linear_sum_assignment
from scipy.special import ndtr, stdtrit

from mcucam.vision.detector import Objects, overlaps

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_MIN_OVERLAP = 0.5
_SAME_F1 = 1e-9
_RESAMPLES, _MIN_FRAMES = 1000, 8


def matches(found: Objects, truth: Objects) -> int:
    """The most pairs of one class whose boxes overlap by half, with no object used twice."""
    close = (
        overlaps(torch.from_numpy(found[:, 1:]), torch.from_numpy(truth[:, 1:])).numpy()
        >= _MIN_OVERLAP
    )
    alike = close & (found[:, :1] == truth[:, 0])
    return int(alike[linear_sum_assignment(alike, maximize=True)].sum())


def _log_bytes(sizes: ArrayLike, scores: ArrayLike) -> tuple[Floats, Floats]:
    """F1, made never to fall as bytes rise, and the log of the bytes."""
    order = np.argsort(sizes)
    return isotonic_regression(np.asarray(scores)[order]).x, np.log(sizes)[order]


def _least(wanted: Floats, scores: Floats, logs: Floats) -> Floats:
    """The log of the fewest bytes that reach each F1. Past a flat stretch, more buy nothing."""
    above = np.searchsorted(scores, wanted - _SAME_F1)
    below = np.maximum(above - 1, 0)
    short = (scores[above] - wanted) / np.maximum(scores[above] - scores[below], _SAME_F1)
    return np.asarray(logs[above] - short.clip(0, 1) * (logs[above] - logs[below]))


def saving_at_equal_f1(
    uniform: tuple[ArrayLike, ArrayLike], selected: tuple[ArrayLike, ArrayLike]
) -> tuple[float, float, float] | None:
    """From each curve's bytes and F1: the mean fraction saved, and the F1 that both span."""
    anchor, tested = _log_bytes(*uniform), _log_bytes(*selected)
    low, high = max(anchor[0][0], tested[0][0]), min(anchor[0][-1], tested[0][-1])
    if low > high + _SAME_F1 or high == 0:
        return None
    scores = np.minimum(low + (high - low) * (np.arange(100) + 0.5) / 100, high)
    saved = -np.expm1(np.mean(_least(scores, *tested) - _least(scores, *anchor)))
    return float(saved) + 0.0, float(low), float(high)


def best_f1(curve: tuple[ArrayLike, ArrayLike]) -> float:
    return float(_log_bytes(*curve)[0][-1])


def interval_90(count: int, figure: Callable[[Indices], float | None]) -> list[float] | None:
    """Of a figure from some of `count` frames in time order. None if they are too few to tell.

    Neighbouring frames are alike, so runs of them are resampled whole. The quantiles are moved out
    as Student's t would be, since the runs are few.
    """
    if count < _MIN_FRAMES:
        return None
    runs = round(count**0.5)
    starts = np.random.default_rng(0).integers(count, size=(_RESAMPLES, runs, 1))
    picks = (starts + np.arange(-(-count // runs))).reshape(_RESAMPLES, -1)[:, :count] % count
    found = [value for indices in picks if (value := figure(indices)) is not None]
    if len(found) < _RESAMPLES / 2:
        return None
    tail = ndtr(stdtrit(runs - 1, 0.05) * (runs / (runs - 1)) ** 0.5)
    return [round(float(each), 4) for each in np.quantile(found, [tail, 1 - tail])]
