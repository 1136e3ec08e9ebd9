"""The context model in NumPy, and fitting its tables. docs/stream-format.md specifies it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcucam_host.entropy import (
    ACTIVITY_THRESHOLDS,
    CONTEXTS,
    MIDDLE,
    PREDICTOR_ONE,
    PROBABILITY_BITS,
    SYMBOLS,
    EntropyTables,
)

Ints = NDArray[np.int64]
# How many observations' worth of the channel's overall shape each context starts with.
_PRIOR_WEIGHT = 24


def _predictor_inputs(plane: Ints) -> Ints:
    """Left, up, up-left, up-right and 1, along a new last axis. Any leading axes are kept."""
    rows_above = np.roll(plane, 1, axis=-2)
    left, up = np.roll(plane, 1, axis=-1), rows_above
    up_left, up_right = np.roll(rows_above, 1, axis=-1), np.roll(rows_above, -1, axis=-1)
    left[..., 0] = up_left[..., 0] = up[..., 0]
    up_right[..., -1] = up[..., -1]
    left[..., 0, 0] = MIDDLE
    up[..., 0, :] = up_left[..., 0, :] = up_right[..., 0, :] = left[..., 0, :]
    return np.stack([left, up, up_left, up_right, np.ones_like(plane)], axis=-1)


def contexts_and_codes(
    symbols: NDArray[np.uint8], predictors: NDArray[np.int16]
) -> Iterator[tuple[Ints, Ints]]:
    """For each channel along the first axis, every position's context and the code it sends."""
    history = np.zeros(symbols.shape[1:], np.int64)
    for plane, weights in zip(symbols.astype(np.int64), predictors, strict=False):
        fine = (_predictor_inputs(plane) @ weights).clip(0, PREDICTOR_ONE * (SYMBOLS - 1))
        predicted = (fine + PREDICTOR_ONE // 2) // PREDICTOR_ONE
        lean, miss = fine - predicted * PREDICTOR_ONE, plane - predicted
        e = np.pad(np.abs(miss), [(0, 0)] * (plane.ndim - 2) + [(1, 0), (1, 1)])
        nearby = 2 * (e[..., 1:, :-2] + e[..., :-1, 1:-1]) + e[..., :-1, :-2] + e[..., :-1, 2:]
        activity_class = np.searchsorted(ACTIVITY_THRESHOLDS, 4 * nearby + history, side="right")
        yield (
            2 * activity_class + (np.abs(lean) >= PREDICTOR_ONE // 4),
            (MIDDLE + np.where(lean < 0, -miss, miss)) % SYMBOLS,
        )
        history = np.minimum(3 * history // 4 + 8 * np.abs(miss), 255)


def fit_tables(latents: NDArray[np.uint8]) -> EntropyTables:
    """Fit to symbols by picture, channel, row and column. Every symbol stays codable."""
    channels = latents.swapaxes(0, 1)
    predictors = np.stack([_fit_predictor(planes.astype(np.int64)) for planes in channels])
    cumulative = []
    for contexts, codes in contexts_and_codes(channels, predictors):
        seen = np.bincount((contexts * SYMBOLS + codes).ravel(), minlength=CONTEXTS * SYMBOLS)
        cumulative.append(_cumulative_counts(seen.reshape(CONTEXTS, SYMBOLS)))
    return EntropyTables(predictors, np.stack(cumulative))


def _fit_predictor(planes: Ints) -> NDArray[np.int16]:
    neighbours = _predictor_inputs(planes)[..., :4].reshape(-1, 4) - MIDDLE
    targets = planes.ravel() - MIDDLE
    # Busy areas would rule a plain least-squares fit, though most symbols lie in calm ones.
    trust = 1 / (1 + np.abs(np.diff(neighbours, axis=1)).sum(axis=1))
    gram = neighbours.T @ (neighbours * trust[:, None]) + np.eye(4)
    weights = np.linalg.solve(gram, neighbours.T @ (targets * trust)).clip(-2, 2)
    fixed = np.round(weights * PREDICTOR_ONE)
    offset = np.average(PREDICTOR_ONE * targets - neighbours @ fixed, weights=trust)
    bias = round(offset) + MIDDLE * (PREDICTOR_ONE - fixed.sum())
    return np.append(fixed, bias).astype(np.int16)


def _cumulative_counts(seen: Ints) -> NDArray[np.uint16]:
    overall = seen.sum(axis=0) + 1 / (1 + np.abs(np.arange(SYMBOLS) - MIDDLE))
    smoothed = seen + _PRIOR_WEIGHT * overall / overall.sum()
    total = 1 << PROBABILITY_BITS
    shares = smoothed / smoothed.sum(axis=1, keepdims=True)
    counts = 1 + (shares * (total - SYMBOLS)).astype(np.int64)
    counts[np.arange(CONTEXTS), counts.argmax(axis=1)] += total - counts.sum(axis=1)
    return np.pad(counts.cumsum(axis=1), [(0, 0), (1, 0)]).astype(np.uint16)
