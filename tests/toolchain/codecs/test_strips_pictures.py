"""What lite in strips shows: true greys, colours and digits, its levels, and its selector."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from mcucam.settings import PixelFormat, Settings
from mcucam_host.api import read_recording
from mcucam_host.decoders.lite.strips import network
from mcucam_host.decoders.lite.strips.decoder import held_after
from mcucam_host.decoders.lite.strips.tables import Tables
from mcucam_host.pictures import PictureDecoder
from support import IN_CHANNELS, clip, frames_in, photo, psnr_db, shown, stream_of

SATURATED = [(0, 255, 0), (255, 0, 0), (0, 0, 255), (255, 255, 0), (0, 255, 255), (255, 0, 255)]
CELL = 16, 12  # a digit's height and width, so that digits lie differently on the blocks
ROWS, COLUMNS = 5, 12


def coded(pictures, **options):
    return frames_in(stream_of(Settings.choose(**options), pictures))


@pytest.mark.parametrize("level", [1, 7, 16, 24])
@pytest.mark.parametrize("pixel_format", [PixelFormat.GREY, PixelFormat.RGB888, PixelFormat.YUYV])
def test_grey_stays_exactly_grey(pixel_format, level):
    pictures = clip(70, 50, 4)
    if pixel_format != PixelFormat.GREY:
        pictures = [rgb[..., 1:2].repeat(3, axis=2) for rgb in pictures]
    pictures.append((0.9 * pictures[-1]).astype(np.uint8))
    for frame in coded(pictures, level=level, pixel_format=pixel_format, keyframe_interval=50):
        assert np.ptp(shown(frame), axis=2).max() == 0


@pytest.mark.parametrize("colour", [*SATURATED, (0, 0, 0), (255, 255, 255)], ids=str)
def test_a_saturated_colour_keeps_its_value_alone_and_within_a_photo(colour):
    flat, within = np.full((32, 48, 3), colour, np.uint8), photo(112, 112)
    within[20:92, 20:92] = colour
    assert np.abs(shown(*coded([flat])) - colour).max() <= 4
    assert np.abs(shown(*coded([within]))[44:68, 44:68] - colour).max() <= 4


def glyphs(size, ink, paper):
    """By digit, row and column."""
    cells = [Image.new("L", (4 * CELL[1], 4 * CELL[0]), paper) for _ in range(10)]
    for digit, cell in enumerate(cells):
        middle, font = (2 * CELL[1], 2 * CELL[0]), ImageFont.load_default(4 * size)
        ImageDraw.Draw(cell).text(middle, str(digit), ink, font, anchor="mm")
    return np.stack([cell.reduce(4) for cell in cells])


def page_of(shapes):
    digits = np.random.default_rng(0).permutation(ROWS * COLUMNS).reshape(ROWS, COLUMNS) % 10
    page = shapes[digits].swapaxes(1, 2).reshape(ROWS * CELL[0], -1)
    return digits, page[..., None].repeat(3, axis=2)


def distances(rgb, shapes):
    """By row and column of digits: how far the picture there is from each of the ten.

    Blank paper is at about 1.
    """
    cells = rgb.mean(axis=2).reshape(ROWS, CELL[0], COLUMNS, CELL[1]).swapaxes(1, 2)
    ink = np.square(shapes - float(shapes[0, 0, 0])).sum() / len(shapes)
    return np.square(cells[:, :, None] - shapes).sum(axis=(3, 4)) / ink


def readings(settings, levels):
    """True digits, and their distances in the plain inverse transform and in the picture."""
    tables, found = Tables.load(settings.bundle), []
    for style, level in product([(8, 20, 230), (11, 200, 90), (15, 20, 230)], levels):
        digits, page = page_of(shapes := glyphs(*style))
        (frame,) = coded([page], level=level)
        inputs = network.Inputs.of([held_after(frame, tables)], tables, page.shape[1] // 16)
        plain = network.to_rgb(*network.planes(inputs))[0].permute(1, 2, 0).numpy()
        found.append((digits, distances(plain, shapes), distances(shown(frame), shapes)))
    return map(np.concatenate, zip(*found, strict=True))


def test_from_level_12_a_digit_that_the_plain_transform_gets_right_the_network_does(settings):
    digits, plain, restored = readings(settings, (12, 16, 24))
    was_right = plain.argmin(axis=2) == digits
    assert was_right.mean() > 0.3
    assert np.array_equal(restored.argmin(axis=2)[was_right], digits[was_right])


def test_even_at_low_levels_the_network_spoils_no_clear_digit_and_makes_up_none(settings):
    digits, plain, restored = readings(settings, (1, 2, 3, 4, 6, 8))
    nearest, second = np.sort(plain).transpose(2, 0, 1)[:2]
    was_clear = (plain.argmin(axis=2) == digits) & (1.25 * nearest < second)
    is_sharp = restored.min(axis=2) < 0.2  # any further from every digit, and it is a smear
    for among in (was_clear, is_sharp):
        assert 0.03 < among.mean() < 0.9
        assert np.array_equal(restored.argmin(axis=2)[among], digits[among])


@pytest.mark.parametrize("size", [7, 9])
def test_small_digits_are_right_at_the_top_level(size):
    shapes = glyphs(size, 40, 210)
    digits, page = page_of(shapes)
    found = distances(shown(*coded([page], level=24)), shapes)
    assert np.array_equal(found.argmin(axis=2), digits)


def test_each_level_takes_more_bytes_and_the_top_one_is_far_above_the_default():
    rgb = photo(176, 144, "chelsea")
    frames = [coded([rgb], level=level)[0] for level in range(1, 25)]
    assert [frame.level for frame in frames] == [*range(1, 25)]
    assert (np.diff([frame.wire_bytes for frame in frames]) > 0).all()
    scores = [psnr_db(shown(frames[level - 1]), rgb) for level in (1, 4, 8, 16, 24)]
    assert (np.diff(scores) > 1.5).all()


@pytest.mark.parametrize("interval", [1, 50])
def test_decoding_at_a_lower_level_gives_about_what_encoding_at_it_does(mcucam, interval):
    pictures = clip(112, 96, 4)[:2]
    stream = stream_of(Settings.choose(level=24, keyframe_interval=interval), pictures)
    Path("a.mcam").write_bytes(stream)
    for level in (1, 4, 10, 16):
        mcucam("decode", "a.mcam", "--level", level, "--start", 1, "--out", f"{level}.png")
        lowered, direct = Image.open(f"{level}.png"), shown(*coded(pictures[1:], level=level))
        assert psnr_db(lowered, pictures[1]) == pytest.approx(psnr_db(direct, pictures[1]), abs=1)
        assert PictureDecoder(max_level=level).decode(frames_in(stream)[1]).level == level


def test_the_selector_saves_bytes_and_its_mask_says_where_the_detail_went():
    rgb = np.hstack([photo(112, 112), np.tile(photo(56, 56, "brick")[..., None], (2, 4, 3))])
    (low,), (high,) = (coded([rgb], level=level) for level in (2, 16))
    Path("a.mcam").write_bytes(stream_of(Settings.choose(background_level=2), [rgb]))
    (picture,) = read_recording("a.mcam")
    assert PictureDecoder().decode(high).mask is None
    assert picture.mask.shape == (7, 21)
    assert 0 < picture.mask.mean() < 1
    assert low.wire_bytes < picture.frame.wire_bytes < 0.95 * high.wire_bytes
    chosen = picture.mask.repeat(16, axis=0).repeat(16, axis=1)
    for part, uniform in ((chosen, high), (~chosen, low)):
        expected = psnr_db(shown(uniform)[part], rgb[part])
        assert psnr_db(picture.rgb[part], rgb[part]) == pytest.approx(expected, abs=1)


def test_an_old_bundle_still_encodes_and_makes_firmware(mcucam, channels, photos):
    old = ["--model", IN_CHANNELS, "--keyframe-interval", 50, "--background-level", 8]
    mcucam("encode", photos, "--out", "a.mcam", *old)
    first, *_ = read_recording("a.mcam")  # with no --model
    assert (first.bundle.encoder_id, first.level) == ("a2a976ec5823c4a0", 16)
    assert psnr_db(first.rgb, Image.open(photos / "0.png")) > 23
    mcucam("generate", "--out", "project", *old)
    assert channels.bundle.encoder_id in Path("project/README.md").read_text()


@pytest.mark.parametrize("command", [("encode", "in.png"), ("generate",)], ids=lambda c: c[0])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--level", 17], "this older lite bundle has levels 1 to 16"),
        (["--remember", 16], "this older lite bundle has no remember"),
        (["--rolling-refresh"], "this lite bundle does not send"),
        (["--background-level", 16], "use 1 to 15"),
    ],
)
def test_an_old_bundle_refuses_what_only_strips_can_do(mcucam, command, options, cause):
    Image.fromarray(photo(32, 32)).save("in.png")
    result = mcucam(*command, "--out", "a.mcam", "--model", IN_CHANNELS, *options, status=2)
    assert cause in result.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--level", 25], "levels 1 to 24"),
        (["--remember", 0], "use 4, 8, 12"),
        (["--remember", 30], "use 4, 8, 12"),
        (["--remember", 68], "use 4, 8, 12"),
        (["--background-level", 24], "use 0 to 23"),
    ],
)
def test_options_out_of_range_are_refused(mcucam, photos, options, cause):
    assert cause in mcucam("encode", photos, "--out", "a.mcam", *options, status=2).err
