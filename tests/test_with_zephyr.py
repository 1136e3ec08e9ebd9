"""Real Zephyr builds. They run when there is a workspace; `make test-zephyr` runs them alone."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mcucam.firmware.boards import get_board
from mcucam.firmware.build import build
from mcucam.firmware.cache import runnable_firmware
from mcucam.firmware.device import running as running_device
from mcucam.firmware.engines import run_command
from mcucam.firmware.generate import generate
from mcucam.firmware.target import Camera, CameraKind, Target
from mcucam.firmware.workspace import Workspace
from mcucam.pixels import CameraFrame, to_rgb
from mcucam.settings import PixelFormat, Settings
from mcucam.size import Size
from mcucam.stream import Gate
from mcucam_host.commands import Command
from mcucam_host.errors import InputError
from mcucam_host.recording import StreamParser, read_frames
from mcucam_host.wire import PacketReader
from support import (
    ROOT,
    colour_bars,
    frames_in,
    hard_pictures,
    reference_of,
    rows,
    running,
    stream_of,
)

try:
    WORKSPACE = Workspace.find()
except InputError:
    WORKSPACE = None

pytestmark = [
    pytest.mark.zephyr,
    pytest.mark.skipif(WORKSPACE is None, reason="no Zephyr workspace; set ZEPHYR_BASE"),
]
BACKENDS = ["generated", "cmsis-nn", "tflm"]
LEARNED = ["lite", "mcucoder"]
QEMU = get_board("zephyr-qemu")
BARS = Target(QEMU, Size(64, 32), Camera(CameraKind.PATTERN), frames_per_s=10)


@pytest.fixture(autouse=True)
def _in_the_workspace(_isolated, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp()))
    monkeypatch.setenv("ZEPHYR_BASE", str(WORKSPACE.zephyr_base))


def take_frames(device, parser, count):
    frames = []
    while len(frames) < count:
        frames += [f for arrival in device.read() for f in parser.feed(arrival.wire)]
    return frames


def command(kind, value):
    return next(PacketReader().feed(kind.to_wire(value)))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("board", ["nrf5340dk", "stm32f746g-disco", "nucleo-f767zi"])
@pytest.mark.parametrize("codec", LEARNED)
def test_each_board_links_within_the_generators_estimate(codec, board, backend, tmp_path):
    too_large = (codec, board, backend) == ("mcucoder", "stm32f746g-disco", "tflm")
    size = Size(160, 120) if too_large else Size(224, 224)
    target = Target(get_board(board), size, Camera(CameraKind.PATTERN), frames_per_s=1)
    project = generate(Settings.choose(codec, backend=backend).for_live_use(), target)
    strict = "$<$<COMPILE_LANGUAGE:C>:-Wextra$<SEMICOLON>-Werror>"
    project.files["CMakeLists.txt"] += f"target_compile_options(app PRIVATE {strict})\n".encode()
    firmware = build(project, tmp_path)
    options = (tmp_path / "build/zephyr/.config").read_text()
    assert "CONFIG_MCUCAM_APP_HAS_WATCHDOG=y" in options
    assert "CONFIG_IWDG_STM32=y" not in options or "CONFIG_WDT_DISABLE_AT_BOOT=y" in options
    assert ("CONFIG_TIMING_FUNCTIONS=y" in options) == (board == "nrf5340dk")
    ram_bytes = firmware.static_ram_bytes - project.camera_buffer_bytes
    print(
        f"{codec} {board} {backend} {size}: {ram_bytes} B of RAM, {firmware.flash_bytes} B of flash"
    )
    assert 0 <= project.footprint.ram_bytes - ram_bytes < 6000
    assert firmware.flash_bytes <= project.footprint.flash_bytes


def own_board(*changes):
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs/adding.md").read_text(), re.DOTALL)[1]
    for old, new in changes:
        text = text.replace(old, new)
    Path("mine").mkdir()
    Path("mine/board.toml").write_text(text)
    return ["build", "--board", "mine", "--out", "p"]


def test_the_guides_own_board_links_and_counts_the_cores_cycles(mcucam):
    assert "warning" not in mcucam(*own_board()).err
    assert "CONFIG_TIMING_FUNCTIONS=y" in Path("p/build/zephyr/.config").read_text()


def test_a_board_with_no_watchdog_links_with_a_warning(mcucam):
    command = own_board(("nrf52840dk/nrf52840", "nucleo_f411re"), ("uart0", "usart2"))
    assert "no usable watchdog0 alias" in mcucam(*command).err


@pytest.mark.parametrize(
    ("change", "message"),
    [(("52840dk", "52804dk"), "Zephyr has no board"), (("uart0", "uart9"), "mend uart in")],
)
def test_a_wrong_name_in_board_toml_is_named(mcucam, change, message):
    assert message in mcucam(*own_board(change), status=2).err


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("codec", LEARNED)
def test_each_backend_gives_the_references_bytes_through_receive(mcucam, codec, backend):
    Path("in").mkdir()
    for index, rgb in enumerate(hard_pictures(75, 53)):
        Image.fromarray(rgb).save(f"in/{index}.png")
    options = ["--pixel-format", "rgb565", "--level", 11, "--codec", codec]
    mcucam("encode", "in", "--out", "host.mcam", *options)
    options += ["--board", "zephyr-qemu", "--backend", backend]
    with running("simulate", "in", "--link", "port", *options):
        mcucam("receive", "port", "--out", "out", "--frames", 7, "--wait", 60)
        assert json.loads(mcucam("validate", "port", "--json").out)["bit_exact"]
    (recording,) = Path("out").glob("*.mcam")
    ours, expected = (
        [frame.payload for frame in read_frames(path)] for path in (recording, Path("host.mcam"))
    )
    assert ours == expected
    assert all(int(row["instructions"]) > 5e4 and int(row["ram_bytes"]) > 8e3 for row in rows())


@pytest.mark.parametrize("codec", ["astc", "bmvc", "jpeg", "easz", "jpegxs"])
def test_the_other_codecs_give_the_references_bytes(mcucam, codec):
    options = ["--board", "zephyr-qemu", "--codec", codec, "--size", "75x53", "--fps", 10]
    with running("simulate", "--link", "port", "--pixel-format", "yuyv", *options):
        assert json.loads(mcucam("validate", "port", "--json", "--wait", 300).out)["bit_exact"]


def test_the_gate_follows_the_uart_down_and_up(mcucam):
    options = ["--board", "zephyr-qemu", "--size", "128x128", "--fps", 2]
    options += ["--baud", 38_400, "--throttle", "5:3200,13:38400"]  # 1,920 and 160 bytes a frame
    with running("simulate", "--link", "port", *options):
        mcucam("receive", "port", "--out", "out", "--frames", 40, "--wait", 300)
    levels = [int(row["level"]) for row in rows()]
    assert levels[:3] == levels[-3:] == [16] * 3
    assert sum(level < 16 for level in levels) > 8


def test_the_pattern_keeps_the_rate_asked_for_and_counts_what_it_misses():
    settings, parser = Settings.choose("mcucoder"), StreamParser()
    with runnable_firmware(settings, BARS) as firmware, running_device(firmware, []) as device:
        frames = take_frames(device, parser, 5)
        device.write(command(Command.SET_LEVEL, 4))
        device.write(command(Command.SET_FRAME_RATE, 60_000))
        hurried = take_frames(device, parser, 200)[-1]
    expected = frames_in(stream_of(settings, [colour_bars(64, 32, n) for n in range(5)]))
    assert [frame.payload for frame in frames[:5]] == [frame.payload for frame in expected]
    assert frames[0].health.dropped_frames == 0
    assert (hurried.level, hurried.description.frames_per_100_s) == (4, 60_000)
    # A frame takes over 1 M instructions, or 16 ms, which is ten ticks at 600 a second.
    assert hurried.health.dropped_frames > 500


def test_the_watchdog_restarts_firmware_that_hangs(settings, tmp_path):
    project = generate(settings, BARS)
    source = project.files["src/camera_pattern.c"]
    hang = b"while (frame == 2) { k_sleep(K_SECONDS(1)); } mcucam_pattern_row("
    project.files["src/camera_pattern.c"] = b"#include <zephyr/kernel.h>\n" + source.replace(
        b"mcucam_pattern_row(", hang
    )
    project.files["prj.conf"] += b"CONFIG_MCUCAM_APP_WATCHDOG_MS=3000\n"
    with running_device(build(project, tmp_path), []) as device:
        frames = take_frames(device, StreamParser(), 4)
    assert [frame.number for frame in frames] == [0, 1, 0, 1]


def test_a_console_on_the_links_uart_is_refused(mcucam):
    Path("console.conf").write_text("CONFIG_CONSOLE=y\nCONFIG_UART_CONSOLE=y\n")
    result = mcucam("build", "--board", "zephyr-qemu", "--conf", "console.conf", status=1)
    assert "console text would corrupt the stream" in result.err


def sensor_frame(settings, target, driver_bytes=0):
    parser = StreamParser()
    with runnable_firmware(settings, target) as firmware, running_device(firmware, []) as device:
        frame = take_frames(device, parser, 2)[-1]
    assert frame.ram_bytes <= firmware.project.footprint.ram_bytes + driver_bytes
    return frame, parser.assembler.notice


def test_the_software_generator_is_cropped_and_its_bytes_swapped(settings):
    settings = replace(settings, pixel_format=PixelFormat.RGB565)
    camera = Camera(CameraKind.ZEPHYR, Size(160, 120), swap_bytes=True)
    frame, notice = sensor_frame(settings, Target(QEMU, Size(100, 64), camera, frames_per_s=5))
    bars = np.array([0, 0x001F, 0xF800, 0xF81F, 0x07E0, 0x07FF, 0xFFE0, 0xFFFF], ">u2").repeat(20)
    rgb = to_rgb(np.tile(bars[30:130].view(np.uint8), (64, 1)), PixelFormat.RGB565, 100)
    assert frame.payload == frames_in(stream_of(settings, [rgb]))[0].payload
    assert "software generator" in notice


def test_a_chosen_yuyv_sensor_is_read_with_u_and_v_swapped(settings):
    camera = Camera(CameraKind.ZEPHYR, buffers=2, swap_uv=True)
    overlay = ROOT / "tests/zephyr/emulated_sensor.overlay"
    target = Target(QEMU, Size(64, 20), camera, frames_per_s=5, overlays=[overlay])
    yuyv = replace(settings, pixel_format=PixelFormat.YUYV)
    frame, notice = sensor_frame(yuyv, target, driver_bytes=4096)  # the sensor's own picture
    driver = (WORKSPACE.zephyr_base / "drivers/video/video_emul_imager.c").read_text()
    table = re.search(r"pattern_8bars_yuv\[8\]\[3\] = \{(.*?)\};", driver, re.DOTALL)[1]
    y, u, v = np.array([int(n, 16) for n in re.findall(r"0x\w+", table)], np.uint8).reshape(8, 3).T
    row = np.stack([y, v, y, u], axis=1).repeat(4, axis=0).ravel()
    seen = CameraFrame(np.tile(row, (20, 1)), PixelFormat.YUYV, target.size)
    assert frame.payload == reference_of(yuyv).encode(seen, Gate(yuyv.level)).data
    assert notice is None


def test_a_camera_that_does_not_start_says_why_and_the_board_still_validates(mcucam):
    # The software generator has no mode under 64 pixels.
    with running(
        "simulate",
        "--link",
        "port",
        "--board",
        "zephyr-qemu",
        "--camera",
        "zephyr",
        "--size",
        "32x32",
    ):
        result = mcucam("validate", "port", "--json", "--frames", 2, "--wait", 600)
    assert json.loads(result.out)["bit_exact"]
    assert "the camera refused 32x32" in result.err


def test_a_product_takes_the_encoder_as_a_module(mcucam, settings, tmp_path):
    product = shutil.copytree(ROOT / "tests/zephyr/product", tmp_path / "product")
    mcucam("generate", "--board", "zephyr-qemu", "--size", "64x16", "--out", product / "model")
    arguments = ["build", "-b", "mps2/an500", "-d", str(product / "build"), str(product)]
    log = tmp_path / "log"
    assert WORKSPACE.west([*arguments, "--", f"-DEXTRA_ZEPHYR_MODULES={ROOT}"], log), (
        log.read_text()
    )
    qemu = [*run_command(QEMU), "-no-reboot", "-serial", "file:out"]
    subprocess.run(qemu, cwd=product, check=True, timeout=120)
    ramp = np.broadcast_to(4 * np.arange(64, dtype=np.uint8)[:, None], (16, 64, 3))
    (frame,) = frames_in((product / "out").read_bytes())
    assert frame.payload == frames_in(stream_of(settings, [ramp]))[0].payload


def test_plain_west_builds_a_generated_project(mcucam, tmp_path):
    Path("fast.conf").write_text("CONFIG_MCUCAM_APP_NRF53_128MHZ=y\n")
    options = ["--camera", "zephyr", "--conf", "fast.conf"]
    mcucam("generate", "--board", "nrf5340dk", *options, "--out", "project")
    arguments = ["build", "-d", str(tmp_path / "build"), str(tmp_path / "project")]
    assert WORKSPACE.west(arguments, Path("log")), Path("log").read_text()
    assert b"double_the_clock" in Path("build/zephyr/zephyr.elf").read_bytes()


@pytest.mark.skipif(shutil.which("renode") is None, reason="Renode is not on PATH")
@pytest.mark.parametrize("board", ["stm32f746g-disco", "nucleo-f767zi"])
def test_an_stm32f7_in_renode_passes_validate(mcucam, board):
    options = ["--board", board, "--engine", "renode", "--size", "48x32", "--link", "port"]
    with running("simulate", *options):
        report = mcucam("validate", "port", "--json", "--frames", 2, "--wait", 600).out
    assert json.loads(report)["bit_exact"]
