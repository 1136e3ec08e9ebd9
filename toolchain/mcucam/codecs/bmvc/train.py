"""`train` for BMVC."""

from __future__ import annotations

from mcucam.codecs.bmvc.recipe import Recipe
from mcucam.training.decoders import train_decoder
from mcucam.training.job import TrainingJob
from mcucam_host.bundle import Bundle
from mcucam_host.decoders.bmvc.networks import Networks

_LIMITS = (
    "The decoders are trained for luma PSNR, on the photos named above. They lose fine texture",
    "and small text, and a busy part of a picture adds noise to the rest. They fill in detail",
    "from what they have learned, so a picture is not evidence of fine detail.",
)


def _summary(networks: Networks) -> list[str]:
    e2e, pnp = (
        sum(p.numel() for p in n.parameters()) for n in (networks.unrolled, networks.denoiser)
    )
    return [
        f"Two host decoders for block-modulated luma: `e2e`, of {e2e:,} parameters, and "
        f"`pnp`, of {pnp:,}.",
        "Each serves every level, size and seed. The encoder has no weights, so every BMVC bundle",
        "has the same encoder id and decodes every BMVC stream.",
    ]


def train(job: TrainingJob) -> Bundle:
    return train_decoder("bmvc", job, Networks, Recipe, _summary, _LIMITS)
