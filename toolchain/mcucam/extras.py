"""The optional `train` and `vision` packages."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec

from mcucam_host.errors import InputError

TRAINING_MODULES = ("tensorflow", "ai_edge_litert", "tflite_micro", "pytorch_optimizer")
TRAINING_REMEDY = "run `make setup`, or `pip install '.[train]'` in the source folder"
VISION_MODULES = ("transformers",)
VISION_REMEDY = TRAINING_REMEDY.replace("[train]", "[vision]")


def require_modules(
    purpose: str, modules: Sequence[str] = TRAINING_MODULES, remedy: str = TRAINING_REMEDY
) -> None:
    """Checked first, so that a long run cannot end by finding TensorFlow missing."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(f"{purpose} needs {', '.join(missing)}; {remedy}")
