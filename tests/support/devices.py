"""Stand-ins for a GPU. "cpu:0" takes the GPU's path through the code, with real numbers. "meta" has only shapes."""

from itertools import pairwise

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

WITH_NUMBERS = "cpu:0"


def tensors_in(*values):
    return [each for each in tree_leaves(values) if isinstance(each, torch.Tensor)]


class Traffic:
    """What is asked of the meta device: "up" and "down" for copies, each operation with its shapes, and the marks.

    Whatever else would wait for a GPU, such as `item` or `nonzero`, raises on that device.
    """

    def __init__(self):
        self.events = []
        self._modes = _Constructions(self.events), _Operations(self.events)

    def __enter__(self):
        for mode in self._modes:
            mode.__enter__()
        return self

    def __exit__(self, *failure):
        for mode in reversed(self._modes):
            mode.__exit__(*failure)

    def mark(self, *_):
        self.events.append("mark")

    @property
    def steps(self):
        """The events between each mark and the next."""
        marks = [index for index, event in enumerate(self.events) if event == "mark"]
        return [self.events[first + 1 : last] for first, last in pairwise(marks)]

    @property
    def shapes(self):
        return {event for event in self.events if isinstance(event, tuple)}


class _Constructions(TorchFunctionMode):
    """These copy to a device without an operation."""

    def __init__(self, events):
        super().__init__()
        self._events = events

    def __torch_function__(self, function, _, arguments=(), keywords=None):
        result = function(*arguments, **(keywords or {}))
        if function in (torch.tensor, torch.as_tensor, torch.Tensor.new_tensor) and result.is_meta:
            self._events.append("up")
        return result


class _Operations(TorchDispatchMode):
    def __init__(self, events):
        super().__init__()
        self._events = events

    def __torch_dispatch__(self, operation, _, arguments=(), keywords=None):
        keywords = keywords or {}
        given = tensors_in(arguments, keywords)
        if operation is torch.ops.aten._to_copy.default and given[0].is_meta and str(keywords.get("device")) == "cpu":
            self._events.append("down")
            return torch.zeros(given[0].shape, dtype=keywords.get("dtype", given[0].dtype))
        result = operation(*arguments, **keywords)
        if any(each.is_meta for each in tensors_in(result)):
            copied = any(each.ndim and not each.is_meta for each in given)
            self._events.append("up" if copied else (operation, *(each.shape for each in given)))
        return result
