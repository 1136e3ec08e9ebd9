"""Rows of the tables that several commands print."""

from __future__ import annotations

from typing import Any

from mcucam.cli.output import number


def cost_rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        ("Firmware", f"{report['codec']} on {report['board']}, {report['size']}"),
        ("Level", str(report["level"])),
        ("Instructions a frame", number(report["instructions_per_frame"], ",")),
        ("RAM", number(report["ram_bytes"], ",", "bytes")),
        ("Camera's buffer", number(report["camera_buffer_bytes"], ",", "bytes")),
        ("Flash", number(report["flash_bytes"], ",", "bytes")),
        ("Energy a frame, estimated", number(report["energy_mj"], ".2f", "mJ")),
    ]


def quality_cells(row: dict[str, Any]) -> list[str]:
    return [
        number(row["bytes_per_frame"], ",.0f"),
        number(row["bits_per_pixel"], ".3f"),
        number(row["psnr_db"], ".2f"),
        number(row["ms_ssim_db"], ".2f"),
    ]


QUALITY_HEADINGS = ("Bytes a frame", "Bits a pixel", "PSNR, dB", "MS-SSIM, dB")
