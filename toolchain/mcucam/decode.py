"""`decode`: a recording to a PNG, an MP4, a folder of PNGs, or its codec's own file."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

from PIL import Image

from mcucam.codecs import get_codec
from mcucam.media.images import is_image_name
from mcucam_host.atomic import new_file, new_files
from mcucam_host.bundle import Bundle
from mcucam_host.errors import InputError
from mcucam_host.pictures import Picture, PictureDecoder, picture_name
from mcucam_host.recording import STILLS_FRAMES_PER_S, StreamParser, read_frames
from mcucam_host.text import counted

log = logging.getLogger(__name__)

_VIDEO_SUFFIXES = {".avi", ".mkv", ".mov", ".webm", ".mcam"}
_STANDARD_SUFFIXES = {".astc", ".jpg", ".jpeg", ".jxs"}


class _Pictures:
    """A recording's decodable frames, with counts of those that fell short."""

    def __init__(self, path: Path, decoder: PictureDecoder, start: int, limit: int | None) -> None:
        self._parser = StreamParser()
        frames = read_frames(path, self._parser)
        self._frames = islice(frames, start, None if limit is None else start + limit)
        self._decoder = decoder
        self.count = self._partial = self._undecodable = 0

    def __iter__(self) -> Iterator[Picture]:
        for frame in self._frames:
            if (picture := self._decoder.decode(frame)) is None:
                self._undecodable += 1
                continue
            self.count += 1
            self._partial += not frame.whole
            yield picture

    def count_the_rest(self) -> int:
        return sum(1 for _ in self._frames)

    def damage(self) -> str:
        found = self._parser.damage()
        if self._undecodable:
            found.append(f"frames with too little to decode: {self._undecodable}")
        if self._partial:
            found.append(f"partial frames, shown as far as they arrived: {self._partial}")
        return "; ".join(found)


def decode(
    recording: Path,
    out: Path,
    model: Bundle | None = None,
    decoder: str | None = None,
    level: int | None = None,
    start: int = 0,
    limit: int | None = None,
) -> int:
    """Write what the recording holds, with a warning if it is damaged. Returns the frame count."""
    suffix = "" if out.is_dir() else out.suffix.lower()
    known = suffix in ("", ".png", ".mp4", *_STANDARD_SUFFIXES)
    if not known and (is_image_name(out) or suffix in _VIDEO_SUFFIXES):
        raise InputError(f"cannot write {suffix} files; name a .png, an .mp4 or a folder")
    if level is not None and level < 1:
        raise InputError(f"--level {level} is out of range; levels start at 1")
    picture_decoder = PictureDecoder(model, recording.parent, decoder, level)
    pictures = _Pictures(recording, picture_decoder, start, limit)
    remaining = iter(pictures)
    first = next(remaining, None)
    if first is None and start:
        raise InputError(
            f"{recording} has no frame to decode after its first {start}; lower --start"
        )
    if first is None:
        raise InputError(
            f"{recording} is cut short or damaged, and no frame in it decodes "
            f"({pictures.damage() or 'it ends before its first frame'}); use a whole copy"
        )
    if level is not None:
        get_codec(first.bundle.codec).check_level(level)
    if suffix in (".png", *_STANDARD_SUFFIXES):
        with new_file(out) as staged:
            if suffix == ".png":
                Image.fromarray(first.rgb).save(staged, "PNG")
            else:
                staged.write_bytes(picture_decoder.standard_file(first, suffix))
        if more := pictures.count_the_rest():
            log.warning("wrote the first of %d frames; name a folder or .mp4 for all", more + 1)
    elif suffix == ".mp4":
        _write_mp4(first, remaining, out)
    else:
        _write_folder(chain([first], remaining), out)
    if damage := pictures.damage():
        log.warning("%s is cut short or damaged (%s)", recording, damage)
    return pictures.count


def _write_mp4(first: Picture, rest: Iterator[Picture], out: Path) -> None:
    from mcucam.media.video import write_video

    rate = Fraction(first.frame.description.frames_per_100_s, 100) or Fraction(STILLS_FRAMES_PER_S)
    with new_file(out) as staged:
        write_video(staged, (picture.rgb for picture in chain([first], rest)), rate)


def _write_folder(pictures: Iterator[Picture], out: Path) -> None:
    earlier = {path.name for path in out.glob("frame_*.png")}
    with new_files(out) as staged:
        for index, picture in enumerate(pictures):
            name = picture_name(index, picture.frame)
            Image.fromarray(picture.rgb).save(staged / name)
            earlier.discard(name)
    if earlier:
        log.warning("%s also holds %s from an earlier run", out, counted(len(earlier), "frame"))
