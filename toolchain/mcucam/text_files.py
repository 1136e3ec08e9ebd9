"""Reads the small text files that users write."""

from __future__ import annotations

from pathlib import Path

from mcucam_host.errors import InputError

_MAX_BYTES = 1 << 20


def read_text(path: Path, option: str) -> str:
    """UTF-8, or UTF-16 with its mark, as Windows saves it. Lines come back ending in \\n."""
    if not path.is_file() or path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{option} {path} is not a file of up to 1 MB")
    content = path.read_bytes()
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return "".join(line + "\n" for line in content.decode(encoding).splitlines())
    except UnicodeError as error:
        raise InputError(f"{option} {path} is not UTF-8 text; save it as that") from error
