"""The INT8 selector, which chooses the macroblocks that get more than the background level.

Its C twin is zephyr_app/lib/codecs/shared/selector/selector.c.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mcucam.codecs.interface import Footprint
from mcucam.codecs.shared.latent.quantizer import Ints, Values
from mcucam.pictures.macroblocks import MAX_WIDENING, WIDENING, widened
from mcucam_host.bundle import ENCODER, Arrays, Bundle, shipped_folder
from mcucam_host.errors import InputError

log = logging.getLogger(__name__)

FEATURES = 8  # one from each of the latent's first planes, and as many hidden ones
MEANS = 3  # those that keep their sign
SECOND_GAP = 2  # between the second layer's taps
_FLASH_BYTES = 9_000  # code and weights, from linked images with a little to spare
_SHAPES = {
    "first": (FEATURES, 3, 3, FEATURES),
    "second": (1, 3, 3, FEATURES),
    "biases": (FEATURES + 1,),
    "shift": (1,),
}


def features(values: Values) -> Ints:
    """By macroblock and feature: the mean of each colour, and the size of each kind of detail."""
    planes = np.pad(
        values[:FEATURES].astype(np.int64),
        [(0, 0), *((0, n % 2) for n in values.shape[1:])],
        mode="edge",
    )
    planes[MEANS:] = np.abs(planes[MEANS:])
    sums = planes.reshape(FEATURES, planes.shape[1] // 2, 2, -1, 2).sum(axis=(2, 4))
    return np.concatenate([sums[:MEANS] >> 2, sums[MEANS:].clip(max=127)]).transpose(1, 2, 0)


def _convolve(x: Ints, weights: NDArray[np.int8], gap: int) -> Ints:
    windows = sliding_window_view(
        np.pad(x, [(gap, gap), (gap, gap), (0, 0)]), (2 * gap + 1,) * 2, (0, 1)
    )
    return np.asarray(
        np.einsum("yxcij,oijc->yxo", windows[..., ::gap, ::gap], weights.astype(np.int64))
    )


@dataclass(frozen=True)
class IntegerSelector:
    """Two 3x3 convolutions, with weights by output, row, column and input."""

    first: NDArray[np.int8]
    second: NDArray[np.int8]
    biases: NDArray[np.int32]  # the first layer's, and then the second's
    shift: NDArray[np.int32]  # from the first layer's sums to 0..127
    widening: int = WIDENING

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> IntegerSelector | None:
        """None if they hold none that the firmware could run."""
        own = {name: arrays.get(f"selector.{name}", np.zeros(0)) for name in _SHAPES}
        kinds = [(array.shape, array.dtype.name) for array in own.values()]
        if kinds != list(zip(_SHAPES.values(), ("int8", "int8", "int32", "int32"), strict=True)):
            return None
        widening = arrays.get("selector.widening", np.array([WIDENING]))
        in_range = (
            0 <= own["shift"][0] < 24
            and np.abs(own["biases"].astype(np.int64)).max() < 2**30
            and widening.shape == (1,)
            and 0 <= widening[0] <= MAX_WIDENING
        )
        return cls(**own, widening=int(widening[0])) if in_range else None

    def to_arrays(self) -> Arrays:
        arrays = {f"selector.{name}": getattr(self, name) for name in _SHAPES}
        return arrays | {"selector.widening": np.array([self.widening], np.int32)}

    @property
    def chooses_everything(self) -> bool:
        return bool(self.biases[-1] > 0 and (self.second >= 0).all())

    def choose(self, values: Values) -> NDArray[np.bool_]:
        """By macroblock, from a latent in channels."""
        return self.choose_by(features(values))

    def choose_by(self, seen: Ints) -> NDArray[np.bool_]:
        """From each macroblock's features."""
        hidden = ((_convolve(seen, self.first, 1) + self.biases[:-1]) >> self.shift).clip(0, 127)
        picked = _convolve(hidden, self.second, SECOND_GAP)[..., 0] + self.biases[-1] > 0
        return widened(picked, self.widening)


def selector_footprint(across: int) -> Footprint:
    """For a frame this many macroblocks wide: 3 rows of features, 5 hidden ones and 2 of bytes."""
    features_bytes = 2 * FEATURES * (3 * (across + 2) + 5 * (across + 4))
    return Footprint(features_bytes + 2 * (across + across % 2), _FLASH_BYTES)


def load_selector(bundle: Bundle) -> IntegerSelector:
    if (found := IntegerSelector.from_arrays(bundle.arrays(ENCODER))) is None:
        raise InputError(
            f"bundle {bundle.path} has no selector; add one with `mcucam vision train --model`, "
            "or leave out --background-level"
        )
    if found.chooses_everything:
        _warn_once(
            f"training found no gain for {bundle.path}, so its selector chooses everything; "
            "leave out --background-level, which only costs RAM and time"
        )
    elif bundle.path == shipped_folder() / "lite":
        _warn_once(
            "the shipped selector knows only two scenes, and may pass over what matters; measure "
            "it on yours with `mcucam vision eval`, or fit one with `mcucam vision train`"
        )
    return found


@cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)
