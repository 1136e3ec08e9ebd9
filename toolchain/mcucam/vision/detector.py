"""What a detector finds in a picture, and how much each macroblock's quality matters to that."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from mcucam.training.loop import best_device
from mcucam.training.pictures import to_tensor
from mcucam.vision.cache import cached, cached_each
from mcucam.vision.classes import class_numbers
from mcucam_host.decoders.shared.convolutions import channels_last, has_fast_bfloat16
from mcucam_host.decoders.shared.latent.layout import MACROBLOCK

Rgb = NDArray[np.uint8]
# A row for each object: its class, and its box's left, top, right and bottom in 0..1.
Objects = NDArray[np.float32]

DEFAULT_DETECTOR = "facebook/detr-resnet-50"
_MIN_SHORT_SIDE = 400  # a smaller picture is enlarged, since detectors learn on large ones
_BATCH_PIXELS = 700_000
_NEEDED_SHARE = 0.2  # of a frame's largest accuracy gradient


def overlaps(first: Tensor, second: Tensor) -> Tensor:
    """Intersection over union, of each box in the first with each in the second."""
    a, b = first[:, None], second[None]
    common = (
        (torch.minimum(a[..., 2:], b[..., 2:]) - torch.maximum(a[..., :2], b[..., :2]))
        .relu()
        .prod(-1)
    )
    areas = (a[..., 2:] - a[..., :2]).prod(-1) + (b[..., 2:] - b[..., :2]).prod(-1)
    return common / (areas - common).clamp(min=1e-9)


class _FromTransformers(nn.Module):
    def __init__(self, model: Any, side: int | None) -> None:
        super().__init__()
        self.model, self._side = model, side

    def extra_repr(self) -> str:
        return f"side={self._side or f'{_MIN_SHORT_SIDE} or more'}"

    def _seen_at(self, size: Sequence[int]) -> list[int]:
        side = self._side or max(min(size), _MIN_SHORT_SIDE)
        return [round(each * side / min(size)) for each in size]

    def at_once(self, size: Sequence[int]) -> int:
        return max(1, _BATCH_PIXELS // math.prod(self._seen_at(size)))

    def forward(self, pictures: Tensor) -> tuple[Tensor, Tensor]:
        if (size := self._seen_at(own := list(pictures.shape[2:]))) != own:
            pictures = functional.interpolate(pictures, size, mode="bilinear", antialias=size < own)
        output = self.model(pictures)
        logits, (centres, sizes) = output.logits.float(), output.pred_boxes.float().split(2, -1)
        # DETR's last class is "nothing"; its descendants score each class by itself.
        alone = logits.shape[-1] == self.model.model.config.num_labels
        scores = logits.sigmoid() if alone else logits.softmax(-1)[..., :-1]
        return scores, torch.cat([centres - sizes / 2, centres + sizes / 2], dim=-1)


class Detector:
    def __init__(
        self,
        module: nn.Module,
        name: str,
        confidence: float = 0.7,
        labels: Mapping[int, str] | None = None,
    ) -> None:
        """`module` takes RGB in 0..1, by picture, colour, row and column.

        It gives scores in 0..1 by picture, candidate and class, and each candidate's box as left,
        top, right and bottom in 0..1. A candidate counts as an object from `confidence` up, so
        it must suppress its own duplicates. For accuracy gradients it must be differentiable.
        `labels` names its classes, which otherwise go by their numbers.
        """
        self.name, self._confidence, self._labels = name, confidence, dict(labels or {})
        self._device, self._bfloat16 = best_device(), False
        self._classes: list[int] | None = None
        self.has_chosen_classes = False
        self._module = channels_last(module.to(self._device)).eval().requires_grad_(False)
        digest = hashlib.sha256(f"{name} {confidence} {module.extra_repr()}".encode())
        for weights in module.state_dict().values():
            digest.update(weights.float().cpu().numpy().tobytes())
        self._identity = digest.hexdigest()

    @classmethod
    def load(cls, name: str = DEFAULT_DETECTOR, side: int | None = None) -> Detector:
        """By Hugging Face name, or from a folder. `side` is the shorter one of what it sees."""
        from mcucam.vision import pretrained

        model = pretrained.load(name, "ForObjectDetection")
        pretrained.speed_up(model)
        return cls(_FromTransformers(model, side), name, labels=model.model.config.id2label)

    @property
    def classes(self) -> list[str] | None:
        """Those that count, or None for all."""
        if self._classes is None:
            return None
        return [self._labels.get(number, str(number)) for number in self._classes]

    def only(self, classes: Sequence[str | int]) -> Detector:
        """One that finds only these classes, given by name or number, or else `all`."""
        other = copy.copy(self)
        other._classes = class_numbers(classes, self._labels, self.name)
        other.has_chosen_classes = True
        return other

    def rough(self) -> Detector:
        """One in bfloat16 where that is faster. Machines then differ on borderline objects."""
        other = copy.copy(self)
        other._bfloat16 = has_fast_bfloat16(self._device)
        return other

    def _run(self, pictures: Tensor) -> tuple[Tensor, Tensor]:
        with torch.autocast(self._device.type, torch.bfloat16, enabled=self._bfloat16):
            scores, boxes = self._module(pictures.to(self._device))
        return scores.float().cpu(), boxes.float().cpu()

    @torch.no_grad()
    def _find(self, pictures: list[Rgb]) -> Iterator[Objects]:
        module = self._module
        count = (
            module.at_once(pictures[0].shape[:2]) if isinstance(module, _FromTransformers) else 1
        )
        for start in range(0, len(pictures), count):
            batch = to_tensor(np.stack(pictures[start : start + count]))
            for scores, boxes in zip(*self._run(batch), strict=True):
                best, classes = scores.max(dim=1)
                yield torch.cat([classes[:, None], boxes], dim=1)[best >= self._confidence].numpy()

    def detect_each(self, pictures: Sequence[Rgb]) -> list[Objects]:
        """They are all of one size."""
        found = cached_each(f"objects {self._identity} {self._bfloat16}", pictures, self._find)
        if self._classes is None:
            return found
        return [objects[np.isin(objects[:, 0], self._classes)] for objects in found]

    def detect(self, rgb: Rgb) -> Objects:
        return self.detect_each([rgb])[0]

    def covered(self, rgb: Rgb) -> NDArray[np.bool_]:
        """The macroblocks that its objects' boxes touch."""
        down, across = (side / MACROBLOCK for side in rgb.shape[:2])
        mask = np.zeros((math.ceil(down), math.ceil(across)), np.bool_)
        for box in self.detect(rgb)[:, 1:].clip(0, 1) * [across, down, across, down]:
            (left, top), (right, bottom) = box[:2].astype(int), np.ceil(box[2:]).astype(int)
            mask[top:bottom, left:right] = True
        return mask

    def needs(self, original: Rgb, high: Rgb, low: Rgb) -> NDArray[np.bool_]:
        """The macroblocks with a large accuracy gradient."""
        gradient = self.accuracy_gradient(high, low, self.detect(original))
        return np.asarray(gradient > _NEEDED_SHARE * gradient.max())

    def accuracy_gradient(self, high: Rgb, low: Rgb, truth: Objects) -> NDArray[np.float32]:
        """By macroblock: the gradient of accuracy at the low-quality picture, times its error.

        Accuracy is made smooth: each true object counts the best candidate's score for its class,
        times their overlap.
        """

        def find() -> NDArray[np.float32]:
            picture, wanted = to_tensor(low[None]).requires_grad_(), torch.from_numpy(truth)
            effect = torch.zeros(1, *low.shape[:2])
            if len(truth):
                (scores,), (boxes,) = self._run(picture)
                fits = scores[:, wanted[:, 0].long()] * overlaps(boxes, wanted[:, 1:])
                (gradient,) = torch.autograd.grad(fits.amax(dim=0).sum(), picture)
                effect = gradient.abs().sum(1) * (
                    to_tensor(high[None]) - picture.detach()
                ).abs().sum(1)
            sums: NDArray[np.float32] = functional.avg_pool2d(
                effect, MACROBLOCK, ceil_mode=True, divisor_override=1
            )[0].numpy()
            return sums

        return cached(f"gradient {self._identity} {self._bfloat16}", (high, low, truth), find)
