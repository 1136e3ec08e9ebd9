"""Reads and writes video through PyAV, one frame at a time."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray
from PIL import Image

from mcucam.media.images import MAX_PIXELS
from mcucam_host.errors import InputError

log = logging.getLogger(__name__)

# FFmpeg draws any text file as a video of a terminal, and follows playlists to other files.
_NOT_VIDEO = {"tty", "concat", "hls", "dash", "bin", "xbin", "adf", "idf"}


@contextmanager
def _open(path: Path) -> Iterator[InputContainer]:
    refusal = InputError(
        f"{path} is not a readable image or video, or is cut short; use a whole PNG, JPEG or MP4"
    )
    try:
        # An absolute path cannot be taken for a URL.
        container = av.open(str(path.absolute()), options={"protocol_whitelist": "file"})
    except (av.FFmpegError, UnicodeError) as error:
        raise refusal from error
    with container:
        if container.format.name in _NOT_VIDEO or not container.streams.video:
            raise refusal
        stream = container.streams.video[0]
        if stream.codec_context is None or not stream.width:
            raise refusal
        if stream.width * stream.height > MAX_PIXELS:
            raise InputError(f"{path} has over {MAX_PIXELS:,} pixels a frame; scale it down first")
        yield container


def frame_rate(path: Path) -> float:
    with _open(path) as container:
        return float(container.streams.video[0].average_rate or 0)


def read_video(path: Path) -> Iterator[Image.Image]:
    """Upright frames. A video that breaks off gives the frames before the break, and a warning."""
    count = 0
    with _open(path) as container:
        try:
            for frame in container.decode(video=0):
                image = Image.fromarray(frame.to_ndarray(format="rgb24"))
                yield image.rotate(frame.rotation, expand=True)
                count += 1
        except av.FFmpegError as error:
            if count:
                log.warning("%s is damaged after %d frames: %s", path, count, error.strerror)
    if not count:
        raise InputError(f"{path} is cut short or damaged: no frame decodes; use a whole copy")


def write_video(path: Path, frames: Iterable[NDArray[np.uint8]], rate: Fraction) -> None:
    """H.264 at the first frame's size, near enough lossless to judge the pictures by."""
    with av.open(str(path.absolute()), "w", format="mp4") as container:
        stream = container.add_stream("libx264", rate, {"crf": "12"})
        for index, rgb in enumerate(frames):
            if index == 0:
                stream.height, stream.width = rgb.shape[:2]
                # More players take 4:2:0, but it cannot hold an odd size.
                stream.pix_fmt = "yuv444p" if (stream.width | stream.height) & 1 else "yuv420p"
            frame = av.VideoFrame.from_ndarray(rgb, format="rgb24")
            container.mux(stream.encode(frame.reformat(stream.width, stream.height)))
        container.mux(stream.encode())
