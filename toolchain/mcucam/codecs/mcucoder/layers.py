"""The encoder's shape, shared by training, quantizing, the reference and the generator."""

from __future__ import annotations

import math
from typing import NamedTuple


class Layer(NamedTuple):
    inputs: int
    outputs: int
    kernel: int
    stride: int
    padding: int
    relu: bool


LAYERS = (
    Layer(inputs=3, outputs=16, kernel=7, stride=2, padding=3, relu=True),
    Layer(inputs=16, outputs=16, kernel=5, stride=4, padding=1, relu=True),
    Layer(inputs=16, outputs=12, kernel=3, stride=1, padding=1, relu=False),
)
CHANNELS = LAYERS[-1].outputs
STRIDE = math.prod(layer.stride for layer in LAYERS)
