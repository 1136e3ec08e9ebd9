"""`--background-level 0`: only what the selector chooses is sent."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mcucam.encode import HostEncoder
from mcucam.settings import Settings
from mcucam_host.pictures import PictureDecoder
from support import IN_CHANNELS, frames_in, photo, psnr_db, shown, stream_of


def with_masks(pictures, masks, level=8):
    encoder, stream = HostEncoder(Settings.choose(level=level, background_level=0)), b""
    for rgb, mask in zip(pictures, masks, strict=True):
        encoder.reference.choose = lambda _, mask=mask: mask
        stream += encoder.encode(rgb)
    return frames_in(stream)


def patch(down=9, across=13):
    mask = np.zeros((down, across), bool)
    mask[2:6, 3:8] = True
    return mask


@pytest.mark.parametrize("level", [1, 8])
def test_what_is_chosen_looks_as_it_would_and_nothing_of_the_rest_is_sent(level):
    rgb, inside = photo(208, 144), patch().repeat(16, 0).repeat(16, 1)
    other = np.where(inside[..., None], rgb, photo(208, 144, "coffee"))
    first, second = with_masks([rgb, other], [patch()] * 2, level)
    (uniform,) = frames_in(stream_of(Settings.choose(level=level), [rgb]))
    picture = PictureDecoder().decode(first)
    assert first.payload == second.payload
    assert len(first.payload) < 0.3 * len(uniform.payload)
    assert np.array_equal(picture.mask, patch())
    expected = psnr_db(shown(uniform)[inside], rgb[inside])
    assert psnr_db(picture.rgb[inside], rgb[inside]) == pytest.approx(expected, abs=1)


def test_an_empty_frame_is_grey_and_nearly_free_and_keeps_nothing_of_the_last():
    rgb, nothing = photo(320, 240), np.zeros((15, 20), bool)
    _, empty = with_masks([rgb] * 2, [~nothing, nothing])
    picture = PictureDecoder().decode(empty)
    assert empty.whole
    assert len(empty.payload) < 20
    assert (picture.rgb == 128).all()
    assert not picture.mask.any()


@pytest.mark.parametrize("size", [(208, 144), (130, 99), (16, 200)], ids=str)
def test_the_rest_takes_the_colour_of_what_was_sent(size):
    colour, mask = (200, 60, 30), np.zeros([-(-side // 16) for side in size[::-1]], bool)
    mask[-2, 0] = True
    (frame,) = with_masks([np.full((*size[::-1], 3), colour, np.uint8)], [mask], 16)
    assert np.abs(shown(frame) - np.array(colour)).max() < 8


def test_a_live_camera_then_codes_each_frame_alone():
    assert Settings.choose(background_level=0).for_live_use().keyframe_interval == 1
    assert Settings.choose(background_level=1).for_live_use().keyframe_interval == 50


def test_such_a_recording_decodes_at_a_lower_level(mcucam):
    Image.fromarray(photo(96, 64)).save("in.png")
    mcucam("encode", "in.png", "--out", "a.mcam", "--background-level", 0, "--level", 3)
    mcucam("decode", "a.mcam", "--out", "out", "--level", 2)
    assert Image.open(next(Path("out").glob("*.png"))).size == (96, 64)


def test_a_config_file_can_ask_for_it(mcucam):
    Path("camera.toml").write_text("background-level = 0\n")
    mcucam("generate", "--config", "camera.toml", "--out", "project")
    assert "MCUCAM_BACKGROUND_LEVEL 255" in next(Path("project").rglob("lite_model.h")).read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--keyframe-interval", 2], "leave out either it or --keyframe-interval"),
        (["--rolling-refresh"], "leave out either it or --rolling-refresh"),
        (["--model", IN_CHANNELS], "--background-level 0 is out of range; use 1 to 15"),
    ],
)
def test_what_does_not_go_with_it_is_refused(mcucam, options, cause):
    arguments = ["generate", "--out", "project", "--background-level", 0, *options]
    assert cause in mcucam(*arguments, status=2).err
