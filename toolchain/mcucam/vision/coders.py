"""The two codecs that can vary their quality by region, as `train` and `eval` use them."""

from __future__ import annotations

import io
from collections.abc import Sequence
from fractions import Fraction
from itertools import zip_longest
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from mcucam.codecs.lite.selector import FEATURES
from mcucam.codecs.lite.strips.reference import Reference as StripsReference
from mcucam.codecs.shared.latent.coder import Selection
from mcucam.encode import HostEncoder
from mcucam.pictures.macroblocks import WIDENING
from mcucam.settings import Settings
from mcucam.vision import h264
from mcucam.vision.detector import Detector, Rgb
from mcucam.vision.h264 import Mask
from mcucam.vision.record import Ladder, Quality, Record
from mcucam.vision.samples import CHUNK_FRAMES, Chunk
from mcucam.vision.selector import Selector
from mcucam.vision.wording import Lesson
from mcucam_host.bundle import Bundle, shipped_folder
from mcucam_host.decoders.lite import in_strips
from mcucam_host.decoders.shared.convolutions import in_float32
from mcucam_host.errors import InputError
from mcucam_host.pictures import PictureDecoder
from mcucam_host.stream.recording import STILLS_FRAMES_PER_S, StreamParser

# Each picked frame of a chunk as it is decoded, and the bytes that a frame takes there.
Coded = list[tuple[Rgb, float]]

# For chosen macroblocks. They leave out the high quality, which would score 1 against itself.
_QPS, _LEVELS = (26, 32, 38, 43, 47), (2, 3, 5, 8, 12)
_GAPS = (10, 5, 16)  # from a chosen macroblock's QP to the background's


def _ladder(chosen: Sequence[int], background: Sequence[int] = ()) -> Ladder:
    return tuple(map(Quality, chosen, background or chosen))


class Coder(Protocol):
    bundle: Bundle
    frames_at_once: int  # that are sent together
    high_and_low: Quality  # between which accuracy gradients are taken
    uniform: Ladder
    selected: Ladder  # as training chose it
    # What training chooses among. The first ladder stands for a bundle that does not say.
    ladders: tuple[Ladder, ...]
    widenings: tuple[int, ...]

    def code(self, chunk: Chunk, quality: Quality, masks: Sequence[Mask] = ()) -> Coded:
        """`masks`, one for each picked frame, take the selector's place."""


class H264Coder:
    frames_at_once = CHUNK_FRAMES
    high_and_low = Quality(30, 40)
    uniform = _ladder((*_QPS, h264.MAX_QP))
    ladders = tuple(_ladder(_QPS, [min(qp + gap, h264.MAX_QP) for qp in _QPS]) for gap in _GAPS)
    widenings: tuple[int, ...] = (2, WIDENING)

    def __init__(self, bundle: Bundle) -> None:
        self.bundle, self._selector = bundle, Selector.load(bundle)
        self.selected = Record.of(bundle).qualities or self.ladders[0]
        self._last: tuple[Chunk, list[Mask]] | None = None

    def _masks(self, chunk: Chunk) -> list[Mask]:
        if self._last is None or self._last[0] is not chunk:
            self._last = chunk, [self._selector.choose(rgb) for rgb in chunk.frames]
        return self._last[1]

    def code(self, chunk: Chunk, quality: Quality, masks: Sequence[Mask] = ()) -> Coded:
        file, rate = io.BytesIO(), Fraction(STILLS_FRAMES_PER_S)
        nearest = np.abs(np.subtract.outer(range(len(chunk.frames)), chunk.picked)).argmin(axis=1)
        each = [masks[n] for n in nearest] if masks else self._masks(chunk)
        size_bytes = h264.write(file, zip(chunk.frames, each, strict=True), *quality, rate, "h264")
        decoded = list(h264.read(io.BytesIO(file.getvalue())))
        return [(decoded[index], size_bytes / len(decoded)) for index in chunk.picked]


class LiteCoder:
    frames_at_once = 1
    high_and_low = Quality(16, 2)
    uniform = _ladder((1, *_LEVELS))
    ladders = tuple(_ladder(_LEVELS, rest) for rest in ((1, 1, 1, 2, 3), (1, 2, 3, 4, 6)))
    widenings: tuple[int, ...] = (2, WIDENING)  # a wider mask would take more of the device's RAM

    def __init__(self, bundle: Bundle) -> None:
        self.bundle, self._decoder = bundle, PictureDecoder(bundle)
        if in_strips(bundle):
            self.ladders += (tuple(Quality(level, 0) for level in (1, *_LEVELS)),)
        self.selected = Record.of(bundle).qualities or self.ladders[0]
        self._streams: dict[tuple[Quality, bool], tuple[HostEncoder, StreamParser]] = {}

    def code(self, chunk: Chunk, quality: Quality, masks: Sequence[Mask] = ()) -> Coded:
        if (key := (quality, bool(masks))) not in self._streams:
            background = None if quality.chosen == quality.background else quality.background
            settings = Settings.choose(
                model=self.bundle.path, level=quality.chosen, background_level=background
            )
            self._streams[key] = HostEncoder(settings), StreamParser()
        (encoder, parser), results = self._streams[key], []
        for index, mask in zip_longest(chunk.picked, masks):
            if mask is not None:
                _impose(mask, encoder.reference)
            (frame,) = parser.feed(encoder.encode(chunk.frames[index]))
            with in_float32():
                picture = self._decoder.decode(frame)
            assert picture is not None
            results.append((picture.rgb, float(frame.wire_bytes)))
        return results


def _impose(mask: Mask, reference: Any) -> None:
    if isinstance(reference, StripsReference):
        reference.choose = lambda _: mask
    else:
        selection = reference.coder.selection
        reference.coder.selection = Selection(selection.level, FEATURES, lambda _: mask)


def true_masks(lesson: Lesson, coder: Coder, detector: Detector, chunk: Chunk) -> list[Mask]:
    """For each picked frame, what a selector should pick, before any widening."""
    originals = [chunk.frames[index] for index in chunk.picked]
    if lesson == Lesson.BOXES:
        return [detector.covered(rgb) for rgb in originals]
    highs, lows = (coder.code(chunk, Quality(each, each)) for each in coder.high_and_low)
    return [
        detector.needs(rgb, high, low)
        for rgb, (high, _), (low, _) in zip(originals, highs, lows, strict=True)
    ]


CODERS = {"h264": H264Coder, "lite": LiteCoder}


def open_bundle(codec: str | None, model: Path | None) -> Bundle:
    """The user's, or else the shipped one."""
    bundle = Bundle.open(model) if model else None
    name = codec or (bundle.codec if bundle else "lite")
    if name not in CODERS:
        raise InputError(
            f"{name} cannot vary its quality by region; use --codec {' or '.join(CODERS)}"
        )
    if bundle and bundle.codec != name:
        raise InputError(f"bundle {model} is for {bundle.codec}; leave out --codec {name}")
    return bundle or Bundle.open(shipped_folder() / name)


def open_coder(codec: str | None, model: Path | None) -> Coder:
    bundle = open_bundle(codec, model)
    return H264Coder(bundle) if bundle.codec == "h264" else LiteCoder(bundle)
