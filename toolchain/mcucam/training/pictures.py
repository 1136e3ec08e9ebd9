"""Batches of pictures as tensors, and the distortion between them that training lowers."""

from __future__ import annotations

import numpy as np
import torch
from numpy.typing import NDArray
from pytorch_msssim import ms_ssim
from torch import Tensor

CROP_SIDE = 128
_SSIM_WINDOW = 7  # the usual 11 needs crops of over 160 pixels


def to_tensor(pictures: NDArray[np.uint8]) -> Tensor:
    return torch.from_numpy(pictures).permute(0, 3, 1, 2).float() / 255


def distortion(decoded: Tensor, pictures: Tensor, squared_error_weight: float) -> Tensor:
    """By picture. MS-SSIM barely sees a colour cast; a little squared error does."""
    decoded = decoded.contiguous(memory_format=torch.channels_last)
    similarity: Tensor = ms_ssim(decoded, pictures, 1, size_average=False, win_size=_SSIM_WINDOW)
    return 1 - similarity + squared_error_weight * (decoded - pictures).square().mean((1, 2, 3))
