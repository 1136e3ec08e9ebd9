"""TFLite Micro, the NumPy reference and the C on every board agree bit for bit."""

import os
from dataclasses import replace

import numpy as np
import pytest

from mcucam.codecs.mcucoder.reference import network_input
from mcucam.firmware.device import run_to_end
from mcucam.pixels import as_seen
from mcucam.settings import PixelFormat
from mcucam.tflite import micro
from mcucam_host.bundle import DECODER, ENCODER, ENTROPY, pack, write_bundle
from mcucam_host.entropy import decode_channels
from support import built, frames_in, hard_pictures, stream_of

BOARDS = ["native", "qemu-m33", "qemu-m7"]
CAMERAS = [
    ((224, 224), "rgb888"),
    ((16, 16), "rgb888"),
    ((17, 23), "rgb888"),
    ((99, 41), "rgb565"),
    ((51, 66), "yuyv"),
    ((46, 20), "yuyv"),
    ((37, 129), "grey"),
    ((4096, 16), "rgb565"),
]


def tflite_micro_latent(settings, rgb):
    return micro.run(settings.bundle.read("encoder.tflite"), network_input(rgb))


def received_symbols(frame, tables):
    rows, columns = (-(-n // 8) for n in (frame.description.height, frame.description.width))
    return decode_channels(frame.payload, tables, rows, columns, frame.level)


@pytest.mark.parametrize(("size", "pixel_format"), CAMERAS)
def test_reference_gives_tflite_micros_latent(settings, reference, size, pixel_format):
    for rgb in hard_pictures(*size):
        seen = as_seen(rgb, PixelFormat(pixel_format))
        assert np.array_equal(reference.encoder.latent(seen), tflite_micro_latent(settings, seen))


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize(("size", "pixel_format"), CAMERAS)
def test_firmware_gives_the_references_stream(
    settings, reference, tmp_path, board, size, pixel_format
):
    settings = replace(settings, pixel_format=PixelFormat(pixel_format))
    pictures = hard_pictures(*size)
    stream = b"".join(run_to_end(built(settings, board, size, tmp_path), pictures))
    assert stream == stream_of(settings, pictures)
    for frame, rgb in zip(frames_in(stream), pictures, strict=True):
        expected = reference.encoder.symbols(as_seen(rgb, settings.pixel_format))
        assert np.array_equal(received_symbols(frame, reference.tables), expected)


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("shift", [0, 3])
def test_firmware_holds_tflite_micros_int8_latent_in_all_8_bits(
    settings, reference, tmp_path, board, shift
):
    """Symbols hide an error of one, so these bundles send the low or the high five bits instead."""
    table = np.tile((np.arange(256) >> shift & 31).astype(np.uint8), (12, 1))
    encoder = replace(reference.encoder, symbol_tables=table)
    files = {name: settings.bundle.read(name) for name in (ENTROPY, DECODER)}
    files[ENCODER] = pack(encoder.to_arrays())
    probe = replace(settings, bundle=write_bundle(tmp_path / "probe", "mcucoder", files, {}, ""))
    pictures = hard_pictures(131, 75)
    stream = b"".join(run_to_end(built(probe, board, (131, 75), tmp_path / "c"), pictures))
    for frame, rgb in zip(frames_in(stream), pictures, strict=True):
        latent = tflite_micro_latent(settings, rgb).transpose(2, 0, 1).astype(int)
        assert np.array_equal(received_symbols(frame, reference.tables), latent + 128 >> shift & 31)


@pytest.mark.parametrize("board", ["native", "qemu-m33"])
@pytest.mark.parametrize(("level", "budget_bytes"), [(1, 0), (5, 0), (12, 1), (12, 300), (9, 900)])
def test_firmware_gates_as_the_reference_does(settings, tmp_path, board, level, budget_bytes):
    settings = replace(settings, level=level, budget_bytes=budget_bytes)
    pictures = hard_pictures(160, 120)
    stream = b"".join(run_to_end(built(settings, board, (160, 120), tmp_path), pictures))
    assert stream == stream_of(settings, pictures)


def test_long_streams_agree_past_the_sequence_numbers_wrap(settings, tmp_path):
    pictures = hard_pictures(16, 16) * 40
    stream = b"".join(run_to_end(built(settings, "native", (16, 16), tmp_path), pictures))
    assert stream == stream_of(settings, pictures)
    assert [frame.number for frame in frames_in(stream)] == list(range(280))


def test_native_test_builds_do_carry_the_sanitizers(settings, tmp_path):
    binary = built(settings, "native", (16, 16), tmp_path).elf
    assert os.access(binary, os.X_OK)
    assert b"__asan_report" in binary.read_bytes()
    assert b"__ubsan_handle" in binary.read_bytes()
