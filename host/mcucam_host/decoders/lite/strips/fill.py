"""Stands in for a background that was not sent, with a blur of the colours that were."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mcucam_host.decoders.lite.strips.held import NOTE_CHOSEN, NOTE_LEVEL, Held


def _spread(means: Tensor, known: Tensor) -> Tensor:
    """Each unknown place takes its value from a copy of half the size, which has fewer such."""
    if known.all():
        return means
    sums, shares = (functional.avg_pool2d(x, 2, ceil_mode=True) for x in (means * known, known))
    coarse = _spread(sums / shares.clamp(min=1e-9), (shares > 0).float())
    enlarged = functional.interpolate(coarse, scale_factor=2.0, mode="bilinear")
    return torch.where(known > 0, means, enlarged[..., : means.shape[2], : means.shape[3]])


def filled(held: Held, across: int) -> Held:
    """A detector takes the edge of a flat grey for a thing. With nothing sent, all stays grey."""
    sent = held.notes[:, 0, NOTE_CHOSEN] > 0
    if not sent.any():
        return held
    means = torch.from_numpy(held.values[..., 0].T.reshape(1, -1, len(sent) // across, across))
    known = torch.from_numpy(sent).reshape(1, 1, -1, across).float()
    luma = functional.pixel_shuffle(means[:, :4].float(), 2)
    luma = _spread(luma, functional.interpolate(known, scale_factor=2.0))
    planes = functional.pixel_unshuffle(luma, 2), _spread(means[:, 4:].float(), known)
    result = held.copy()
    left_out = ~sent & (held.notes[:, 0, NOTE_LEVEL] > 0)  # a lost strip stays grey
    result.values[left_out, :, 0] = np.round(torch.cat(planes, 1)[0].flatten(1).T.numpy()[left_out])
    return result
