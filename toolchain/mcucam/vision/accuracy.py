"""F1 against a detector's own output on the originals, and the bytes saved at equal F1."""

from __future__ import annotations

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import isotonic_regression, linear_sum_assignment

from mcucam.vision.detector import Objects, overlaps

Floats = NDArray[np.float64]

_MIN_OVERLAP = 0.5


def matches(found: Objects, truth: Objects) -> int:
    """The most pairs of one class whose boxes overlap by half, with no object used twice."""
    close = (
        overlaps(torch.from_numpy(found[:, 1:]), torch.from_numpy(truth[:, 1:])).numpy()
        >= _MIN_OVERLAP
    )
    alike = close & (found[:, :1] == truth[:, 0])
    return int(alike[linear_sum_assignment(alike, maximize=True)].sum())


def _smoothed(sizes: ArrayLike, scores: ArrayLike) -> tuple[Floats, Floats]:
    """F1, made never to fall as bytes rise, and the log of the bytes at each of its values."""
    order = np.argsort(sizes)
    logs, fit = np.log(sizes)[order], isotonic_regression(np.asarray(scores)[order]).x
    levels = np.unique(fit)
    return levels, np.array([logs[fit == level].mean() for level in levels])


def saving_at_equal_f1(
    uniform: tuple[ArrayLike, ArrayLike], selected: tuple[ArrayLike, ArrayLike]
) -> tuple[float, float, float] | None:
    """From each curve's bytes and F1: the mean fraction saved, and the F1 that both span."""
    anchor, tested = _smoothed(*uniform), _smoothed(*selected)
    low, high = max(anchor[0][0], tested[0][0]), min(anchor[0][-1], tested[0][-1])
    if low > high:
        return None
    scores = np.linspace(low, high, 101)
    return (
        -float(np.expm1(np.mean(np.interp(scores, *tested) - np.interp(scores, *anchor)))),
        float(low),
        float(high),
    )
