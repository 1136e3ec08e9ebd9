"""Bundles: their id, their checks, and where they are looked for."""

import json
from pathlib import Path

import pytest

from mcucam_host.bundle import (
    DECODER,
    ENCODER,
    ENTROPY,
    Bundle,
    find_bundle,
    keep,
    user_folder,
)
from mcucam_host.errors import InputError
from support import IN_CHANNELS, changed


def edit_manifest(folder, **changes):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | changes))


def test_the_encoder_id_follows_the_devices_half_alone(settings):
    shipped = settings.bundle
    assert changed(shipped, "a", DECODER, "from_luma.bias").encoder_id == shipped.encoder_id
    assert changed(shipped, "b", ENCODER, "typical").encoder_id != shipped.encoder_id
    assert changed(shipped, "c", ENTROPY, "counts").encoder_id != shipped.encoder_id


def test_bundles_are_found_in_the_documented_order(settings):
    shipped, identity = settings.bundle, settings.bundle.encoder_id
    assert find_bundle(identity, beside=Path("recordings")).path == shipped.path
    keep(shipped, user_folder())
    assert find_bundle(identity, beside=Path("recordings")).path.parent == user_folder()
    keep(shipped, Path("recordings"))
    assert find_bundle(identity, beside=Path("recordings")).path.parent == Path("recordings")
    better = changed(shipped, "better", DECODER, "from_luma.bias")
    assert find_bundle(identity, better, Path("recordings")) == better


def test_a_bundle_that_an_earlier_release_shipped_is_found_by_its_id(settings):
    assert find_bundle("a2a976ec5823c4a0").path == IN_CHANNELS != settings.bundle.path
    assert find_bundle("24d0a480bb0dbb65").path.name == "lite-24d0a480bb0dbb65"


def test_a_stream_from_another_encoder_needs_its_bundle(mcucam, settings, photos):
    mine = changed(settings.bundle, "elsewhere/mine", ENCODER, "typical")
    mcucam("encode", photos / "0.png", "--model", mine.path, "--out", "a.mcam")
    message = mcucam("decode", "a.mcam", "--out", "a.png", status=2).err
    assert f"encoder id {mine.encoder_id} is not installed" in message
    assert "--model" in message
    assert not Path("a.png").exists()
    mcucam("decode", "a.mcam", "--out", "a.png", "--model", mine.path)
    assert Path("a.png").exists()


@pytest.mark.parametrize(
    ("harm", "complaint"),
    [
        (lambda b: (b / DECODER).write_bytes(b"cut"), "decoder.safetensors does not match"),
        (lambda b: (b / ENTROPY).unlink(), "entropy.safetensors is missing"),
        (lambda b: (b / "manifest.json").write_text("{"), "manifest.json cannot be read"),
        (lambda b: (b / "manifest.json").write_text("[]"), "manifest.json cannot be read"),
        (lambda b: edit_manifest(b, version=2), "has version 2"),
        (lambda b: edit_manifest(b, encoder_id='*/ #include "x"'), "its encoder has id"),
        (lambda b: edit_manifest(b, files={"../secret": ""}), "outside the bundle"),
    ],
)
def test_a_damaged_bundle_is_refused_by_name(bundle_copy, harm, complaint):
    harm(bundle_copy)
    with pytest.raises(InputError, match=f"copy of bundle.*{complaint}"):
        Bundle.open(bundle_copy)


def test_tables_that_cannot_code_every_symbol_are_refused(mcucam, channels):
    broken = changed(channels.bundle, "broken", ENTROPY, "cumulative")
    assert "every symbol" in mcucam("generate", "--model", broken.path, "--out", "c", status=2).err
