"""Chooses a fitted selector's qualities, threshold and widening, by what each saves."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from mcucam.pictures.macroblocks import WIDENING
from mcucam.vision.coders import Coder, open_coder
from mcucam.vision.detector import Detector
from mcucam.vision.fitting import Fitted
from mcucam.vision.record import Ladder
from mcucam.vision.scoring import NOTABLE_SHORTFALL, Sample, codings, saving
from mcucam_host.bundle import write_bundle

log = logging.getLogger(__name__)

_MIN_GAIN = 0.05
_MAX_SHORTFALL = 0.1  # of the best F1, from uniform quality's
_THRESHOLDS = (0.8, 0.5)

Savings = list[dict[str, Any]]  # for each sample, under a report's keys


@dataclass(frozen=True)
class Choices:
    threshold: float
    widening: int
    qualities: Ladder


def _mean(savings: Savings, shares: Iterable[float | None]) -> float:
    """By the samples' frames. Curves that do not meet count as a loss of everything."""
    weights = [each["frames"] for each in savings]
    return fmean([-1 if share is None else share for share in shares], weights)


def _mean_shortfall(savings: Savings) -> float:
    return _mean(savings, (each["f1_shortfall"] for each in savings))


def _mean_saving(savings: Savings) -> float:
    """Bytes saved only at a low F1 are no gain, and count as a loss of everything."""
    if _mean_shortfall(savings) > _MAX_SHORTFALL:
        return -1
    return _mean(savings, (each["saving_at_equal_f1"] for each in savings))


def pays(savings: Savings) -> bool:
    """The best of several noisy figures leans high, so it must outweigh the loss that it risks."""
    lowest = ((each["saving_interval_90"] or [each["saving_at_equal_f1"]])[0] for each in savings)
    return _mean_saving(savings) >= max(_MIN_GAIN, -_mean(savings, lowest))


def merit(savings: Savings) -> tuple[bool, float]:
    """A gain at no notable cost in the best F1 comes before a larger one at such a cost."""
    return pays(savings) and _mean_shortfall(savings) < NOTABLE_SHORTFALL, _mean_saving(savings)


def _made_safe(choices: Choices) -> Choices:
    """With no background a miss loses the object, so the mask is then always the widest.

    The frames kept back cannot show that risk, since the selector has seen their objects.
    """
    if choices.qualities[0].background:
        return choices
    return replace(choices, threshold=min(_THRESHOLDS), widening=WIDENING)


def tune(
    fitted: Fitted, start: Coder, samples: Sequence[Sample], detector: Detector
) -> tuple[Choices, Savings]:
    """One choice at a time. The samples' frames had no part in the fit."""
    uniform = [each.tallies(detector, codings(start, start.uniform))[0] for each in samples]

    @cache
    def savings(choices: Choices) -> Savings:
        files = fitted(choices.threshold, choices.widening)
        details = {**start.bundle.details, "selector": {"widening": choices.widening}}
        with TemporaryDirectory() as folder:
            bundle = write_bundle(Path(folder, "trial"), start.bundle.codec, files, details, "")
            ways = codings(open_coder(None, bundle.path), choices.qualities)
            found = [
                saving(anchor, sample.tallies(detector, ways)[0]) | {"frames": len(sample.picked)}
                for anchor, sample in zip(uniform, samples, strict=True)
            ]
        pairs = ", ".join(f"{chosen}/{rest}" for chosen, rest in choices.qualities)
        log.info(
            "threshold %g, widening %d and qualities %s save %.0f%%, and the best F1 is %.2f lower",
            *(choices.threshold, choices.widening, pairs),
            100 * _mean(found, (each["saving_at_equal_f1"] for each in found)),
            _mean_shortfall(found),
        )
        return found

    best = Choices(_THRESHOLDS[0], start.widenings[0], start.ladders[0])
    options: dict[str, Sequence[Any]] = {
        "qualities": start.ladders,
        "widening": start.widenings,
        "threshold": _THRESHOLDS,
    }
    for name, values in options.items():
        trials = [_made_safe(replace(best, **{name: value})) for value in values]
        best = max(trials, key=lambda each: merit(savings(each)))
    return best, savings(best)
