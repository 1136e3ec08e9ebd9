"""Outputs that appear whole or not at all."""

from __future__ import annotations

import errno
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mcucam_host.errors import InputError, McucamError


@contextmanager
def _staging(target: Path) -> Iterator[Path]:
    """A hidden folder on the target's file system. Missing parents are not yet made."""
    nearest = next(parent for parent in target.absolute().parents if parent.exists())
    try:
        folder = Path(tempfile.mkdtemp(prefix=".mcucam-", dir=nearest))
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise McucamError(
                f"cannot write {target}: the disk is full; free some space"
            ) from error
        raise InputError(f"cannot write {target}: {error.strerror}; choose another path") from error
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_writable(target: Path) -> None:
    """Fail now, before long work, if `target` could not be created."""
    with _staging(target):
        pass


@contextmanager
def new_file(target: Path) -> Iterator[Path]:
    """Yield a path to write, which replaces `target` if the block succeeds."""
    if target.is_dir():
        raise InputError(f"{target} is a folder; name a file")
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is a device or a pipe; name a regular file")
    with _staging(target) as folder:
        staged = folder / target.name
        yield staged
        target.parent.mkdir(parents=True, exist_ok=True)
        staged.replace(target)


@contextmanager
def new_files(target: Path) -> Iterator[Path]:
    """Yield a folder to fill, whose files move into `target` if the block succeeds.

    Files of other names in `target` stay.
    """
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file; name a folder")
    with _staging(target / "_") as folder:
        staged = folder / "files"
        staged.mkdir()
        yield staged
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.rename(target)
            return
        for source in [path for path in staged.rglob("*") if path.is_file()]:
            destination = target / source.relative_to(staged)
            destination.parent.mkdir(parents=True, exist_ok=True)
            source.replace(destination)
