"""Running the same thousands of small operations again and again, which CUDA can record once and replay."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from lichen.compute.arrays import Array

Work = Callable[..., Sequence[Tensor]]
_WARM_UPS = 2  # libraries choose their algorithms and make their plans in these, which a recording does not allow


@dataclass(frozen=True)
class _Recording:
    graph: "torch.cuda.CUDAGraph"
    inputs: list[Tensor]
    outputs: Sequence[Tensor]


class Replayer:
    """Runs work on a device. It must copy nothing to or from the CPU, and do no harm if it is run a few times more."""

    def __init__(self, device: torch.device, records: bool = True) -> None:
        self._device = device
        self._records = records and device.type == "cuda"
        self._recordings: dict[Hashable, _Recording] = {}
        if self._records:
            self._stream = torch.cuda.Stream(device)
            self._memory = torch.cuda.graph_pool_handle()

    def __call__(self, name: Hashable, work: Work, *arrays: Array) -> Sequence[Tensor]:
        """`work` of the arrays as tensors. Its results hold until the next call.

        name: the same for all calls that do the same operations on the same shapes.
        """
        if not self._records:
            return work(*(torch.from_numpy(each).to(self._device) for each in arrays))
        with torch.cuda.device(self._device):
            if name not in self._recordings:
                self._recordings[name] = self._record(work, arrays)
            recording = self._recordings[name]
            for tensor, array in zip(recording.inputs, arrays, strict=True):
                tensor.copy_(torch.from_numpy(array))
            recording.graph.replay()
        return recording.outputs

    def _record(self, work: Work, arrays: Sequence[Array]) -> _Recording:
        inputs = [torch.from_numpy(each).to(self._device) for each in arrays]
        torch.cuda.synchronize()
        with torch.cuda.stream(self._stream):
            for _ in range(1 if self._recordings else _WARM_UPS):
                work(*inputs)
        graph = torch.cuda.CUDAGraph()
        with torch.cuda.graph(graph, self._memory, self._stream):
            outputs = work(*inputs)
        return _Recording(graph, inputs, outputs)
