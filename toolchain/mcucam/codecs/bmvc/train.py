"""`train` for BMVC: its encoder learns nothing, so a bundle holds only the two decoders."""

from __future__ import annotations

from typing import Any

import torch

from mcucam.codecs.bmvc.recipe import Recipe
from mcucam.training import loop
from mcucam.training.card import earlier_runs, training_record, training_section
from mcucam.training.job import TrainingJob
from mcucam.training.photos import Photos
from mcucam_host.bundle import DECODER, Bundle, pack, write_bundle
from mcucam_host.decoders.bmvc.networks import Networks
from mcucam_host.errors import InputError

CODEC = "bmvc"


def train(job: TrainingJob) -> Bundle:
    if job.decoder_size:
        raise InputError("bmvc's decoders have one size; leave out --decoder-size")
    earlier = earlier_runs(job.start)
    torch.manual_seed(job.seed)
    networks = Networks.load(job.start) if job.start else Networks()
    photos, device = Photos.load(job.data), loop.best_device()
    recipe = Recipe(networks.train(), photos, device, fine_tuning=job.start is not None)
    history = loop.run(recipe, job.budget, job.seed, job.checkpoint, job.fixed_options(CODEC))
    details = {
        "parameters": {
            name: sum(p.numel() for p in network.parameters())
            for name, network in (("e2e", networks.unrolled), ("pnp", networks.denoiser))
        },
        "training": [*earlier, training_record(job, photos, history, device.type)],
    }
    weights = {name: value.cpu().half().numpy() for name, value in networks.state_dict().items()}
    bundle = write_bundle(job.out, CODEC, {DECODER: pack(weights)}, details, _card(details))
    job.checkpoint.unlink()
    return bundle


def _card(details: dict[str, Any]) -> str:
    counts = details["parameters"]
    lines = [
        f"# Model card: {CODEC}",
        "",
        f"Two host decoders for block-modulated luma: `e2e`, of {counts['e2e']:,} parameters, and "
        f"`pnp`, of {counts['pnp']:,}.",
        "Each serves every level, size and seed. The encoder has no weights, so every BMVC bundle",
        "has the same encoder id and decodes every BMVC stream.",
        "",
        *training_section(details["training"]),
        "",
        "## Limits",
        "",
        "The decoders are trained for luma PSNR, on the photos named above. They lose fine texture",
        "and small text, and a busy part of a picture adds noise to the rest. They fill in detail",
        "from what they have learned, so a picture is not evidence of fine detail.",
    ]
    return "\n".join(lines) + "\n"
