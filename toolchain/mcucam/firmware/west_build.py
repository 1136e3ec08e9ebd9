"""Builds a Zephyr project with west, and says why when that fails."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from mcucam.firmware import tools
from mcucam.firmware.generate import Project
from mcucam.firmware.target import CameraKind
from mcucam.firmware.workspace import ZEPHYR_VERSION, Workspace
from mcucam_host.errors import InputError, McucamError

log = logging.getLogger(__name__)

BUILD_FOLDER = "build"
_LOG = "build.log"


def check_version(project: Project, workspace: Workspace) -> None:
    if workspace.version == ZEPHYR_VERSION:
        return
    problem = f"{workspace.zephyr_base} is Zephyr {workspace.version}, not {ZEPHYR_VERSION}"
    if project.target.camera.kind is CameraKind.ZEPHYR:
        raise InputError(f"{problem}, and its video API differs; use mcucam's west.yml")
    log.warning("%s; mcucam has not been built against it", problem)


def west_build(project: Project, folder: Path, workspace: Workspace) -> None:
    zephyr = project.target.board.zephyr
    assert zephyr is not None
    folder = folder.absolute()
    log.info("building for %s with west in %s", zephyr.board, workspace.top)
    arguments = ["build", "--pristine", "auto", "--board", zephyr.board]
    arguments += ["--build-dir", str(folder / BUILD_FOLDER), str(folder)]
    known_cause = partial(_known_cause, project, workspace)
    run_west(workspace, arguments, folder / _LOG, "the build", known_cause)
    config = folder / BUILD_FOLDER / "zephyr" / ".config"
    if config.is_file() and b"CONFIG_MCUCAM_APP_HAS_WATCHDOG=y" not in config.read_bytes():
        log.warning(
            "%s has no usable watchdog0 alias, so nothing resets it if it hangs; "
            "add one in a board.overlay",
            zephyr.board,
        )


def run_west(
    workspace: Workspace,
    arguments: Sequence[str],
    log_path: Path,
    step: str,
    known_cause: Callable[[str], str | None],
    failure_pattern: str | None = None,
) -> None:
    """A failure is told in two lines: its cause, from west's output, and the log's path.

    Output that matches `failure_pattern` is a failure whatever west's exit status.
    """
    succeeded = workspace.west(arguments, log_path)
    output, where = log_path.read_text(errors="replace"), f"The full log is {log_path}"
    if succeeded and not (failure_pattern and re.search(failure_pattern, output, re.MULTILINE)):
        return
    if cause := known_cause(output):
        raise InputError(f"{cause}\n{where}")
    raise McucamError(f"{step} failed: {_first_error(output)}\n{where}")


def _first_error(output: str) -> str:
    """The line of west's log that most likely says what went wrong."""
    lines = [line.strip() for line in output.splitlines()[1:] if line.strip()]
    if "Aborting due to Kconfig warnings" in output:
        # The fatal ones come last, after any about a value that a board's defconfig did not get.
        fatal = [line for line in lines if re.search(r"(^|: )warning: ", line)]
        return (fatal or lines)[-1][:400]
    for index, line in enumerate(lines):
        if line.startswith("CMake Error") and index + 1 < len(lines):
            # When a script failed, CMake says only that, and the script spoke just before.
            return lines[index - 1 if "command failed" in lines[index + 1] else index + 1][:400]
        if re.search(r"\berror:|undefined reference", line, re.I):
            return line[:400]
    return lines[-1][:400] if lines else "west said nothing"


def _known_cause(project: Project, workspace: Workspace, output: str) -> str | None:
    if missing := workspace.missing_modules(project.modules):
        names = " ".join(missing)
        optional = "; it is in the group `optional`, which must be enabled"
        return (
            f"the workspace lacks the module {', '.join(missing)}; allow it in the manifest and "
            f"run `west update {names}`{optional * ('tflite-micro' in missing)}"
        )
    for program in ("cmake", "ninja"):
        if tools.TOOLS[program].find() is None:
            return tools.TOOLS[program].missing()
    if module := re.search(r"No module named '(\w+)'", output):
        requirements = workspace.zephyr_base / "scripts" / "requirements-base.txt"
        return f"west's Python lacks {module[1]}; run: pip install -r {requirements}"
    if "Zephyr-sdk" in output and tools.TOOLS[tools.ARM_GCC].find() is None:
        return f"there is no Zephyr SDK, and {tools.TOOLS[tools.ARM_GCC].missing()}"
    if re.search(
        r"fatal error: (new|c[a-z]+|limits|algorithm): No such file|-lstdc\+\+.*No such", output
    ):
        return f"the compiler has no C++ library, which tflm needs; {tools.ARM_CPP_REMEDY}"
    zephyr = project.target.board.zephyr
    if zephyr and f"No board named '{re.split('[@/]', zephyr.board)[0]}'" in output:
        return f"Zephyr has no board {zephyr.board}; `west boards` lists those for board.toml"
    if zephyr and f"undefined node label '{zephyr.uart}'" in output:
        return f"{zephyr.board} has no devicetree label {zephyr.uart}; mend uart in board.toml"
    if overflow := re.search(r"region `(\w+)' overflowed by (\d+) bytes", output):
        return (
            f"the image is {overflow[2]} bytes too large for {overflow[1]}; "
            "use a smaller --size, or less in --conf"
        )
    return None
