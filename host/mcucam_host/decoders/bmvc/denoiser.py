"""A denoiser in FFDNet's manner: it works on a subsampled picture, and is told the noise level.

Undoing a high ratio means denoising at many times the picture's own contrast. So it has two coarser
branches than FFDNet, and it corrects a Wiener filter in place of starting from nothing.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

_CELL = 4  # pixels a side in one position of the finest branch
_WIDTHS = (32, 48, 64)
FEATURES = _WIDTHS[0]
_PADDED_TO = _CELL * 2 ** (len(_WIDTHS) - 1)
# Photos have about this much contrast in each octave, on a scale of 0 to 1.
_OCTAVE_RMS = 0.04


class Denoised(NamedTuple):
    picture: Tensor
    log_variance: Tensor  # of each pixel's error, as the network expects it
    features: Tensor


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1)

    def forward(self, x: Tensor) -> Tensor:
        change: Tensor = self.second(self.first(x).relu_())
        return x + change


def _enlarged(x: Tensor, like: Tensor) -> Tensor:
    enlarged: Tensor = functional.interpolate(x, like.shape[2:], mode="bilinear")
    return enlarged


def _wiener(noisy: Tensor, variance: Tensor) -> tuple[Tensor, list[Tensor]]:
    """A first estimate at the finest branch's size, and each branch's view of its own octave."""
    means, variances = [functional.avg_pool2d(noisy, _CELL)], [variance / _CELL**2]
    for _ in _WIDTHS:
        means.append(functional.avg_pool2d(means[-1], 2, ceil_mode=True))
        variances.append(functional.avg_pool2d(variances[-1], 2, ceil_mode=True) / 4)
    estimate, views = means[-1], []
    for mean, noise in zip(means[-2::-1], variances[-2::-1], strict=True):
        coarse = _enlarged(estimate, mean)
        power = _OCTAVE_RMS**2 + noise
        estimate = coarse + (mean - coarse) * (_OCTAVE_RMS**2 / power)
        noise_level = 0.25 * (noise / _OCTAVE_RMS**2).log()
        views.append(torch.cat([(mean - coarse) / power.sqrt(), 4 * estimate - 2, noise_level], 1))
    return estimate, views[::-1]


class Denoiser(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        inputs = (3 + _CELL**2, *[3] * (len(_WIDTHS) - 1))
        steps = list(pairwise(_WIDTHS))
        self.heads = nn.ModuleList(
            nn.Conv2d(count, width, 3, padding=1)
            for count, width in zip(inputs, _WIDTHS, strict=True)
        )
        self.downs = nn.ModuleList(nn.Conv2d(fine, coarse, 2, 2) for fine, coarse in steps)
        self.ups = nn.ModuleList(nn.Conv2d(coarse, 4 * fine, 1) for fine, coarse in steps)
        self.before = nn.ModuleList(map(_Block, _WIDTHS))
        self.after = nn.ModuleList(map(_Block, _WIDTHS))
        self.tail = nn.Conv2d(FEATURES, _CELL**2 + 2, 3, padding=1)
        nn.init.zeros_(self.tail.weight)

    def forward(self, noisy: Tensor, sigma: Tensor, memory: Tensor | None = None) -> Denoised:
        """`noisy` is luma in 0..1, and `sigma` each pixel's noise. `memory` joins the features."""
        height, width = noisy.shape[2:]
        padding = (0, -width % _PADDED_TO, 0, -height % _PADDED_TO)
        sigma = functional.pad(sigma.expand_as(noisy), padding, "replicate")
        noisy = functional.pad(noisy, padding, "replicate")
        variance = functional.avg_pool2d(sigma, _CELL).square()
        coarse, views = _wiener(noisy, variance)
        smooth = _enlarged(coarse, noisy)
        power = _OCTAVE_RMS**2 + variance
        detail = functional.pixel_unshuffle(noisy - smooth, _CELL)
        views[0] = torch.cat([views[0], detail / power.sqrt()], 1)
        features = self._branches(views, memory)
        change, keep, doubt = self.tail(features).float().split([_CELL**2, 1, 1], 1)
        # The error that a Wiener filter would leave sets the scale of the correction.
        spread = _OCTAVE_RMS * (variance / power).sqrt()
        kept = (keep + (0.1 * _OCTAVE_RMS**2 / variance).log()).sigmoid()
        picture = smooth + functional.pixel_shuffle(kept * detail + spread * change, _CELL)
        log_variance = functional.interpolate(2 * (doubt + spread.log()), scale_factor=_CELL)
        return Denoised(picture[..., :height, :width], log_variance[..., :height, :width], features)

    def _branches(self, views: list[Tensor], memory: Tensor | None) -> Tensor:
        skips: list[Tensor] = []
        for index, view in enumerate(views):
            x = self.heads[index](view.contiguous(memory_format=torch.channels_last))
            if skips:
                x = x + self.downs[index - 1](skips[-1])
            elif memory is not None:
                x = x + memory
            skips.append(self.before[index](x))
        features: Tensor = self.after[-1](skips[-1])
        for index in reversed(range(len(self.ups))):
            coarser = functional.pixel_shuffle(self.ups[index](features), 2)
            features = self.after[index](skips[index] + coarser)
        return features
