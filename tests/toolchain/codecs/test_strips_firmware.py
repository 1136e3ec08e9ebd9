"""The firmware of lite in strips gives the reference's bytes, within its RAM and instructions."""

import re
import struct
import subprocess
from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

from mcucam.codecs.stream import Gate, StreamWriter
from mcucam.firmware import fit
from mcucam.firmware.boards import get_board
from mcucam.firmware.engines import run_command
from mcucam.firmware.target import Target
from mcucam.pictures.pixels import CameraFrame
from mcucam.pictures.size import Size
from mcucam.settings import PixelFormat, Settings
from mcucam.simulation.device import run_to_end
from mcucam_host.decoders.lite.strips import tables
from mcucam_host.decoders.lite.strips.syntax import HEAD_CHOSEN, HEAD_GAIN, HEAD_MODE
from mcucam_host.errors import InputError
from support import built, clip, frames_in, hard_pictures, photo, reference_of, to_camera_bytes

KB = 1024
STACK_BYTES = 1024  # of a bare-metal image
LIVE = {"keyframe_interval": 50}
ROLLING = {"keyframe_interval": 17, "rolling_refresh": True}


def chosen(pixel_format="rgb888", **options):
    return Settings.choose(pixel_format=PixelFormat(pixel_format), **options)


def as_bytes(picture):
    return picture.round().clip(0, 255).astype(np.uint8)


