"""Options that several commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mcucam.settings import DEFAULT_BACKEND, MAX_BUDGET_BYTES, PixelFormat, Settings
from mcucam.size import Size, parse_size

MAX_FRAMES = 2**31 - 1

Input = Annotated[
    Path, Argument(metavar="INPUT", help="An image, a folder of images in name order, or a video.")
]
Codec = Annotated[
    str | None, Option("--codec", help="See `mcucam codecs`.", show_default="mcucoder")
]
Board = Annotated[str, Option("--board", help="See `mcucam boards`.")]
Model = Annotated[
    Path | None, Option("--model", metavar="BUNDLE", help="A bundle in place of the shipped one.")
]
Level = Annotated[
    int | None, Option("--level", help="From 1; higher sends more.", show_default="the highest")
]
Budget = Annotated[
    int,
    Option(
        "--budget",
        min=0,
        max=MAX_BUDGET_BYTES,
        metavar="BYTES",
        help="Send only the channels that fit in this many bytes a frame; 0 for no limit.",
    ),
]
FrameSize = Annotated[
    str | None, Option("--size", metavar="WxH", help="Stretch frames to this size.")
]
Pixels = Annotated[
    PixelFormat, Option("--pixel-format", case_sensitive=False, help="What the camera delivers.")
]
Frames = Annotated[
    int | None, Option("--frames", min=1, max=MAX_FRAMES, metavar="N", help="Stop after N frames.")
]
Backend = Annotated[str, Option("--backend", help="The kernels that run the network.")]
KeyframeInterval = Annotated[
    int, Option("--keyframe-interval", metavar="N", help="1 codes every frame alone.")
]
Baud = Annotated[
    int, Option("--baud", min=50, max=100_000_000, metavar="N", help="The link's rate.")
]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]


def size_or_none(text: str | None) -> Size | None:
    return None if text is None else parse_size(text)


def _settings(
    *,
    codec: Codec = None,
    model: Model = None,
    level: Level = None,
    budget: Budget = 0,
    pixel_format: Pixels = PixelFormat.RGB888,
    backend: Backend = DEFAULT_BACKEND,
    keyframe_interval: KeyframeInterval = 1,
) -> Settings:
    return Settings.choose(codec, model, level, budget, pixel_format, backend, keyframe_interval)


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the coding options, and passes them to it as one checked `settings`."""
    shared = inspect.signature(_settings, eval_str=True).parameters
    own = dict(inspect.signature(command, eval_str=True).parameters)
    del own["settings"]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        settings = _settings(**{name: given.pop(name) for name in shared})
        command(**given, settings=settings)

    parameters = [*own.values(), *shared.values()]
    # Typer reads both of these to learn a command's options.
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
