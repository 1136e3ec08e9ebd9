"""Pictures, streams and small C programs for the tests."""

import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

from mcucam.encode import HostEncoder
from mcucam.firmware.boards import get_board
from mcucam.firmware.build import build
from mcucam.firmware.generate import generate
from mcucam.size import Size
from mcucam_host.recording import StreamParser

ROOT = Path(__file__).parents[1]
MCUCAM = [sys.executable, "-m", "mcucam"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@functools.cache
def _original(name):
    return Image.fromarray(getattr(data, name)())


def photo(width, height, name="astronaut"):
    return np.array(_original(name).resize((width, height), Image.Resampling.BICUBIC))


def hard_pictures(width, height):
    """Two photos, two kinds of noise, black, white and saturated blocks."""
    rng, shape = np.random.default_rng(width * height), (height, width, 3)
    blocks = rng.integers(0, 2, shape, np.uint8).repeat(4, 0).repeat(4, 1)[:height, :width]
    return [
        photo(width, height),
        rng.integers(0, 256, shape, np.uint8),
        np.zeros(shape, np.uint8),
        np.full(shape, 255, np.uint8),
        255 * rng.integers(0, 2, shape, np.uint8),
        255 * blocks,
        photo(width, height, "coffee"),
    ]


def stream_of(settings, pictures):
    encoder = HostEncoder(settings)
    return b"".join(encoder.encode(rgb) for rgb in pictures)


def frames_in(stream):
    parser = StreamParser()
    return [*parser.feed(stream), *parser.assembler.finish()]


def built(settings, board, size, folder, *, main=None, telemetry=False):
    """Firmware, under the sanitizers when native, and with `main` from tests/c if one is named."""
    project = generate(settings, get_board(board), Size(*size), telemetry=telemetry)
    if main:
        project.files["board/main.c"] = (ROOT / "tests" / "c" / main).read_bytes()
    return build(project, folder, extra_flags=SANITIZERS if board == "native" else [])


def run_native(firmware, standard_input):
    result = subprocess.run([firmware.elf], input=standard_input, capture_output=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, b"")
    return result.stdout


def psnr_db(a, b):
    return 10 * np.log10(255**2 / np.mean((np.asarray(a, float) - np.asarray(b, float)) ** 2))
