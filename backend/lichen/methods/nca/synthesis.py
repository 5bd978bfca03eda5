"""Growing a material on a surface with a mesh neural cellular automaton."""

from typing import TYPE_CHECKING

import numpy as np

from lichen.arrays import Array
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.cpu import CpuGrowth
from lichen.methods.nca.perception import Graph, cell_graph
from lichen.methods.nca.texture import CellTexture
from lichen.progress import Progress
from lichen.surface.cells import Cells, resample
from lichen.surface.cleaning import Surface
from lichen.surface.interpolation import find_cover, interpolate, with_gradients
from lichen.surface.swatch import make_swatch

if TYPE_CHECKING:
    from lichen.methods.nca.network import TorchGrowth

_SMALLEST_PART = 40  # cells; fewer have no room to form a pattern
_SWATCH_SIDE = 96
_SETTLING = 8  # the last steps are averaged, which takes out the flicker of cells that have just fired


def synthesize(
    surface: Surface,
    automaton: Automaton,
    cell_size: float,
    seed: int = 0,
    up: tuple[float, float, float] = (0.0, 0.0, 1.0),
    device: str = "cpu",
    progress: Progress | None = None,
) -> CellTexture:
    progress = progress or Progress()
    with progress.stage("Placing cells", 0.0, 0.35) as stage:
        cells = resample(surface, cell_size, seed, up, stage)
    with progress.stage("Growing", 0.35, 1.0) as stage:
        state = grow(automaton, cell_graph(cells, automaton.perception), seed, device, stage)
        return CellTexture(cells, _dress_small_parts(cells, automaton.material(state), automaton, seed))


def grow(automaton: Automaton, graph: Graph, seed: int, device: str = "cpu", progress: Progress | None = None) -> Array:
    """Run the automaton from the zero state, each cell firing half of the time. Returns (cells, channels)."""
    count = len(graph.starts) - 1
    mean = np.zeros((count, automaton.channels), np.float32)
    growth: CpuGrowth | TorchGrowth
    if device == "cpu":
        growth = CpuGrowth(automaton, graph, mean)
    else:
        from lichen.methods.nca import network

        growth = network.TorchGrowth(automaton, graph, mean, device)
    random = np.random.default_rng(seed)
    settling = min(_SETTLING, automaton.steps)
    for step in range(automaton.steps):
        coins = np.frombuffer(random.bytes(count // 8 + 1), np.uint8)
        growth.step(np.unpackbits(coins, count=count).view(bool))
        if step >= automaton.steps - settling:
            mean += growth.state
        if progress is not None:
            progress((step + 1) / automaton.steps)
    return mean / np.float32(settling)


def _dress_small_parts(cells: Cells, material: Array, automaton: Automaton, seed: int) -> Array:
    """Give parts that are too small to grow a pattern a piece of one grown on a flat swatch.

    The piece is chosen by position, so loose fragments that lie side by side continue each other.
    """
    parts = cells.surface.parts[cells.faces]
    small = np.bincount(parts)[parts] < _SMALLEST_PART
    if not small.any():
        return material
    swatch = make_swatch(_SWATCH_SIDE, seed)
    grown = automaton.material(grow(automaton, cell_graph(swatch.cells, automaton.perception), seed))
    positions = (cells.positions - cells.positions.min(axis=0)) / (cells.size * _SWATCH_SIDE)
    right, up = (cells.in_space(axis) for axis in (cells.right, cells.right[:, ::-1] * np.array([-1, 1], np.float32)))
    # Snapping each axis to the nearest world axis makes this a box projection, which curved parts don't smear.
    picks = [
        np.take_along_axis(positions * np.sign(axis), np.abs(axis).argmax(axis=1)[:, None], 1) for axis in (right, up)
    ]
    faces, xy = swatch.locate(np.concatenate(picks, axis=1)[small])
    values = interpolate(swatch.cells.net, find_cover(swatch.cells), with_gradients(swatch.cells, grown), faces, xy)
    values[:, :2] = np.einsum("nk,nkd->nd", values[:, :2], swatch.cells.axes[faces, :, :2])
    material[small] = values[:, : material.shape[1]]
    return material
