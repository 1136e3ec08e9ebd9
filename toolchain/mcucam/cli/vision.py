"""Commands for cameras that a model watches."""

from __future__ import annotations

import json as json_text
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from mcucam.cli import options
from mcucam.cli.models import Data, Seed
from mcucam.cli.output import print_json, print_table
from mcucam.media.reading import Reading
from mcucam.settings import Settings
from mcucam.support.extras import VISION_MODULES, VISION_REMEDY, require_modules
from mcucam.training.job import Budget
from mcucam.vision.wording import BOUNDS, TRUTHS, Lesson, Truth, with_interval
from mcucam_host.errors import InputError

if TYPE_CHECKING:
    from mcucam.vision.detector import Detector

log = logging.getLogger(__name__)

app = typer.Typer(
    help="Spend bytes where a detector needs them, or adapt a model to a codec.",
    no_args_is_help=True,
)

Clip = Annotated[Path, Argument(metavar="CLIP", help="A video, or a folder of frames.")]
RegionCodec = Annotated[
    str | None, Option("--codec", metavar="h264|lite", help="The codec.", show_default="lite")
]
DetectorName = Annotated[
    str, Option("--detector", metavar="NAME|DIR", help="A Hugging Face name, or a model's folder.")
]
DetectorSide = Annotated[
    int | None,
    Option(
        min=32,
        max=2160,
        metavar="PIXELS",
        help="The shorter side of the picture that the detector is given.",
        show_default="the frame's own, or 400 if that is more",
    ),
]
_CLASSES = "Those that count, by name or number, as in person,car; or all."
_DETR = "facebook/detr-resnet-50"


def _require_extra() -> None:
    require_modules("`mcucam vision`", VISION_MODULES, VISION_REMEDY)


def _detector(name: str, side: int | None, classes: list[str] | None) -> Detector:
    from mcucam.vision.detector import Detector

    detector = Detector.load(name, side)
    return detector.only(classes) if classes else detector


def _check_positive(name: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} {value:g} is out of range; give a number above 0")


@app.command()
def train(
    clips: Annotated[
        list[Path], Argument(metavar="CLIP...", help="It learns from each one's first half.")
    ],
    out: Annotated[Path, Option(metavar="BUNDLE", help="A new folder for the bundle.")],
    codec: RegionCodec = None,
    model: options.Model = None,
    detector: DetectorName = _DETR,
    detector_side: DetectorSide = None,
    classes: Annotated[
        list[str] | None, Option(metavar="LIST", help=_CLASSES, show_default="all")
    ] = None,
    frames: Annotated[int, Option(min=1, max=2000, metavar="N", help="From each clip.")] = 80,
    steps: Annotated[int, Option(min=1, metavar="N", help="Of fitting.")] = 3000,
    size: options.FrameSize = None,
    fit: options.FitOption = None,
    seed: Seed = 0,
    credit: Annotated[str, Option(help="The clips' source and licence, for the model card.")] = "",
    learn_from: Annotated[
        Lesson, Option(help="The objects' boxes, or accuracy gradients as in AccMPEG.")
    ] = Lesson.BOXES,
) -> None:
    """Fit a selector to what a detector needs, and write a bundle with it."""
    _require_extra()
    from mcucam.media.source import Source
    from mcucam.vision.coders import open_coder
    from mcucam.vision.record import Record
    from mcucam.vision.train import train as train_selector
    from mcucam_host.bundle import check_free

    check_free(out)
    sources, coder = (
        [Source.open(clip, options.size_or_none(size), reading=Reading(fit)) for clip in clips],
        open_coder(codec, model),
    )
    bundle = train_selector(
        sources,
        coder,
        _detector(detector, detector_side, classes),
        out,
        frames=frames,
        steps=steps,
        seed=seed,
        credit=credit,
        learn_from=learn_from,
    )
    log.info("wrote %s, encoder id %s; use it with --model", bundle.path, bundle.encoder_id)
    if bundle.codec == "lite" and not (record := Record.of(bundle)).fell_back:
        pairs = ", ".join(f"{level} and {rest}" for level, rest in record.qualities)
        log.info("pair --level and --background-level as %s", pairs)
        if not record.qualities[0].background:
            log.info("with --background-level 0, what the selector passes over is not sent at all")


