"""Running an automaton for some steps, on the CPU or on a GPU."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel
from lichen.compute.progress import Progress
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.cpu import CpuGrowth
from lichen.methods.nca.flow import SLOWEST
from lichen.methods.nca.perception import Graph

_RANGE = 1 << 15  # cells that a thread takes at a time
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
    count = len(graph.starts) - 1
    speeds = None if speeds is None else np.maximum(speeds, np.float32(SLOWEST))
    mean = np.zeros((count, automaton.channels), np.float32)
    start = mean if start is None else start
    steps = automaton.steps if steps is None else steps
    random = np.random.default_rng(seed)
    progress = progress or Progress()
    coins = (np.frombuffer(random.bytes(count // 8 + 1), np.uint8) for _ in range(steps))
    settling = min(2 if automaton.moving else _SETTLING, steps)
    if device != "cpu":
        from lichen.methods.nca.network import TorchGrowth

        return TorchGrowth(automaton, graph, start, device, speeds).run(np.array(list(coins)), settling, progress)
    growth = CpuGrowth(automaton, graph, start, speeds)

    def add_to_mean(first: int, last: int) -> None:
        mean[first:last] += growth.state[first:last]

    for step, tossed in enumerate(coins):
        growth.step(np.unpackbits(tossed, count=count).view(bool))
        if step >= steps - settling:
            in_parallel(add_to_mean, count, _RANGE)
        progress((step + 1) / steps)
    mean /= np.float32(settling)
    return mean
