"""Rate-quality plots of an evaluation."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mcucam.measure.evaluate import curve
from mcucam.measure.jpeg import HEADER_BYTES

_MEASURES = {"ms_ssim_db": "MS-SSIM, dB", "psnr_db": "PSNR, dB"}


def plot_evaluation(report: dict[str, Any], path: Path) -> None:
    measures = [measure for measure in _MEASURES if curve(report["levels"], measure)]
    figure = Figure(figsize=(5.2 * len(measures), 4), layout="constrained")
    for column, measure in enumerate(measures, 1):
        axes = figure.add_subplot(1, len(measures), column)
        for label, points, style in (
            (report["codec"], curve(report["levels"], measure), "C0o-"),
            ("JPEG", curve(report["jpeg"], measure), "C1s-"),
            ("JPEG without its header", curve(report["jpeg"], measure, HEADER_BYTES), "C1--"),
        ):
            axes.plot(*zip(*points, strict=True), style, label=label, markersize=4)
        axes.set(xlabel="Bytes a frame", ylabel=_MEASURES[measure], xlim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)
