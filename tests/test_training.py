"""`train` and `quantize`, on a few photos for a few steps."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

from mcucam import cli
from mcucam.codecs.mcucoder.model import Analysis
from mcucam.codecs.mcucoder.recipe import Networks, Recipe, to_tensor
from mcucam.codecs.mcucoder.train import load_networks
from mcucam.training import loop
from mcucam.training.job import Budget
from mcucam.training.photos import Photos
from mcucam_host.bundle import DECODER, Bundle
from mcucam_host.decoders.mcucoder.network import SHAPES, DecoderShape, Synthesis
from mcucam_host.errors import InputError
from support import psnr_db

CPU = torch.device("cpu")
TINY = DecoderShape(width=8, attention_blocks=1, bottlenecks=1, fine_width=4)


def parameters(module):
    return sum(parameter.numel() for parameter in module.parameters())


def untrained(photos, shape):
    torch.manual_seed(0)
    networks = Networks(shape)
    networks.start_from(Photos.load(photos), np.random.default_rng(0))
    return networks


def test_the_networks_have_the_papers_sizes():
    assert round(parameters(Analysis().convs), -2) == 10_500
    assert parameters(Synthesis(SHAPES["paper"])) == pytest.approx(3e6, rel=0.05)


def test_a_short_run_lowers_the_loss_and_its_bundle_runs_in_qemu(mcucam, photos):
    shutil.copytree(photos, "data")
    Path("data/broken.jpg").write_bytes(b"\xff\xd8\xff")
    result = mcucam("train", "--data", "data", "--out", "mine", "--steps", 30, "--credit", "<Me>")
    assert "skipped: data/broken.jpg" in result.err
    assert not Path("mine.checkpoint").exists()
    assert r"\<Me\>" in Path("mine/README.md").read_text()

    pictures = Photos.load(photos)
    batch = to_tensor(pictures.crops(np.random.default_rng(99), 12, 128))
    before, after = (
        Recipe(networks.eval(), pictures, CPU, fine_tuning=False).loss(batch, noisy_decoder=False)
        for networks in (untrained(photos, SHAPES["cpu"]), load_networks(Bundle.open(Path("mine"))))
    )
    assert after < 0.98 * before

    mcucam("generate", "--model", "mine", "--out", "project")
    assert Bundle.open(Path("mine")).encoder_id in Path("project/README.md").read_text()
    assert json.loads(mcucam("bench", photos, "--model", "mine", "--json").out)["bit_exact"]
    mcucam("encode", photos, "--model", "mine", "--board", "qemu-m33", "--out", "a.mcam")
    mcucam("decode", "a.mcam", "--out", "a.png", "--model", "mine")
    assert psnr_db(Image.open("a.png"), Image.open(photos / "0.png")) > 19


def test_an_interrupted_run_resumes_to_the_same_weights(photos, monkeypatch):
    monkeypatch.setattr(loop, "CHECKPOINT_INTERVAL_S", 0)

    class Interrupted(Recipe):
        def step(self, rng, steps_done, progress):
            if steps_done == 3:
                raise KeyboardInterrupt
            return super().step(rng, steps_done, progress)

    def run(kind, checkpoint, seed="5"):
        networks = untrained(photos, TINY)
        recipe = kind(networks, Photos.load(photos), CPU, fine_tuning=False)
        loop.run(recipe, Budget(1, steps=6), 5, Path(checkpoint), {"--seed": seed})
        return torch.nn.utils.parameters_to_vector(p.contiguous() for p in networks.parameters())

    with pytest.raises(KeyboardInterrupt):
        run(Interrupted, "broken")
    with pytest.raises(InputError, match="--seed 5, not 6"):
        run(Recipe, "broken", seed="6")
    Path("cut").write_bytes(Path("broken").read_bytes()[:500])
    with pytest.raises(InputError, match="cut is damaged"):
        run(Recipe, "cut")
    monkeypatch.setattr(Interrupted, "loss", count_calls(Recipe.loss, calls := []))
    monkeypatch.delattr(Interrupted, "step")
    assert torch.equal(run(Interrupted, "broken"), run(Recipe, "unbroken"))
    assert len(calls) == 3


def count_calls(function, calls):
    def counted(*arguments, **options):
        calls.append(None)
        return function(*arguments, **options)

    return counted


def test_fine_tuning_starts_from_the_bundle(mcucam, settings, photos):
    mcucam("train", "--data", photos, "--model", settings.bundle.path, "--out", "b", "--steps", 2)
    tuned = Bundle.open(Path("b"))
    assert len(tuned.details["training"]) == len(settings.bundle.details["training"]) + 1
    new, old = (bundle.arrays(DECODER)["head.weight"] for bundle in (tuned, settings.bundle))
    assert np.allclose(new, old, atol=0.01)


def test_a_silent_channel_is_revived_and_improves_the_picture(settings, photos):
    networks, pictures = load_networks(settings.bundle).eval(), Photos.load(photos)
    batch, levels = to_tensor(pictures.for_checking(128)), torch.full((3,), 12)
    with torch.no_grad():
        networks.analysis.log_gain[6] = -9
        silent = networks.synthesis(networks.analysis(batch).round(), levels)
        networks.continue_from(pictures, np.random.default_rng(0))
        latent = networks.analysis(batch).round()
        revived = networks.synthesis(latent, levels)
    assert latent[:, 6].std() > 0.3
    assert (revived - batch).square().mean() < (silent - batch).square().mean()


def test_quantize_keeps_the_decoder_and_reports_a_small_cost(mcucam, settings, photos):
    assert "int8" in mcucam("quantize", settings.bundle.path, "--data", photos, "--out", "b").out
    bundle = Bundle.open(Path("b"))
    assert bundle.encoder_id != settings.bundle.encoder_id
    assert bundle.read(DECODER) == settings.bundle.read(DECODER)
    exact, rounded = bundle.details["quantization"]["comparison"][-2:]
    assert (exact["encoder"], rounded["encoder"]) == ("float", "int8")
    assert (
        0
        < abs(exact["ms_ssim_db"] - rounded["ms_ssim_db"])
        + abs(exact["psnr_db"] - rounded["psnr_db"])
        < 0.5
    )


def test_training_without_tensorflow_stops_before_it_starts(photos, monkeypatch, capfd):
    monkeypatch.setattr("mcucam.extras.find_spec", lambda name: None)
    assert cli.run(["train", "--data", str(photos), "--out", "b"]) == 2
    assert "make setup" in capfd.readouterr().err
