"""Reading INPUT."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mcucam.media.source import Source
from mcucam.media.video import write_video
from mcucam.size import Size, parse_size
from support import photo, psnr_db


def first_frame(path):
    return next(Source.open(Path(path)).frames())


def test_a_folder_is_read_in_natural_order_without_hidden_or_other_files():
    for name, grey in [("f10.PNG", 10), ("f2.png", 2), ("f1.bmp", 1), ("._f1.png", 99)]:
        Image.new("L", (16, 16), grey).save(name)
    Path("notes.txt").write_text("hello")
    assert [rgb[0, 0, 0] for rgb in Source.open(Path()).frames()] == [1, 2, 10]


def test_exif_rotation_is_applied():
    exif = Image.Exif()
    exif[0x0112] = 6  # shown after a quarter turn clockwise
    Image.fromarray(photo(32, 20)).save("turned.png", exif=exif)
    assert np.array_equal(first_frame("turned.png"), np.rot90(photo(32, 20), -1))


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("deep.png", np.full((16, 16), 0x4040, np.uint16)),
        ("float.tiff", np.full((16, 16), 0.25, "f")),
    ],
)
def test_deep_samples_are_scaled_and_not_clipped(name, samples):
    Image.fromarray(samples).save(name)
    assert (first_frame(name) == 64).all()


def test_transparent_pixels_show_white():
    Image.new("RGBA", (16, 16), (10, 20, 30, 0)).save("clear.png")
    assert (first_frame("clear.png") == 255).all()


@pytest.mark.parametrize("size", [(64, 48), (65, 47)])
def test_a_video_keeps_its_frames_size_and_rate(size):
    frames = [photo(*size, name) for name in ("chelsea", "coffee", "rocket")]
    write_video(Path("http:clip.mp4"), frames, Fraction(25, 2))
    source = Source.open(Path("http:clip.mp4"))
    assert source.frames_per_s == 12.5
    assert all(psnr_db(a, b) > 28 for a, b in zip(source.frames(), frames, strict=True))


@pytest.mark.parametrize("text", ["320x240", "320X240", " 320 \N{MULTIPLICATION SIGN} 240 "])
def test_sizes_are_read_as_people_type_them(text):
    assert parse_size(text) == Size(320, 240)
