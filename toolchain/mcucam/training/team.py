"""Several processes that train one model under torchrun. Without it, a process is alone."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import torch
from torch import Tensor, distributed, nn
from torch.nn.parallel import DistributedDataParallel

Value = TypeVar("Value")
Loss = Callable[[], Tensor]


class _FollowerDoneError(Exception):
    """Ends the work of a process that has no part in what comes after training."""


@contextmanager
def joined() -> Iterator[None]:
    if not distributed.is_available() or not distributed.is_torchelastic_launched():
        yield
        return
    device = torch.accelerator.current_accelerator(check_available=True)
    if device:
        torch.accelerator.set_device_index(int(os.environ["LOCAL_RANK"]))
    distributed.init_process_group(distributed.get_default_backend_for_device(device or "cpu"))
    if rank():
        logging.getLogger("mcucam").setLevel(logging.ERROR)
    # Harmless for 1x1 convolutions, whose two layouts are the same memory.
    warnings.filterwarnings("ignore", "Grad strides do not match bucket view strides")
    try:
        yield
    except _FollowerDoneError:
        pass
    finally:
        distributed.destroy_process_group()


def size() -> int:
    is_team = distributed.is_available() and distributed.is_initialized()
    return distributed.get_world_size() if is_team else 1


def rank() -> int:
    """The leader's is 0."""
    return distributed.get_rank() if size() > 1 else 0


def leaders(value: Value) -> Value:
    """Every process calls this at the same point, and gets the leader's value."""
    values = [value]
    if size() > 1:
        distributed.broadcast_object_list(values)
    return values[0]


def dismiss_followers() -> None:
    """Returns only in the leader."""
    if rank():
        raise _FollowerDoneError


class _Objective(nn.Module):
    """Recipes call their networks in many ways, and DistributedDataParallel wants one `forward`."""

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        super().__init__()
        self.trained = nn.ParameterList(parameters)

    def forward(self, loss: Loss) -> Tensor:
        return loss()


def averaging(parameters: Iterable[Tensor]) -> Callable[[Loss], Tensor]:
    """Computes a loss whose gradients in these parameters are the mean over all processes."""
    objective = _Objective(parameters)
    if size() == 1:
        return objective
    # Some steps leave part of a network out, such as easz's other sizes of sub-patch.
    warnings.filterwarnings("ignore", "find_unused_parameters=True was specified")
    return DistributedDataParallel(objective, find_unused_parameters=True)
