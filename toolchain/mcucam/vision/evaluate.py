"""`vision eval`: a detector's F1 against bytes and delay, with a selector and without."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mcucam.media.source import Source
from mcucam.vision.accuracy import Floats, matches, saving_at_equal_f1
from mcucam.vision.coders import Coder
from mcucam.vision.detector import Detector
from mcucam.vision.samples import chunks, half_of, with_objects

log = logging.getLogger(__name__)

FRAMES = 36
LINK_KBPS = 250.0
_RESAMPLES = 500


def _curve(tallies: Floats) -> tuple[Floats, Floats]:
    """Bytes and F1 by quality, from bytes, matches and objects by frame and quality."""
    size_bytes, matched, objects = tallies.mean(axis=0).T
    return size_bytes, 2 * matched / objects


def _saving(tallies: Floats, uniform: int) -> tuple[float, float, float] | None:
    return saving_at_equal_f1(_curve(tallies[:, :uniform]), _curve(tallies[:, uniform:]))


def evaluate(
    clip: Source,
    coder: Coder,
    detector: Detector,
    frames: int = FRAMES,
    link_kbps: float = LINK_KBPS,
) -> dict[str, Any]:
    """On frames from the clip's second half in which the detector finds something."""
    clip, size = clip.at_one_size()
    half, qualities, rows = half_of(clip, second=True), (*coder.uniform, *coder.selected), []
    picked = with_objects(clip, half, detector, frames)
    for chunk in chunks(clip, half, picked):
        coded = [coder.code(chunk, quality) for quality in qualities]
        for index, versions in zip(chunk.picked, zip(*coded, strict=True), strict=True):
            truth = detector.detect(chunk.frames[index])
            found = [(detector.detect(rgb), size_bytes) for rgb, size_bytes in versions]
            rows.append(
                [(n, matches(objects, truth), len(objects) + len(truth)) for objects, n in found]
            )
        log.info("%d of %d frames", len(rows), len(picked))
    tallies, uniform, rng = np.array(rows, float), len(coder.uniform), np.random.default_rng(0)
    saving = _saving(tallies, uniform)
    others = [
        s[0]
        for _ in range(_RESAMPLES)
        if (s := _saving(rng.choice(tallies, len(tallies)), uniform))
    ]
    points = [
        {
            **quality._asdict(),
            "bytes_per_frame": round(size_bytes, 1),
            "delay_ms": round(8 * size_bytes * coder.frames_at_once / link_kbps, 1),
            "f1": round(f1, 4),
        }
        for quality, size_bytes, f1 in zip(qualities, *_curve(tallies), strict=True)
    ]
    return {
        "codec": coder.bundle.codec,
        "encoder_id": coder.bundle.encoder_id,
        "detector": detector.name,
        "labels": "model-labelled: the detector's own output on the original frames",
        "size": str(size),
        "frames": len(picked),
        "link_kbps": link_kbps,
        "frames_at_once": coder.frames_at_once,
        "uniform": points[:uniform],
        "selected": points[uniform:],
        "saving_at_equal_f1": saving and round(saving[0], 4),
        "f1_range": saving and [round(f1, 4) for f1 in saving[1:]],
        "saving_interval_90": np.quantile(others, [0.05, 0.95]).round(4).tolist()
        if saving and others
        else None,
    }


def plot(report: dict[str, Any], path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    sent = "a frame" if report["frames_at_once"] == 1 else f"{report['frames_at_once']} frames"
    delay = f"Time to send {sent} at {report['link_kbps']:g} kbit/s, ms"
    for axes, key, label in zip(
        figure.subplots(1, 2, sharey=True),
        ("bytes_per_frame", "delay_ms"),
        ("Bytes a frame", delay),
        strict=True,
    ):
        for name, legend in (("uniform", "Uniform quality"), ("selected", "With the selector")):
            points = sorted((point[key], point["f1"]) for point in report[name])
            axes.plot(*zip(*points, strict=True), "o-", label=legend, markersize=4)
        axes.set(xlabel=label, ylabel="F1, model-labelled", title=report["codec"], xlim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    figure.savefig(path, dpi=100)
