"""Commands that measure."""

from __future__ import annotations

import json as json_text
import logging
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mcucam.cli import options
from mcucam.cli.browser import at_terminal, viewer_for
from mcucam.cli.groups import with_groups
from mcucam.cli.output import number, on_interrupt, print_json, print_table
from mcucam.firmware.boards import DEFAULT_BOARD, Board, get_board
from mcucam.settings import Settings
from mcucam.size import DEFAULT_SIZE, parse_size
from mcucam_host.errors import McucamError

if TYPE_CHECKING:
    from mcucam.media.source import Source

log = logging.getLogger(__name__)

_DEMO_FRAMES = 8
_STILLS_PER_S = 1.0
_LIVE_KEPT_BYTES = 10_000_000


def _cost_rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        ("Firmware", f"{report['codec']} on {report['board']}, {report['size']}"),
        ("Instructions a frame", number(report["instructions_per_frame"], ",")),
        ("RAM", number(report["ram_bytes"], ",", "bytes")),
        ("Camera's buffer", number(report["camera_buffer_bytes"], ",", "bytes")),
        ("Flash", number(report["flash_bytes"], ",", "bytes")),
        ("Energy a frame, estimated", number(report["energy_mj"], ".2f", "mJ")),
    ]


def _quality_cells(row: dict[str, Any]) -> list[str]:
    return [
        number(row["bytes_per_frame"], ",.0f"),
        number(row["bits_per_pixel"], ".3f"),
        number(row["psnr_db"], ".2f"),
        number(row["ms_ssim_db"], ".2f"),
    ]


_QUALITY_HEADINGS = ("Bytes a frame", "Bits a pixel", "PSNR, dB", "MS-SSIM, dB")


@with_groups
def demo(
    input_path: Annotated[
        Path | None,
        Option(
            "--input", metavar="FILE", help="An image, a folder or a video; else sample photos."
        ),
    ] = None,
    frames: options.Frames = None,
    out: Annotated[Path, Option(metavar="DIR", help="For the pictures and the report.")] = Path(
        "demo-output"
    ),
    board: options.Board = DEFAULT_BOARD,
    size: Annotated[str, Option(metavar="WxH", help="The camera's size.")] = str(DEFAULT_SIZE),
    workspace: options.Workspace = None,
    live: Annotated[
        bool | None,
        Option(
            "--viewer/--no-viewer",
            help="Then show the camera live, until Ctrl-C.",
            show_default="at a terminal",
        ),
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Run the whole path in the simulator, and set the pictures beside JPEG."""
    from mcucam.demo.run import SHEET, run_demo, sample_photos
    from mcucam.media.source import Source

    if input_path is None:
        source = sample_photos(parse_size(size), frames)
    else:
        source = Source.open(input_path, parse_size(size), frames or _DEMO_FRAMES)
        source = replace(source, limit=frames or sum(1 for _ in source.frames()))
    report = run_demo(source, settings, get_board(board), out, workspace)
    coded = {report["codec"]: report, "JPEG, less its header": report["jpeg_without_header"]}
    print_table(("", *_QUALITY_HEADINGS), [(n, *_quality_cells(row)) for n, row in coded.items()])
    print_table(("", ""), _cost_rows(report))
    log.info("the pictures are in %s", out / SHEET)
    if at_terminal() if live is None else live:
        _watch(replace(source, limit=None), settings, get_board(board), workspace)


def _watch(source: Source, settings: Settings, board: Board, workspace: Path | None) -> None:
    from mcucam.demo.live import receiver_for, simulated_camera
    from mcucam.firmware.cache import runnable_firmware
    from mcucam.firmware.target import Target
    from mcucam_host.daemon.storage import Limits
    from mcucam_host.viewer.access import Access

    source, size = source.at_one_size()
    target = Target(board, size, frames_per_s=source.frames_per_s or _STILLS_PER_S)
    with (
        runnable_firmware(settings, target, workspace) as firmware,
        tempfile.TemporaryDirectory(prefix="mcucam-") as scratch,
        simulated_camera(firmware, source.looped()) as port,
    ):
        receiver = receiver_for(firmware, Path(scratch), Limits(keep_bytes=_LIVE_KEPT_BYTES))
        with (
            on_interrupt(receiver.stop),
            viewer_for(receiver.cameras, Access.parse("0"), open_browser=True),
        ):
            receiver.run([port])


@with_groups
def bench(
    input_path: options.Input,
    board: options.Board = DEFAULT_BOARD,
    frames: options.Frames = None,
    size: options.FrameSize = None,
    workspace: options.Workspace = None,
    json: options.Json = False,
    *,
    settings: Settings,
) -> None:
    """Count the firmware's instructions, RAM and flash, and check its bytes."""
    from mcucam.measure.bench import bench as run_bench
    from mcucam.media.source import Source

    source = Source.open(input_path, options.size_or_none(size), frames)
    report = run_bench(source, settings, get_board(board), workspace)
    if json:
        print_json(report)
    else:
        stream_rows = [
            ("Bytes a frame", number(report["bytes_per_frame"], ",.0f")),
            ("Same bytes as the reference", "yes" if report["bit_exact"] else "NO"),
        ]
        print_table(("", ""), _cost_rows(report) + stream_rows)
    if not report["bit_exact"]:
        raise McucamError("the firmware's bytes differ from the reference's; please report this")


@with_groups
def eval_(
    input_path: options.Input,
    frames: options.Frames = None,
    size: options.FrameSize = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For rate_quality.png and eval.json.")
    ] = None,
    json: options.Json = False,
    *,
    settings: Settings,
) -> None:
    """Measure rate and quality at each level, and the BD-rate against JPEG."""
    from mcucam.media.source import Source
    from mcucam_host.atomic import check_writable, new_files

    source = Source.open(input_path, options.size_or_none(size), frames)
    if out is not None:
        check_writable(out / "eval.json")

    from mcucam.measure.evaluate import evaluate
    from mcucam.measure.plots import plot_evaluation

    report = evaluate(source, settings)
    if out is not None:
        with new_files(out) as folder:
            plot_evaluation(report, folder / "rate_quality.png")
            (folder / "eval.json").write_text(json_text.dumps(report, indent=2) + "\n")
    if json:
        print_json(report)
        return
    rows = [(row["level"], *_quality_cells(row)) for row in report["levels"]]
    print_table(("Level", *_QUALITY_HEADINGS), rows)
    print_table(
        ("BD-rate", "Range, dB", "Against JPEG", "Less its header"),
        [_bd_rate_cells(name, result) for name, result in report["bd_rate"].items()],
    )


def _bd_rate_cells(name: str, result: dict[str, Any] | None) -> list[str]:
    if result is None:
        return [name, "none in common", "n/a", "n/a"]
    percents = (result["percent"], result["percent_without_jpeg_header"])
    return [name, "{:.2f} to {:.2f}".format(*result["range_db"]), *(f"{p:+.1f}%" for p in percents)]
