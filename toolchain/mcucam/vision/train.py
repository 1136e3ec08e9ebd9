"""`vision train`: fits a selector to what a detector needs, and tunes it."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mcucam.media.source import Source
from mcucam.training.card import plain_text
from mcucam.vision.coders import Coder, true_masks
from mcucam.vision.detector import Detector
from mcucam.vision.fitting import Example, fit
from mcucam.vision.samples import REMEDY, chunks, half_of, having_objects, nothing, spread
from mcucam.vision.scoring import NOTABLE_SHORTFALL, Sample
from mcucam.vision.tuning import Savings, pays, tune
from mcucam.vision.wording import Lesson, with_interval
from mcucam_host.bundle import MODEL_CARD, Bundle, write_bundle
from mcucam_host.errors import InputError

log = logging.getLogger(__name__)

FRAMES, STEPS = 80, 3000
_HEADING = "## Selector"
_RUNS, _KEPT_BACK = 6, (1, 4)  # of the frames that have objects


def _split(clip: Source, detector: Detector, frames: int) -> tuple[Sample, Sample]:
    """The first half's frames to fit to, and those kept back for the choices."""
    half = half_of(clip, second=False)
    tried = spread(half, frames)
    found = having_objects(clip, half, detector, tried)
    runs = np.array_split(found, _RUNS)
    kept = [int(index) for n in _KEPT_BACK for index in runs[n]]
    fitted = [index for index in tried if index not in kept]
    return Sample(clip, half, fitted), Sample(clip, half, kept or found)


def _examples(
    sample: Sample, coder: Coder, detector: Detector, lesson: Lesson
) -> Iterator[Example]:
    log.info("taking the detector's %s in %s", lesson, sample.clip.name)
    for chunk in chunks(sample.clip, sample.half, sample.picked):
        masks = true_masks(lesson, coder, detector, chunk)
        for index, mask in zip(chunk.picked, masks, strict=True):
            yield chunk.frames[index], torch.from_numpy(mask).float()


def _card(start: Bundle, record: dict[str, Any], paid: bool) -> str:
    path = start.path / MODEL_CARD
    if start.codec == "h264":
        head = (
            "# Model card: h264\n\nIt chooses the macroblocks that H.264 codes at high quality.\n"
        )
    else:
        head = path.read_text(encoding="utf-8").split(f"\n{_HEADING}")[0] if path.is_file() else ""
    limit = (
        "It knows only those scenes. In others it may pass over what a detector needs."
        if paid
        else "Training found no gain in those scenes, so this bundle gives uniform quality."
    )
    return (
        f"{head}\n{_HEADING}\n\n"
        f"Fitted to the {record['learnt_from']} of {plain_text(record['detector'])}, "
        f"on {record['frames']} model-labelled frames\n"
        f"from the first half of {plain_text(', '.join(record['clips']))}.\n"
        f"Source: {plain_text(record['credit']) or 'not stated.'}\n"
        f"Classes: {plain_text(', '.join(record['classes'] or ['all']))}.\n\n{limit}\n"
    )


def _saved(sample: Sample, found: dict[str, Any]) -> str:
    saved = with_interval(found["saving_at_equal_f1"], found["saving_interval_90"], "90%")
    if found["f1_shortfall"] >= NOTABLE_SHORTFALL:
        saved += f", but its best F1 is {found['f1_shortfall']:.2f} under uniform quality's"
    return f"on {len(sample.picked)} frames kept back from {sample.clip.name}, it saves {saved}"


def _tell(samples: Sequence[Sample], savings: Savings) -> None:
    for sample, found in zip(samples, savings, strict=True):
        if (interval := found["saving_interval_90"]) and interval[0] > 0:
            costs_f1 = found["f1_shortfall"] >= NOTABLE_SHORTFALL
            log.log(logging.WARNING if costs_f1 else logging.INFO, "%s", _saved(sample, found))
        else:
            log.warning(
                "%s; a gain there is not certain, so check it with `mcucam vision eval`",
                _saved(sample, found),
            )


def train(
    clips: Sequence[Source],
    coder: Coder,
    detector: Detector,
    out: Path,
    *,
    frames: int = FRAMES,
    steps: int = STEPS,
    seed: int = 0,
    credit: str = "",
    learn_from: Lesson | str = Lesson.BOXES,
) -> Bundle:
    """Learns from `frames` of each clip's first half, and writes a bundle with the selector.

    If that saves no bytes, the bundle gives uniform quality, and a warning says so.
    """
    detector, lesson = detector.rough(), Lesson(learn_from)
    splits = [_split(clip.at_one_size()[0], detector, frames) for clip in clips]
    if not (checks := [kept for _, kept in splits if kept.picked]):
        raise InputError(
            f"{detector.name} finds {nothing(detector)} in the first half of "
            f"{', '.join(clip.name for clip in clips)}; {REMEDY}"
        )
    examples = [each for own, _ in splits for each in _examples(own, coder, detector, lesson)]
    log.info("fitting the selector")
    fitted = fit(start := coder.bundle, examples, steps, seed)
    choices, savings = tune(fitted, coder, checks, detector)
    if paid := pays(savings):
        _tell(checks, savings)
    else:
        log.warning(
            "the selector shows no clear gain (%s), so this bundle falls back to uniform quality; "
            "try other --classes, or more --frames",
            "; ".join(map(_saved, checks, savings)),
        )
        # h264 falls back by its QPs. lite's levels are the user's, so it does by its mask.
        threshold = choices.threshold if start.codec == "h264" else 0
        choices = replace(choices, threshold=threshold, qualities=coder.uniform)
    record = {
        "detector": detector.name,
        "classes": detector.classes,
        "learnt_from": lesson.value,
        "clips": [Path(clip.name).name for clip in clips],
        "frames": len(examples),
        "credit": credit,
        **asdict(choices),
    }
    files, details = fitted(choices.threshold, choices.widening), {**start.details}
    return write_bundle(
        out, start.codec, files, details | {"selector": record}, _card(start, record, paid)
    )
