"""`vision eval`: a detector's F1 against bytes and delay, with a selector and without."""

from __future__ import annotations

import logging
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mcucam.media.source import Source
from mcucam.pictures.macroblocks import widened
from mcucam.vision.accuracy import Floats
from mcucam.vision.coders import Coded, Coder, true_masks
from mcucam.vision.detector import Detector
from mcucam.vision.h264 import Mask
from mcucam.vision.record import Ladder, Quality, Record
from mcucam.vision.samples import Chunk, half_of, with_objects
from mcucam.vision.scoring import NOTABLE_SHORTFALL, Sample, codings, curve, originals, saving
from mcucam.vision.wording import BOUNDS, TRUTHS, Lesson, Truth
from mcucam_host.errors import InputError

log = logging.getLogger(__name__)

FRAMES = 100
LINK_KBPS = 250.0


class _Bound:
    """Codes with each frame's true boxes or accuracy gradients in the selector's place."""

    def __init__(self, lesson: Lesson, coder: Coder, detector: Detector, widening: int) -> None:
        self._lesson = lesson
        self._coder, self._detector, self._widening = coder, detector, widening
        self._last: tuple[Chunk, list[Mask]] | None = None

    def code(self, chunk: Chunk, quality: Quality) -> Coded:
        if self._last is None or self._last[0] is not chunk:
            needs = true_masks(self._lesson, self._coder, self._detector, chunk)
            self._last = chunk, [widened(each, self._widening) for each in needs]
        return self._coder.code(chunk, quality, self._last[1])


def _as_trained(detector: Detector, record: Record) -> Detector:
    if detector.has_chosen_classes or not record.classes:
        return detector
    try:
        return detector.only(record.classes)
    except InputError:
        log.warning(
            "the selector was trained for %s, which are not all classes of %s; scoring every class",
            *(", ".join(record.classes), detector.name),
        )
        return detector


def _warn_unless_it_pays(report: dict[str, Any], record: Record) -> None:
    share, interval = report["saving_at_equal_f1"], report["saving_interval_90"]
    if record.fell_back:
        log.warning("training found no gain, so this selector gives uniform quality")
    elif share is None:
        log.warning("the two curves share no F1, so there is no saving to give; see their points")
    elif share <= 0:
        log.warning(
            "the selector saves nothing here; use uniform quality, or train one on this clip"
        )
    elif interval is None or interval[0] <= 0:
        log.warning("these frames cannot tell this saving from none; use more, or a longer clip")
    if report["f1_shortfall"] >= NOTABLE_SHORTFALL:
        log.warning(
            "the selector's best F1 is %.2f under uniform quality's, and no saving makes up for it",
            report["f1_shortfall"],
        )


def evaluate(
    clip: Source,
    coder: Coder,
    detector: Detector,
    frames: int = FRAMES,
    link_kbps: float = LINK_KBPS,
    *,
    truth: Truth | str = Truth.ORIGINAL,
    bound: bool = False,
) -> dict[str, Any]:
    """On frames from the clip's second half in which the detector finds something.

    Unless the detector has had its classes chosen, those that the selector was trained for count.
    """
    truth, record = Truth(truth), Record.of(coder.bundle)
    (clip, size), detector = clip.at_one_size(), _as_trained(detector, record)
    half = half_of(clip, second=True)
    sample = Sample(clip, half, with_objects(clip, half, detector, frames))
    ladders = {"uniform": coder.uniform, "selected": coder.selected}
    ways = codings(coder, coder.uniform + coder.selected)
    for lesson, key in BOUNDS.items() if bound else ():
        ladders[key] = coder.ladders[0] if record.fell_back else coder.selected
        ideal = _Bound(lesson, coder, detector, record.widening)
        ways += [partial(ideal.code, quality=quality) for quality in ladders[key]]
    high = Quality(coder.high_and_low.chosen, coder.high_and_low.chosen)
    by_truth = sample.tallies(detector, ways, [originals, *codings(coder, (high,))], logging.INFO)

    def points(ladder: Ladder, tallies: Floats) -> list[dict[str, Any]]:
        return [
            {
                **quality._asdict(),
                "bytes_per_frame": round(float(size_bytes), 1),
                "delay_ms": round(8 * float(size_bytes) * coder.frames_at_once / link_kbps, 1),
                "f1": round(float(f1), 4),
            }
            for quality, size_bytes, f1 in zip(ladder, *curve(tallies), strict=True)
        ]

    def results(tallies: Floats) -> dict[str, Any]:
        parts = {}
        for name, ladder in ladders.items():
            parts[name], tallies = tallies[:, : len(ladder)], tallies[:, len(ladder) :]
        found: dict[str, Any] = {name: points(ladders[name], parts[name]) for name in ladders}
        found |= saving(parts["uniform"], parts["selected"])
        for key in BOUNDS.values():
            found[key] = (
                {"selected": found[key], **saving(parts["uniform"], parts[key])} if bound else None
            )
        return found

    truths = {each.value: results(own) for each, own in zip(Truth, by_truth, strict=True)}
    report = {
        "codec": coder.bundle.codec,
        "encoder_id": coder.bundle.encoder_id,
        "detector": detector.name,
        "classes": detector.classes,
        "truth": truth.value,
        "labels": f"model-labelled: the detector's own output on {TRUTHS[truth]}",
        "size": str(size),
        "frames": len(sample.picked),
        "link_kbps": link_kbps,
        "frames_at_once": coder.frames_at_once,
        **truths[truth.value],
        "truths": truths,
    }
    _warn_unless_it_pays(report, record)
    return report


def plot(report: dict[str, Any], path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    sent = "a frame" if report["frames_at_once"] == 1 else f"{report['frames_at_once']} frames"
    delay = f"Time to send {sent} at {report['link_kbps']:g} kbit/s, ms"
    curves = {"Uniform quality": report["uniform"], "With the selector": report["selected"]}
    for lesson, key in BOUNDS.items():
        if report.get(key):
            curves[f"With the true {lesson}"] = report[key]["selected"]
    for axes, key, label in zip(
        figure.subplots(1, 2, sharey=True),
        ("bytes_per_frame", "delay_ms"),
        ("Bytes a frame", delay),
        strict=True,
    ):
        for legend, own in curves.items():
            points = sorted((point[key], point["f1"]) for point in own)
            axes.plot(*zip(*points, strict=True), "o-", label=legend, markersize=4)
        axes.set(xlabel=label, ylabel="F1, model-labelled", title=report["codec"], xlim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    figure.savefig(path, dpi=100)
