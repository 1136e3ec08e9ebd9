"""`doctor`: what is installed, what is missing, and how to get it."""

from __future__ import annotations

import shutil
import subprocess
from dataclasses import dataclass
from importlib import metadata
from importlib.util import find_spec

from mcucam.codecs import all_codecs
from mcucam.firmware.tools import TOOLS, Tool
from mcucam.training.job import TRAINING_MODULES, TRAINING_REMEDY
from mcucam_host.bundle import Bundle, shipped_folder
from mcucam_host.errors import InputError

_MODULES = {
    "torch": "decodes and trains",
    "numba": "entropy coding",
    "serial": "reads serial ports",
    "av": "reads and writes video",
    "skimage": "the demo's photos",
}
_BASE_REMEDY = "run `make setup`, or `pip install .` in the source folder"


@dataclass(frozen=True)
class Check:
    name: str
    purpose: str
    found: str | None  # a version or an id; None when missing
    remedy: str | None


def _check(name: str, purpose: str, found: str | None, remedy: str) -> Check:
    return Check(name, purpose, found, None if found else remedy)


def _program_version(tool: Tool) -> str | None:
    if shutil.which(tool.program) is None:
        return None
    try:
        said = subprocess.run(
            [tool.program, "--version"], capture_output=True, text=True, timeout=10, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return next((word for word in said.stdout.split() if word.replace(".", "").isdigit()), "yes")


def run_checks() -> list[Check]:
    checks = [_check(t.program, t.purpose, _program_version(t), t.remedy) for t in TOOLS.values()]
    distributions = metadata.packages_distributions()
    for module, purpose in (_MODULES | dict.fromkeys(TRAINING_MODULES, "train, quantize")).items():
        names = distributions.get(module)
        found = (metadata.version(names[0]) if names else "yes") if find_spec(module) else None
        remedy = _BASE_REMEDY if module in _MODULES else TRAINING_REMEDY
        checks.append(_check(module, purpose, found, remedy))
    for codec in all_codecs():
        name, purpose = f"{codec.name} bundle", "the shipped model"
        try:
            checks.append(
                Check(name, purpose, Bundle.open(shipped_folder() / codec.name).encoder_id, None)
            )
        except InputError as error:
            checks.append(Check(name, purpose, None, str(error)))
    return checks
