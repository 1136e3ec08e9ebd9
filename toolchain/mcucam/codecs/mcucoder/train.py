"""`train` and `quantize` for MCUCoder: from photos to a bundle."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from mcucam.codecs.mcucoder.layers import TFLITE
from mcucam.codecs.mcucoder.quantize import SIDE, compare_with_float, quantize
from mcucam.codecs.mcucoder.recipe import Networks, Recipe
from mcucam.training import loop
from mcucam.training.card import earlier_runs, model_card, quantization_record, training_record
from mcucam.training.job import TrainingJob
from mcucam.training.photos import Photos
from mcucam_host.bundle import DECODER, ENCODER, ENTROPY, Bundle, damaged, pack, write_bundle
from mcucam_host.decoders.mcucoder.decoder import load_synthesis
from mcucam_host.decoders.mcucoder.network import SHAPES
from mcucam_host.errors import InputError

CODEC = "mcucoder"
FLOAT_ENCODER = "float_encoder.safetensors"


def train(job: TrainingJob) -> Bundle:
    shape = SHAPES.get(job.decoder_size or "cpu")
    if shape is None:
        raise InputError(f"unknown --decoder-size {job.decoder_size!r}; use {' or '.join(SHAPES)}")
    earlier = earlier_runs(job.start)
    torch.manual_seed(job.seed)
    networks = load_networks(job.start) if job.start else Networks(shape)
    if job.decoder_size and networks.synthesis.shape != shape:
        raise InputError("fine-tuning keeps the bundle's decoder size; leave out --decoder-size")
    photos = Photos.load(job.data)
    prepare = networks.continue_from if job.start else networks.start_from
    prepare(photos, np.random.default_rng(job.seed))
    device = loop.best_device()
    recipe = Recipe(networks.train(), photos, device, fine_tuning=job.start is not None)
    history = loop.run(recipe, job.budget, job.seed, job.checkpoint, job.fixed_options(CODEC))
    runs = [*earlier, training_record(job, photos, history, device.type)]
    bundle = _write(networks.cpu(), photos, job.data, job.out, job.seed, runs)
    job.checkpoint.unlink()
    return bundle


def requantize(bundle: Bundle, data: Path, out: Path, seed: int) -> Bundle:
    networks = load_networks(bundle)
    return _write(networks, Photos.load(data), data, out, seed, earlier_runs(bundle))


def _sender(networks: Networks) -> nn.Module:
    return nn.ModuleDict({"analysis": networks.analysis, "rate": networks.rate})


def load_networks(bundle: Bundle) -> Networks:
    synthesis = load_synthesis(bundle)
    networks = Networks(synthesis.shape)
    networks.synthesis = synthesis
    weights = {name: torch.tensor(array) for name, array in bundle.arrays(FLOAT_ENCODER).items()}
    try:
        _sender(networks).load_state_dict(weights)
    except RuntimeError as error:
        raise damaged(bundle.path, f"{FLOAT_ENCODER} has the wrong shapes") from error
    return networks


def _pack(module: nn.Module, dtype: torch.dtype) -> bytes:
    return pack({name: value.to(dtype).numpy() for name, value in module.state_dict().items()})


def _write(
    networks: Networks, photos: Photos, data: Path, out: Path, seed: int, runs: list[Any]
) -> Bundle:
    analysis = networks.analysis.eval()
    synthesis = networks.synthesis.half().float().eval()  # as the bundle will store it
    quantized = quantize(analysis, photos, seed)
    comparison = compare_with_float(analysis, synthesis, quantized.reference, photos)
    details = {
        "decoder": asdict(synthesis.shape),
        "encoder_parameters": sum(p.numel() for p in analysis.convs.parameters()),
        "decoder_parameters": sum(p.numel() for p in synthesis.parameters()),
        "training": runs,
        "quantization": quantization_record(data, photos, SIDE, comparison),
    }
    files = {
        ENCODER: pack(quantized.reference.encoder.to_arrays()),
        ENTROPY: pack(quantized.reference.tables.to_arrays()),
        TFLITE: quantized.flatbuffer,
        FLOAT_ENCODER: _pack(_sender(networks), torch.float32),
        DECODER: _pack(synthesis, torch.float16),
    }
    return write_bundle(out, CODEC, files, details, model_card(CODEC, details))