def stills(width, height):
    """Among them, some whose macroblocks pass a packet at a high level."""
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:height, :width]
    boards = [255 * ((x // side + y // side) % 2)[..., None].repeat(3, 2) for side in (1, 2, 4, 8)]
    corners = 255 * rng.integers(2, size=(height, width, 3))[y // 2, x // 2]
    corner = np.full((height, width, 3), 120)
    corner[:48, :48] = photo(48, 48)[:height, :width]
    return [*hard_pictures(width, height), *map(as_bytes, [*boards, corners, corner])]


def scenes(width, height):
    """Motion, rest, noise, flicker, and fades past both ends of the gain's range."""
    rng, scene = np.random.default_rng(1), photo(width, height, "coffee") * 0.7
    noisy = [scene + rng.normal(0, 6, scene.shape) for _ in range(4)]
    gains = [1.04, 0.96, 1.04, 0.8, 0.65, 0.5, 0.7, 1, 1.2, 1.42]
    fading = [scene * gain for gain in gains]
    return [*clip(width, height, 6), *map(as_bytes, [*[scene] * 10, *noisy, *fading])]


def script(settings, size):
    """Pictures, each with a level and a budget."""
    count, top = -(-size.width // 16) * -(-size.height // 16), settings.level
    hard, moving = stills(*size), scenes(*size) if settings.keyframe_interval > 1 else []
    levels = [top, 1, min(top, 16)]
    budgets = [1, *(40 + count * each for each in (60, 0, 1, 2, 4, 8, 20)), 2**32 - 1]
    # A fade to the lowest gain, which takes what follows it to the ends of 16 bits.
    dimmed = [as_bytes(np.full_like(hard[0], 200) * gain) for gain in (1, 0.75, 0.55)]
    steps = [(rgb, top, 0) for rgb in [*moving, *dimmed, *hard]]
    steps += [(rgb, level, 0) for rgb, level in zip(hard, cycle(levels[1:]))]
    steps += [(rgb, top, 40 + 3 * count) for rgb in moving]
    steps += [(rgb, top, budget) for rgb, budget in zip([*hard, *moving, *hard], cycle(budgets))]
    return steps


def by_reference(settings, size, steps):
    """The stream, and every frame's heads."""
    reference, writer, stream, heads = reference_of(settings), StreamWriter(), b"", []
    description = settings.describe(size)
    for rgb, level, budget_bytes in steps:
        gate = Gate(level, budget_bytes, writer.is_change(description))
        gate = replace(gate, interval=settings.keyframe_interval, rolling=settings.rolling_refresh)
        payload = reference.encode(CameraFrame.of(rgb, settings.pixel_format), gate)
        stream += writer.frame(description, *payload)
        heads.append(reference.writer.heads)
    return stream, np.stack(heads)


def by_firmware(firmware, steps):
    """With tests/c/gated_frames.c. A picture with too few rows is a dropped frame."""
    board, pixel_format = firmware.project.target.board, firmware.project.settings.pixel_format
    rows = b"".join(
        struct.pack("<3I", level, budget_bytes, len(rgb)) + to_camera_bytes(rgb, pixel_format)
        for rgb, level, budget_bytes in steps
    )
    (firmware.folder / "in").write_bytes(rows)
    command = run_command(board) + ["-serial", "file:out"] * bool(board.qemu)
    with (firmware.folder / "in").open("rb") as source:
        result = subprocess.run(command, cwd=firmware.folder, stdin=source, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    return (firmware.folder / "out").read_bytes() if board.qemu else result.stdout


def ram_bytes(firmware):
    return firmware.static_ram_bytes + STACK_BYTES


def assert_footprint_is_tight(firmware):
    project = firmware.project
    spare_bytes = project.footprint.ram_bytes + project.camera_buffer_bytes - ram_bytes(firmware)
    assert 0 <= spare_bytes < KB
    assert 0 <= project.footprint.flash_bytes - firmware.flash_bytes < 10 * KB


@pytest.mark.parametrize(
    ("board", "size", "options"),
    [
        ("native", (131, 75), {"level": 24}),
        ("native", (16, 16), {"level": 1, "pixel_format": "grey", "remember": 4, **LIVE}),
        ("native", (99, 70), {"level": 24, "pixel_format": "rgb565", "remember": 64, **ROLLING}),
        ("native", (72, 150), {"pixel_format": "yuyv", "background_level": 3, **LIVE}),
        ("qemu-m33", (17, 23), {"level": 1, "pixel_format": "rgb565"}),
        ("qemu-m33", (99, 70), {"level": 24, "remember": 64, **LIVE}),
        ("qemu-m33", (130, 50), {"pixel_format": "grey", "remember": 8, **ROLLING}),
        ("qemu-m33", (408, 40), {"pixel_format": "yuyv", "background_level": 2}),
        ("native", (150, 120), {"level": 24, "background_level": 0}),
        ("qemu-m33", (200, 90), {"pixel_format": "yuyv", "level": 3, "background_level": 0}),
    ],
)
def test_firmware_gives_the_references_stream(tmp_path, board, size, options):
    settings, size = chosen(**options), Size(*size)
    firmware, steps = (
        built(settings, board, size, tmp_path, main="gated_frames.c"),
        script(settings, size),
    )
    expected, heads = by_reference(settings, size, steps)
    assert by_firmware(firmware, steps) == expected

    modes = set(heads[..., HEAD_MODE].ravel())
    if "background_level" in options:
        picks = heads[..., HEAD_CHOSEN] == 1
        assert (picks.any(axis=1) & ~picks.all(axis=1)).any()
    if settings.keyframe_interval > 1 and settings.level > 1:
        assert modes >= {tables.SKIP, tables.CHANGE, tables.ALONE, tables.SHARPEN, tables.END}
        assert (tables.FRESH in modes) == settings.rolling_refresh
        assert {tables.MIN_GAIN, tables.MAX_GAIN} <= set(heads[..., HEAD_GAIN].ravel())

    # Nothing of a frame that was cut short reaches those after it.
    after = [(rgb, settings.level, 0) for rgb in clip(*size, 4)]
    cut = (stills(*size)[0][:-1], settings.level, 0)
    found = frames_in(by_firmware(firmware, [after[0], cut, *after]))[-len(after) :]
    wanted = frames_in(by_reference(settings, size, after)[0])
    assert [frame.strips for frame in found] == [frame.strips for frame in wanted]


def mean_instructions(frames):
    return np.mean([frame.instructions for frame in frames])


def measured(settings, size, folder, pictures):
    firmware = built(settings, "qemu-m33", size, folder, telemetry=True)
    assert_footprint_is_tight(firmware)
    return firmware, frames_in(b"".join(run_to_end(firmware, pictures)))


def test_a_key_frame_takes_2_2_million_instructions_and_a_budget_adds_little(tmp_path):
    size = Size(224, 224)
    pictures = [photo(*size, name) for name in ("coffee", "chelsea", "rocket", "astronaut")]
    _, plain = measured(chosen(), size, tmp_path / "plain", pictures)
    assert mean_instructions(plain) < 2_200_000

    # A budget that the busiest picture just fills, with room to go higher in the others.
    budget_bytes = max(frame.wire_bytes for frame in plain)
    settings = chosen(level=24, budget_bytes=budget_bytes)
    _, kept = measured(settings, size, tmp_path / "kept", pictures[-1:] * 3)
    assert all(0.85 * budget_bytes < frame.wire_bytes <= budget_bytes for frame in kept)
    assert mean_instructions(kept) < 1.15 * plain[-1].instructions


def test_video_at_320x240_takes_80_kb_and_2_million_instructions(tmp_path):
    size = Size(320, 240)
    pictures = clip(*size, 16)
    pictures += pictures[-1:] * 12
    firmware, frames = measured(chosen("yuyv", **LIVE), size, tmp_path, pictures)
    assert ram_bytes(firmware) <= 80 * KB
    assert mean_instructions(frames) < 2_000_000
    assert frames[-1].instructions < 800_000  # with nothing left to change or sharpen


def test_change_frames_at_640x480_fit_in_128_kb(tmp_path):
    firmware = built(chosen(remember=8, **LIVE), "qemu-m33", (640, 480), tmp_path, telemetry=True)
    assert_footprint_is_tight(firmware)
    assert ram_bytes(firmware) <= 128 * KB


@pytest.mark.parametrize(("size", "most_kb"), [((640, 480), 48), ((1280, 720), 96)])
def test_independent_frames_fit_in_a_few_rows(size, most_kb):
    """By the footprint, which the builds here hold to be an upper bound."""
    board = replace(get_board("qemu-m33"), ram_bytes=most_kb * KB)
    fit.check_fit(chosen(), Target(board, Size(*size)))


def test_a_refusal_names_the_most_that_can_be_remembered():
    target = Target(replace(get_board("qemu-m33"), ram_bytes=200 * KB), Size(640, 480))
    with pytest.raises(InputError, match="--remember") as refusal:
        fit.check_fit(chosen(**LIVE), target)
    most = int(re.search(r"--remember (\d+)", str(refusal.value))[1])
    fit.check_fit(chosen(remember=most, **LIVE), target)
    with pytest.raises(InputError):
        fit.check_fit(chosen(remember=most + 4, **LIVE), target)
    with pytest.raises(InputError) as refusal:
        fit.check_fit(chosen(**LIVE), replace(target, size=Size(1280, 720)))
    assert "--remember" not in str(refusal.value)
