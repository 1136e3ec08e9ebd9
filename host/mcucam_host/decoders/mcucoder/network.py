"""The synthesis network: leading latent channels in, RGB picture out."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

CHANNELS = 12
STRIDE = 8
# The latent is in quantizer steps, up to 16; this brings it near unit variance.
_INPUT_GAIN = 0.4


@dataclass(frozen=True)
class DecoderShape:
    """Widths and depths, as stored in a bundle's manifest."""

    width: int
    attention_blocks: int
    bottlenecks: int  # before, between and after the attention blocks
    fine_width: int  # at twice the latent's resolution


SHAPES = {
    "cpu": DecoderShape(width=128, attention_blocks=1, bottlenecks=3, fine_width=48),
    "paper": DecoderShape(width=200, attention_blocks=2, bottlenecks=3, fine_width=96),
}


class Bottleneck(nn.Module):
    """A residual bottleneck block (He et al., 2016)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.narrow = nn.Conv2d(width, width // 2, 1)
        self.mix = nn.Conv2d(width // 2, width // 2, 3, padding=1)
        self.widen = nn.Conv2d(width // 2, width, 1)

    def forward(self, x: Tensor) -> Tensor:
        y: Tensor = self.widen(self.mix(self.narrow(x).relu_()).relu_())
        return x + y


def _bottlenecks(width: int, count: int) -> list[nn.Module]:
    return [Bottleneck(width) for _ in range(count)]


class Attention(nn.Module):
    """A trunk gated by a mask branch (Cheng et al., 2020)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.trunk = nn.Sequential(*_bottlenecks(width, 3))
        self.mask = nn.Sequential(*_bottlenecks(width, 3), nn.Conv2d(width, width, 1))

    def forward(self, x: Tensor) -> Tensor:
        return torch.addcmul(x, self.trunk(x), self.mask(x).sigmoid())


class Synthesis(nn.Module):
    """Works at low resolution and ends in a pixel shuffle, which keeps it fast on a CPU."""

    def __init__(self, shape: DecoderShape) -> None:
        super().__init__()
        self.shape = shape
        body = _bottlenecks(shape.width, shape.bottlenecks)
        for _ in range(shape.attention_blocks):
            body += [Attention(shape.width), *_bottlenecks(shape.width, shape.bottlenecks)]
        self.head = nn.Conv2d(2 * CHANNELS, shape.width, 3, padding=1)
        self.body = nn.Sequential(
            *body,
            nn.Conv2d(shape.width, 4 * shape.fine_width, 1),
            nn.PixelShuffle(2),
            *_bottlenecks(shape.fine_width, 2),
        )
        self.tail = nn.Conv2d(shape.fine_width, 3 * (STRIDE // 2) ** 2, 3, padding=1)
        self.skip = nn.Conv2d(CHANNELS, 3 * STRIDE**2, 3, padding=1)

    def forward(self, latent: Tensor, levels: Tensor) -> Tensor:
        """Decode picture `i` from its first `levels[i]` channels, to RGB in about 0..1."""
        present = torch.arange(CHANNELS, device=latent.device) < levels[:, None]
        mask = present[:, :, None, None].to(latent.dtype).expand_as(latent)
        kept = latent * mask * _INPUT_GAIN
        x = torch.cat([kept, mask], dim=1).contiguous(memory_format=torch.channels_last)
        detail = self.tail(self.body(self.head(x))).float()
        # bfloat16 has too few bits for the picture itself, so this path stays in float32.
        with torch.autocast(latent.device.type, enabled=False):
            base = functional.pixel_shuffle(self.skip(kept), STRIDE)
        return 0.5 + 0.1 * (base + functional.pixel_shuffle(detail, STRIDE // 2))

    def reset_linear_path(self, patterns: Tensor) -> None:
        """Make the output `patterns[c]`, a 3x8x8 patch, for each step of channel `c`."""
        with torch.no_grad():
            for parameter in (*self.skip.parameters(), *self.tail.parameters()):
                parameter.zero_()
            self.skip.weight[:, :, 1, 1] = patterns.flatten(1).T / (0.1 * _INPUT_GAIN)

    def reset_channel(self, channel: int, pattern: Tensor) -> None:
        """Make each step of one channel add `pattern` to the output, and do nothing else."""
        with torch.no_grad():
            self.head.weight[:, channel] = 0
            self.skip.weight[:, channel] = 0
            self.skip.weight[:, channel, 1, 1] = pattern.flatten() / (0.1 * _INPUT_GAIN)
