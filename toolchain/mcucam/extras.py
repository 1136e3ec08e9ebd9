"""The optional packages."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from mcucam_host.errors import InputError


def remedy_for(extra: str) -> str:
    """This Python's pip finds mcucam installed, and so fetches only what the extra adds."""
    return f"run `make setup`, or: {shlex.quote(sys.executable)} -m pip install 'mcucam[{extra}]'"


TRAINING_MODULES = ("tensorflow", "ai_edge_litert", "tflite_micro", "pytorch_optimizer")
TRAINING_REMEDY = remedy_for("train")
VISION_MODULES = ("transformers",)
VISION_REMEDY = remedy_for("vision")


def require_modules(
    purpose: str, modules: Sequence[str] = TRAINING_MODULES, remedy: str = TRAINING_REMEDY
) -> None:
    """Checked first, so that a long run cannot end by finding TensorFlow missing."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(f"{purpose} needs {', '.join(missing)}; {remedy}")
