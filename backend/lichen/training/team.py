"""The processes that train one model together, under torchrun. Without it, a team has one member."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from torch import Tensor

Value = TypeVar("Value")


@dataclass(frozen=True)
class Team:
    rank: int = 0
    size: int = 1

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def follow(self, value: Value) -> Value:
        """The leader's value."""
        if self.size == 1:
            return value
        from torch import distributed

        box = [value]
        distributed.broadcast_object_list(box)
        return box[0]

    def gather(self, value: Value) -> list[Value]:
        """Every member's value."""
        if self.size == 1:
            return [value]
        from torch import distributed

        box: list[Any] = [None] * self.size
        distributed.all_gather_object(box, value)
        return box

    def average(self, tensor: "Tensor") -> "Tensor":
        if self.size > 1:
            from torch import distributed

            distributed.all_reduce(tensor)
        return tensor / self.size


def is_under_torchrun() -> bool:
    return int(os.environ.get("WORLD_SIZE", "1")) > 1


@contextmanager
def join_team(device: str) -> Iterator[tuple[Team, str]]:
    """The team that torchrun started, and this member's device."""
    if not is_under_torchrun():
        yield Team(), device
        return
    from datetime import timedelta

    import torch
    from torch import distributed

    if device == "cuda":
        device = f"cuda:{os.environ.get('LOCAL_RANK', '0')}"
        torch.cuda.set_device(device)
    nccl = device.startswith("cuda") and distributed.is_nccl_available()
    # Members wait for the slowest to read its share of the dataset.
    distributed.init_process_group("nccl" if nccl else "gloo", timeout=timedelta(hours=6))
    try:
        yield Team(distributed.get_rank(), distributed.get_world_size()), device
    finally:
        distributed.destroy_process_group()
