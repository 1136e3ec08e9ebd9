"""The end-to-end decoder: a few stages of projecting and denoising, trained as one network.

A plain projection shares each residual among all the blocks, and so needs scores of steps. Here
each block takes the whole of it, as in approximate message passing, and the denoiser removes what
belongs to the others.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn

from mcucam_host.decoders.bmvc.denoiser import FEATURES, Denoiser
from mcucam_host.decoders.bmvc.sensing import Sensing, local_mean

STAGES = 6
_MIXER_WIDTH = 24
_NOISE_WINDOW = 15  # positions a side over which the residual's power is averaged
_SHARED_WINDOW = 3
_MIN_POWER = (0.5 / 255) ** 2


class Stage(nn.Module):
    """What a stage has to itself. Its mixer works on sums over all the blocks."""

    def __init__(self) -> None:
        super().__init__()
        self.mixer = nn.Sequential(
            nn.Conv2d(7, _MIXER_WIDTH, 3, padding=1),
            nn.ReLU(inplace=True),
            nn.Conv2d(_MIXER_WIDTH, _MIXER_WIDTH, 3, padding=1),
            nn.ReLU(inplace=True),
            nn.Conv2d(_MIXER_WIDTH, 3, 3, padding=1),
        )
        self.whitening = nn.Conv2d(2, 3, 7, padding=3)
        self.memory = nn.Conv2d(FEATURES, FEATURES, 1)
        for module in (self.mixer[-1], self.whitening, self.memory):
            for parameter in module.parameters():
                nn.init.zeros_(parameter)

    def forward(self, planes: Tensor) -> Tensor:
        planes = planes.contiguous(memory_format=torch.channels_last)
        mixed: Tensor = self.mixer(planes) + self.whitening(planes[:, :2])
        return mixed.float()


class Unrolled(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.denoiser = Denoiser()
        self.stages = nn.ModuleList(Stage() for _ in range(STAGES))

    def forward(self, sums: Tensor, sensing: Sensing) -> list[Tensor]:
        """Each stage's picture; the last is the best."""
        share = sensing.counts / sensing.blocks
        signs = 4 * (sensing.mask - sensing.tile(share))
        picture, pictures = sensing.flat_picture(sums), []
        features: Tensor | None = None
        echo = doubt = torch.zeros_like(sums)
        for stage in self.stages:
            assert isinstance(stage, Stage)
            residual = sensing.residual(sums, picture)
            # The smooth part is an error that all blocks share, and says nothing of any one.
            shared = sensing.counts * local_mean(residual / sensing.divisors, _SHARED_WINDOW)
            innovation = residual - shared + echo
            rms = (local_mean(innovation.square(), _NOISE_WINDOW) + _MIN_POWER).sqrt()
            planes = [
                (residual - shared) / rms,
                echo / rms,
                (doubt / rms.square()).clamp(max=4),
                (shared / rms).asinh(),
                0.5 * rms.log(),
                4 * share - 2,
                0.5 * sensing.divisors.log() - 1,
            ]
            own, common, noise = stage(torch.cat(planes, 1)).split(1, 1)
            own = innovation + rms * own
            common = (residual + 4 * rms * common) / sensing.divisors
            sigma = 2 * rms * noise.clamp(-3, 3).exp()
            noisy = picture + signs * sensing.tile(own) + sensing.tile(common)
            memory = None if features is None else stage.memory(features)
            picture, log_variance, features = self.denoiser(noisy, sensing.tile(sigma), memory)
            pictures.append(picture)
            # The denoiser lets through a little of each pixel's own noise, which the next
            # residual would take for a better fit. Adding it back is the Onsager correction.
            doubt = sensing.fold(sensing.mask * log_variance.clamp(max=0).exp())
            echo = own * (4 * (1 - share) * doubt / sigma.square()).clamp(max=1)
        return pictures
