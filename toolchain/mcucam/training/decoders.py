"""`train` for a codec whose encoder learns nothing, so that its bundle holds only a decoder."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, Self, TypeVar

import torch
from torch import Tensor

from mcucam.training import loop
from mcucam.training.card import earlier_runs, training_record, training_section
from mcucam.training.job import TrainingJob
from mcucam.training.photos import Photos
from mcucam_host.bundle import DECODER, Bundle, pack, write_bundle
from mcucam_host.errors import InputError


class Loadable(Protocol):
    @classmethod
    def load(cls, bundle: Bundle) -> Self: ...

    def train(self) -> Self: ...

    def state_dict(self) -> dict[str, Tensor]: ...


Network = TypeVar("Network", bound=Loadable)


def train_decoder(
    codec: str,
    job: TrainingJob,
    kind: type[Network],
    make_recipe: Callable[..., loop.Trainee],
    summary: Callable[[Network], Sequence[str]],
    limits: Sequence[str],
) -> Bundle:
    """`summary` and `limits` are lines of the model card."""
    if job.decoder_size:
        raise InputError(f"{codec}'s decoder has one size; leave out --decoder-size")
    earlier = earlier_runs(job.start)
    torch.manual_seed(job.seed)
    network = kind.load(job.start) if job.start else kind()
    photos, device = Photos.load(job.data), loop.best_device()
    recipe = make_recipe(network.train(), photos, device, fine_tuning=job.start is not None)
    history = loop.run(recipe, job.budget, job.seed, job.checkpoint, job.fixed_options(codec))
    runs = [*earlier, training_record(job, photos, history, device.type)]
    card = [f"# Model card: {codec}", "", *summary(network), "", *training_section(runs)]
    card += ["", "## Limits", "", *limits, ""]
    weights = {name: value.cpu().half().numpy() for name, value in network.state_dict().items()}
    files = {DECODER: pack(weights)}
    bundle = write_bundle(job.out, codec, files, {"training": runs}, "\n".join(card))
    job.checkpoint.unlink()
    return bundle
