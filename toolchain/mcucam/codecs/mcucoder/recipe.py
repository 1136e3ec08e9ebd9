"""One training step: tail drop, latent noise, and a loss of MS-SSIM and rate."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from pytorch_msssim import ms_ssim
from torch import Tensor, nn

from mcucam.codecs.mcucoder.model import Analysis, RateModel, clamp_to_symbols
from mcucam.codecs.mcucoder.revive import revive_silent_channels
from mcucam.training.optimizers import Optimizers
from mcucam.training.photos import Photos
from mcucam_host.convolutions import channels_last, has_fast_bfloat16
from mcucam_host.decoders.mcucoder.network import CHANNELS, DecoderShape, Synthesis

CROP_SIDE = 128
_SSIM_WINDOW = 7  # the usual 11 needs crops of over 160 pixels
# Each level's distortion and rate are divided by their typical values, so that all levels weigh
# alike. These set the operating points; they are not results.
_TYPICAL_DB = torch.tensor([7, 8.3, 9.4, 10.3, 11, 11.6, 12.2, 12.7, 13.1, 13.5, 13.9, 14.3])
_TYPICAL_BPP = torch.tensor([4, 6, 9, 12, 16, 20, 24, 29, 34, 40, 47, 55]) / 100
_DISTORTION_WEIGHT = 1.4 / 10 ** (-_TYPICAL_DB / 10)
# A channel's bits are paid at its own level and at every higher one.
_RATE_WEIGHT = (1 / _TYPICAL_BPP).flip(0).cumsum(0).flip(0) / CHANNELS
# MS-SSIM barely sees a colour cast; a little squared error does.
_SQUARED_ERROR_WEIGHT = 3.0
# Noise stands in for rounding at first. After this share of the run the decoder sees rounded
# values, which matter in channels that are mostly zero.
_NOISE_SHARE = 0.3
_FINE_TUNING_RATE = 0.2
# The rate term can shrink a late channel until it always rounds to zero, and it never recovers.
_MIN_SPREAD_STEPS = 0.35


class Networks(nn.Module):
    def __init__(self, shape: DecoderShape) -> None:
        super().__init__()
        self.analysis = Analysis()
        self.rate = RateModel()
        self.synthesis = Synthesis(shape)

    def start_from(self, photos: Photos, rng: np.random.Generator) -> None:
        """Start as the best linear codec of these photos."""
        sample = to_tensor(photos.crops(rng, 128, CROP_SIDE))
        self.synthesis.reset_linear_path(self.analysis.reset_to_principal_components(sample))

    def continue_from(self, photos: Photos, rng: np.random.Generator) -> None:
        """Prepare trained networks for more training."""
        sample = to_tensor(photos.crops(rng, 128, CROP_SIDE))
        revive_silent_channels(self.analysis.eval(), self.synthesis, sample)


def to_tensor(pictures: np.typing.NDArray[np.uint8]) -> Tensor:
    return torch.from_numpy(pictures).permute(0, 3, 1, 2).float() / 255


class Recipe:
    def __init__(
        self, networks: Networks, photos: Photos, device: torch.device, *, fine_tuning: bool
    ) -> None:
        self._networks = channels_last(networks.to(device))
        self._photos = photos
        self._device = device
        self._bfloat16 = has_fast_bfloat16(device)
        self._noise_share = 0.0 if fine_tuning else _NOISE_SHARE
        pace = _FINE_TUNING_RATE if fine_tuning else 1.0
        analysis, synthesis = networks.analysis, networks.synthesis
        hidden = [synthesis.head.weight, *(p for p in synthesis.body.parameters() if p.ndim == 4)]
        others = [p for p in synthesis.parameters() if not any(p is h for h in hidden)]
        encoder = list(analysis.convs.parameters())
        self._optimizers = Optimizers()
        self._optimizers.add_soap([p for p in encoder if p.ndim == 4], 3e-3 * pace)
        self._optimizers.add_muon(hidden, 2.5e-3 * pace, weight_decay=0.03)
        self._optimizers.add_adam([*others, *(p for p in encoder if p.ndim == 1)], 1e-3 * pace)
        self._optimizers.add_adam([analysis.log_gain, *networks.rate.parameters()], 3e-3 * pace)

    def step(self, rng: np.random.Generator, steps_done: int, progress: float) -> float:
        pictures = to_tensor(self._photos.crops(rng, CHANNELS, CROP_SIDE)).to(self._device)
        loss = self.loss(pictures, noisy_decoder=progress < self._noise_share)
        self._optimizers.step(loss, steps_done, progress)
        return loss.item()

    def loss(self, pictures: Tensor, *, noisy_decoder: bool) -> Tensor:
        """Takes one picture for each level: picture `i` loses the channels after `i + 1`."""
        latent = clamp_to_symbols(self._networks.analysis(pictures))
        noisy = latent + torch.rand_like(latent) - 0.5
        rounded = latent + (latent.round() - latent).detach()
        levels = torch.arange(1, CHANNELS + 1, device=self._device)
        with torch.autocast(self._device.type, torch.bfloat16, enabled=self._bfloat16):
            decoded = self._networks.synthesis(noisy if noisy_decoder else rounded, levels)
        decoded = decoded.contiguous(memory_format=torch.channels_last)
        similarity = ms_ssim(decoded, pictures, 1, size_average=False, win_size=_SSIM_WINDOW)
        squared_error = (decoded - pictures).square().mean((1, 2, 3))
        distortion = 1 - similarity + _SQUARED_ERROR_WEIGHT * squared_error
        rate = self._networks.rate(noisy, rounded)
        distortion_cost: Tensor = (distortion * _DISTORTION_WEIGHT.to(self._device)).mean()
        rate_cost: Tensor = (rate * _RATE_WEIGHT.to(self._device)).sum()
        silence_cost = (_MIN_SPREAD_STEPS - latent.std((0, 2, 3))).relu().sum()
        return distortion_cost + rate_cost + silence_cost

    def state_dict(self) -> dict[str, Any]:
        return {"networks": self._networks.state_dict(), "steps": self._optimizers.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._networks.load_state_dict(state["networks"])
        self._optimizers.load_state_dict(state["steps"])
