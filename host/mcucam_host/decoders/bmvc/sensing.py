"""BMVC's measurement as a linear operator: mask a picture, cut it into blocks, and sum them."""

from __future__ import annotations

from torch import Tensor
from torch.nn import functional

_LOST_WINDOW = 5


def local_mean(x: Tensor, side: int) -> Tensor:
    x = functional.pad(x, [side // 2] * 4, "replicate")
    return functional.avg_pool2d(functional.avg_pool2d(x, (1, side), 1), (side, 1), 1)


class Sensing:
    """Pictures are [batch][1][height][width], and measurements have one block's size."""

    def __init__(
        self, mask: Tensor, block_height: int, block_width: int, lost: Tensor | None = None
    ) -> None:
        """`lost` is true for the sums that did not arrive."""
        self.mask = mask
        self._lost = lost
        self._block = block_height, block_width
        height, width = mask.shape[2:]
        self._grid = -(-height // block_height), -(-width // block_width)
        self._padding = (0, -width % block_width, 0, -height % block_height)
        self.blocks = self._grid[0] * self._grid[1]
        self.counts = self.fold(mask)
        # A position that the mask never samples measures nothing, and has a residual of zero.
        self._known = self.counts > 0 if lost is None else (self.counts > 0) & ~lost
        self.divisors = self.counts.clamp(min=1)

    def fold(self, picture: Tensor) -> Tensor:
        """The sum of the picture's blocks."""
        (rows, columns), (height, width) = self._grid, self._block
        padded = functional.pad(picture, self._padding) if any(self._padding) else picture
        folded: Tensor = (
            padded.reshape(-1, 1, rows, height, columns * width)
            .sum(2)
            .unflatten(3, (columns, width))
            .sum(3)
        )
        return folded

    def tile(self, block: Tensor) -> Tensor:
        """A picture that has `block` in the place of each of its blocks."""
        height, width = self.mask.shape[2:]
        return block.repeat(1, 1, *self._grid)[..., :height, :width]

    def residual(self, sums: Tensor, picture: Tensor) -> Tensor:
        residual = (sums - self.fold(self.mask * picture)) * self._known
        if self._lost is None:
            return residual
        # A lost sum is taken to share its neighbours' error, and to say nothing of its own.
        around = local_mean(residual, _LOST_WINDOW)
        around /= local_mean(self.counts * self._known, _LOST_WINDOW).clamp(min=1e-3)
        return residual + self._lost * self.counts * around

    def flat_picture(self, sums: Tensor) -> Tensor:
        """The one grey that best explains the sums."""
        total, count = ((x * self._known).sum((2, 3), keepdim=True) for x in (sums, self.counts))
        return (total / count.clamp(min=1)).expand_as(self.mask)
