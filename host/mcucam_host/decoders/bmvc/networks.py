"""The networks that a BMVC bundle holds."""

from __future__ import annotations

import torch
from torch import nn

from mcucam_host.bundle import DECODER, Bundle, damaged
from mcucam_host.convolutions import channels_last
from mcucam_host.decoders.bmvc.denoiser import Denoiser
from mcucam_host.decoders.bmvc.unrolled import Unrolled


class Networks(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.denoiser = Denoiser()  # for plug and play
        self.unrolled = Unrolled()

    @classmethod
    def load(cls, bundle: Bundle) -> Networks:
        networks = cls()
        weights = {name: torch.tensor(array) for name, array in bundle.arrays(DECODER).items()}
        try:
            networks.load_state_dict(weights)
        except RuntimeError as error:
            raise damaged(bundle.path, "its decoders have the wrong shapes") from error
        return channels_last(networks).eval()
