"""The plug-and-play decoder: generalized alternating projection (GAP) around a denoiser."""

from __future__ import annotations

from typing import NamedTuple

from torch import Tensor

from mcucam_host.decoders.bmvc.denoiser import Denoiser
from mcucam_host.decoders.bmvc.sensing import Sensing

# The noise level that the denoiser is told at each iteration, of 255.
SIGMAS = (20,) * 30 + (10,) * 30 + (5,) * 30
# Accelerated GAP adds up the residuals. Forgetting them slowly keeps it from ringing.
_KEPT_RESIDUAL = 0.75


class GapState(NamedTuple):
    picture: Tensor
    residuals: Tensor
    iteration: int

    @classmethod
    def start(cls, sums: Tensor, sensing: Sensing) -> GapState:
        return cls(sensing.flat_picture(sums), sums.new_zeros(sums.shape), 0)


def iterate(
    denoiser: Denoiser, sums: Tensor, sensing: Sensing, state: GapState, count: int = len(SIGMAS)
) -> GapState:
    picture, residuals, first = state
    for sigma in SIGMAS[first : first + count]:
        residuals = _KEPT_RESIDUAL * residuals + sensing.residual(sums, picture)
        projected = picture + sensing.mask * sensing.tile(residuals / sensing.divisors)
        picture = denoiser(projected, sums.new_tensor(sigma / 255)).picture
    return GapState(picture, residuals, min(first + count, len(SIGMAS)))
