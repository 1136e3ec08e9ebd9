"""`train` for Easz."""

from __future__ import annotations

from mcucam.codecs.easz.recipe import Recipe
from mcucam.training.decoders import train_decoder
from mcucam.training.job import TrainingJob
from mcucam_host.bundle import Bundle
from mcucam_host.decoders.easz.network import Restorer

_LIMITS = (
    "The transformer is trained for L1 and SSIM, on the photos named above. It makes up the erased",
    "pixels from what it has learned, so a picture is not evidence of fine detail. A thing no",
    "larger than a sub-patch can vanish.",
)


def _summary(network: Restorer) -> list[str]:
    count = sum(parameter.numel() for parameter in network.parameters())
    return [
        f"A transformer of {count:,} parameters that restores erased sub-patches on the host.",
        "It serves every level, erase ratio, sub-patch and seed. The encoder has no weights, so",
        "every Easz bundle has the same encoder id and decodes every Easz stream.",
    ]


def train(job: TrainingJob) -> Bundle:
    return train_decoder("easz", job, Restorer, Recipe, _summary, _LIMITS)
