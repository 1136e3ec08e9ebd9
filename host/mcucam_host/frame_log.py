"""frames.csv: one row for each decodable frame."""

from __future__ import annotations

import csv
import re
from datetime import UTC, datetime
from pathlib import Path

from mcucam_host import energy
from mcucam_host.errors import InputError
from mcucam_host.pictures import Picture

FILE_NAME = "frames.csv"
COLUMNS = (
    "time",
    "recording",
    "frame",
    "board",
    "codec",
    "encoder_id",
    "width",
    "height",
    "level",
    "whole",
    "bytes",
    "instructions",
    "cycles",
    "ram_bytes",
    "dropped_frames",
    "energy_mj",
    "energy_source",
)


class FrameLog:
    """Appends to the folder's log, so that a restart loses no rows."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        if self._path.exists() and self._path.stat().st_size:
            with self._path.open("rb") as file:
                header = file.readline(1024).strip()
                file.seek(-1, 2)
                self._ends_mid_row = file.read() != b"\n"
            if header != ",".join(COLUMNS).encode():
                raise InputError(f"{self._path} has other columns; move it, or use another --out")
        else:
            self._ends_mid_row = False

    def add(self, picture: Picture, recording: Path) -> None:
        frame, estimate = picture.frame, energy.estimate(picture.frame)
        row = {
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "recording": recording.name,
            "frame": frame.number,
            "board": frame.device and as_plain_text(frame.device.board),
            "codec": picture.bundle.codec,
            "encoder_id": frame.description.encoder_id,
            "width": frame.description.width,
            "height": frame.description.height,
            "level": picture.level,
            "whole": int(frame.whole),
            "bytes": frame.wire_bytes,
            "instructions": frame.instructions,
            "cycles": frame.cycles if frame.device and frame.device.clock_hz else None,
            "ram_bytes": frame.ram_bytes,
            "dropped_frames": frame.health and frame.health.dropped_frames,
            "energy_mj": estimate and f"{estimate.total_mj:.4f}",
            "energy_source": estimate and energy.SOURCE,
        }
        with self._path.open("a", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            if file.tell() == 0:
                writer.writeheader()
            file.write("\n" * self._ends_mid_row)
            self._ends_mid_row = False
            writer.writerow(row)


def as_plain_text(text: str) -> str:
    """Keeps a device's text from acting as a spreadsheet formula or a terminal control."""
    printable = "".join(char if char.isprintable() else "?" for char in text)
    return "'" + printable if re.match(r"\s*[=+\-@]", printable) else printable
