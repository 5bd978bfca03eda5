"""Running an automaton for some steps, on the CPU or on a GPU."""

from typing import TYPE_CHECKING

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.cpu import CpuGrowth
from lichen.methods.nca.flow import SLOWEST
from lichen.methods.nca.perception import Graph

if TYPE_CHECKING:
    from lichen.methods.nca.network import TorchGrowth

_SETTLING = 8  # the last steps are averaged, which takes out the flicker of cells that have just fired


def grow(
    automaton: Automaton,
    graph: Graph,
    seed: int,
    device: str = "cpu",
    progress: Progress | None = None,
    speeds: Array | None = None,
    start: Array | None = None,
    steps: int | None = None,
) -> Array:
    """Run the automaton, each cell firing half of the time. Returns (cells, channels).

    start: by default the zero state. steps: by default as many as it takes to grow from that.
    """
    count, speeds = len(graph.starts) - 1, None if speeds is None else np.maximum(speeds, np.float32(SLOWEST))
    mean = np.zeros((count, automaton.channels), np.float32)
    start, steps = mean if start is None else start, automaton.steps if steps is None else steps
    growth: CpuGrowth | TorchGrowth
    if device == "cpu":
        growth = CpuGrowth(automaton, graph, start, speeds)
    else:
        from lichen.methods.nca import network

        growth = network.TorchGrowth(automaton, graph, start, device, speeds)
    random = np.random.default_rng(seed)
    settling = min(2 if automaton.moving else _SETTLING, steps)
    for step in range(steps):
        coins = np.frombuffer(random.bytes(count // 8 + 1), np.uint8)
        growth.step(np.unpackbits(coins, count=count).view(bool))
        if step >= steps - settling:
            mean += growth.state
        if progress is not None:
            progress((step + 1) / steps)
    return mean / np.float32(settling)