@app.command("eval")
def eval_(
    clip: Clip,
    codec: RegionCodec = None,
    model: options.Model = None,
    detector: DetectorName = _DETR,
    detector_side: DetectorSide = None,
    classes: Annotated[
        list[str] | None, Option(metavar="LIST", help=_CLASSES, show_default="the selector's")
    ] = None,
    truth: Annotated[
        Truth, Option(help="The detector's output on the original, or at uniform high quality.")
    ] = Truth.ORIGINAL,
    bound: Annotated[
        bool,
        Option("--bound", help="Also put the true gradients and boxes in the selector's place."),
    ] = False,
    frames: Annotated[int, Option(min=1, max=10_000, metavar="N", help="To score.")] = 100,
    size: options.FrameSize = None,
    fit: options.FitOption = None,
    link_kbps: Annotated[float, Option(metavar="RATE", help="For the delay, in kbit/s.")] = 250,
    out: Annotated[Path | None, Option(metavar="DIR", help="For f1.png and vision.json.")] = None,
    json: options.Json = False,
) -> None:
    """Measure a detector's F1 against bytes and delay, with the selector and at uniform quality."""
    _require_extra()
    from mcucam.media.source import Source
    from mcucam.vision.coders import open_coder
    from mcucam.vision.evaluate import evaluate, plot
    from mcucam_host.support.atomic import check_writable, new_files

    _check_positive("--link-kbps", link_kbps)
    source = Source.open(clip, options.size_or_none(size), reading=Reading(fit))
    coder = open_coder(codec, model)
    if out is not None:
        check_writable(out / "vision.json")
    judge = _detector(detector, detector_side, classes)
    report = evaluate(source, coder, judge, frames, link_kbps, truth=truth, bound=bound)
    if out is not None:
        with new_files(out) as folder:
            plot(report, folder / "f1.png")
            (folder / "vision.json").write_text(json_text.dumps(report, indent=2) + "\n")
    if json:
        print_json(report)
        return
    print_table(
        ("Chosen", "Background", "Bytes a frame", "Delay, ms", "F1, model-labelled"),
        [
            (
                p["chosen"],
                p["background"],
                f"{p['bytes_per_frame']:,.0f}",
                f"{p['delay_ms']:,.0f}",
                f"{p['f1']:.3f}",
            )
            for p in report["uniform"] + report["selected"]
        ],
    )
    rows = [("Classes", ", ".join(report["classes"] or ["all"])), ("Frames", report["frames"])]
    for each in sorted(Truth, key=lambda each: each != truth):
        found = report["truths"][each.value]
        rows.append((f"Bytes saved at equal F1, against {TRUTHS[each]}", _saved(found)))
        if bound:
            rows += [
                (f"  with the true {name}", _saved(found[key])) for name, key in BOUNDS.items()
            ]
    print_table(("", ""), rows)


def _saved(found: dict[str, Any]) -> str:
    return with_interval(found["saving_at_equal_f1"], found["saving_interval_90"], "90%")


@app.command()
def encode(
    clip: Clip,
    out: Annotated[Path, Option(metavar="FILE", help="An .mp4, an .mkv or a bare .h264.")],
    codec: Annotated[
        str, Option(metavar="h264", help="For lite, see `encode --background-level`.")
    ] = "h264",
    model: options.Model = None,
    high_qp: Annotated[
        int, Option(min=1, max=51, metavar="QP", help="For the chosen macroblocks.")
    ] = 30,
    low_qp: Annotated[
        int | None,
        Option(min=1, max=51, metavar="QP", help="For the rest.", show_default="as training chose"),
    ] = None,
    frames: options.Frames = None,
    size: options.FrameSize = None,
    fit: options.FitOption = None,
) -> None:
    """Encode H.264, with high quality only where the selector asks for it."""
    from mcucam.media.source import Source
    from mcucam.vision.coders import open_bundle
    from mcucam.vision.encode import encode as encode_clip

    if codec != "h264":
        raise InputError(
            "this writes only h264; for lite, use `mcucam encode --background-level 2`"
        )
    source = Source.open(clip, options.size_or_none(size), frames, reading=Reading(fit))
    encode_clip(source, open_bundle(codec, model), out, high_qp, low_qp)
    log.info("wrote %s: %s bytes", out, f"{out.stat().st_size:,}")


@app.command()
def adapt(
    data: Data,
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the model.")],
    network: Annotated[
        str, Option(metavar="NAME|DIR", help="A classifier or a segmentation model.")
    ] = "microsoft/resnet-50",
    labels: Annotated[
        Path | None,
        Option(
            metavar="FILE|DIR",
            help="A CSV of photo and class, or a folder of PNG masks.",
            show_default="the model's own output",
        ),
    ] = None,
    codec: options.Codec = None,
    level: options.Level = None,
    model: options.Model = None,
    minutes: Annotated[float, Option(metavar="M", help="Time to train for.")] = 10,
    steps: Annotated[int | None, Option(min=1, metavar="N", help="In place of --minutes.")] = None,
    side: Annotated[
        int, Option(min=32, max=1024, metavar="PIXELS", help="Of the square crops.")
    ] = 224,
    crops: Annotated[
        int, Option(min=1, max=64, metavar="N", help="Scored from each held-out photo.")
    ] = 12,
    seed: Seed = 0,
    json: options.Json = False,
) -> None:
    """Fine-tune a vision model on pictures that went through a codec. Run it again to resume."""
    _require_extra()
    from mcucam.vision.adapt import Job
    from mcucam.vision.adapt_pretrained import adapt_pretrained
    from mcucam_host.bundle import check_free

    _check_positive("--minutes", minutes)
    settings, checkpoint = Settings.choose(codec, model, level), Path(f"{out.resolve()}.checkpoint")
    check_free(out)
    job = Job(settings, Budget(minutes, steps), checkpoint, side, crops, seed)
    report = adapt_pretrained(network, data, labels, out, job)
    if json:
        print_json(report)
        return
    rows = [
        ("Labels", report["labels"]),
        ("Accuracy on the originals", f"{report['accuracy_original']:.1%}"),
        ("Through the codec, before", f"{report['accuracy_before']:.1%}"),
        ("Through the codec, after", f"{report['accuracy_after']:.1%}"),
        (
            "Of the loss, won back",
            with_interval(report["recovered"], report["recovered_interval_95"], "95%"),
        ),
    ]
    print_table(("", ""), rows)
    log.info("wrote %s", out)
