"""Fits either codec's selector to the macroblocks that a detector needs."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np
import torch
from PIL import Image
from torch import Tensor, nn
from torch.nn import functional

from mcucam.codecs.lite import selector as lite_selector
from mcucam.codecs.lite.channels.reference import load_reference
from mcucam.codecs.lite.float_selector import FloatSelector
from mcucam.codecs.lite.strips.reference import selector_features
from mcucam.codecs.shared.latent.reference import values_of
from mcucam.pictures.macroblocks import MIN_LOGIT, logit
from mcucam.pictures.pixels import CameraFrame
from mcucam.pictures.size import DEFAULT_SIZE
from mcucam.training.optimizers import Optimizers
from mcucam.vision.detector import Rgb
from mcucam.vision.selector import Selector
from mcucam_host.bundle import ENCODER, Bundle, pack
from mcucam_host.decoders.lite import in_strips
from mcucam_host.decoders.shared.latent.layout import MACROBLOCK

_POSITIVE_WEIGHT = 4.0  # in the loss, of a macroblock that needs high quality
_WANTED_SHARE = 0.2  # of a macroblock at another size, from which it is wanted too
_ENLARGED_UP_TO = 640  # pixels on the longer side
_BATCH = 8

Example = tuple[Rgb, Tensor]  # a picture, and 1 for each macroblock that needs high quality


class Fitted(Protocol):
    def __call__(self, threshold: float, widening: int) -> dict[str, bytes]:
        """A bundle's files. With a threshold of 0 its selector chooses everything."""


def _recoloured(rgb: Rgb, wanted: Tensor, rng: np.random.Generator) -> Rgb:
    """A clip shows few objects, and the next one will be of another colour."""
    inside = wanted.numpy().repeat(MACROBLOCK, 0).repeat(MACROBLOCK, 1) > 0
    other = rgb[..., rng.permutation(3)] * rng.uniform(0.3, 1.1) * rng.uniform(0.4, 1.2, 3)
    result = np.where(inside[: rgb.shape[0], : rgb.shape[1], None], other.clip(0, 255), rgb)
    return result.astype(np.uint8)


def _variants(rgb: Rgb, wanted: Tensor, rng: np.random.Generator) -> Iterator[Example]:
    """Recoloured, mirrored, in other light, at another scale, and at a microcontroller's size."""
    yield rgb, wanted
    yield _recoloured(rgb, wanted, rng), wanted
    height, width = rgb.shape[:2]
    scale = 1.5 if max(width, height) <= _ENLARGED_UP_TO else 1 / 1.5
    for size in ((width, height), (round(width * scale), round(height * scale)), DEFAULT_SIZE):
        light = rng.uniform(0.75, 1.25) * rng.uniform(0.93, 1.07, 3)
        picture = (
            (np.array(Image.fromarray(rgb).resize(size)) * light).clip(0, 255).astype(np.uint8)
        )
        grid = -(-picture.shape[0] // MACROBLOCK), -(-picture.shape[1] // MACROBLOCK)
        target = (functional.adaptive_avg_pool2d(wanted[None], grid)[0] > _WANTED_SHARE).float()
        yield (picture[:, ::-1].copy(), target.flip(1)) if rng.random() < 0.5 else (picture, target)


def _fit(
    network: nn.Module,
    inputs: Callable[[Rgb], Tensor],
    examples: Sequence[Example],
    steps: int,
    seed: int,
) -> None:
    rng, by_shape = (
        np.random.default_rng(seed),
        dict[tuple[int, ...], list[tuple[Tensor, Tensor]]](),
    )
    for example in examples:
        for rgb, wanted in _variants(*example, rng):
            by_shape.setdefault(rgb.shape, []).append((inputs(rgb), wanted))
    groups, optimizers = list(by_shape.values()), Optimizers()
    shares = np.array([len(group) for group in groups]) / sum(map(len, groups))
    optimizers.add_adam(network.parameters(), 5e-3)

    def loss() -> torch.Tensor:
        group = groups[rng.choice(len(groups), p=shares)]
        batch = (group[n] for n in rng.integers(len(group), size=_BATCH))
        x, y = map(torch.stack, zip(*batch, strict=True))
        return functional.binary_cross_entropy_with_logits(
            network(x)[:, 0], y, pos_weight=torch.tensor(_POSITIVE_WEIGHT)
        )

    for step in range(steps):
        optimizers.step(loss, step, step / steps)


@torch.no_grad()
def _set_threshold(last: nn.Module, threshold: float) -> None:
    """A selector picks from MIN_LOGIT up, so another threshold goes into its last bias."""
    weight, bias = last.parameters()
    if threshold:
        bias.add_(MIN_LOGIT - logit(threshold))
    else:
        weight.zero_()
        bias.fill_(1)


def _fit_h264(examples: Sequence[Example], steps: int, seed: int) -> Fitted:
    network = Selector()
    _fit(network, network.inputs, examples, steps, seed)

    def files(threshold: float, widening: int) -> dict[str, bytes]:
        own = copy.deepcopy(network)
        _set_threshold(own[-1], threshold)
        return {ENCODER: pack({name: w.numpy() for name, w in own.state_dict().items()})}

    return files


def _fit_lite(start: Bundle, examples: Sequence[Example], steps: int, seed: int) -> Fitted:
    projection, network = (
        None if in_strips(start) else load_reference(start).network,
        FloatSelector(),
    )

    def inputs(rgb: Rgb) -> Tensor:
        if projection is None:
            return network.inputs(selector_features(CameraFrame.of(rgb)))
        return network.inputs(lite_selector.features(values_of(projection, CameraFrame.of(rgb))))

    _fit(network, inputs, examples, steps, seed)

    def files(threshold: float, widening: int) -> dict[str, bytes]:
        own = copy.deepcopy(network)
        _set_threshold(own.second, threshold)
        encoder = pack(start.arrays(ENCODER) | own.quantized(widening).to_arrays())
        return {name: start.read(name) for name in start.digests} | {ENCODER: encoder}

    return files


def fit(start: Bundle, examples: Sequence[Example], steps: int, seed: int) -> Fitted:
    torch.manual_seed(seed)
    if start.codec == "h264":
        return _fit_h264(examples, steps, seed)
    return _fit_lite(start, examples, steps, seed)
