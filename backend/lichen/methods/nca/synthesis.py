"""Growing a material on a surface with a mesh neural cellular automaton."""

from typing import TYPE_CHECKING

import numpy as np

from lichen.arrays import Array
from lichen.lanes import LANES
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.cpu import CpuGrowth
from lichen.methods.nca.flow import follow
from lichen.methods.nca.perception import Graph, cell_graph
from lichen.methods.nca.texture import CellTexture
from lichen.progress import Progress
from lichen.surface.cells import Cells, resample
from lichen.surface.cleaning import Surface
from lichen.surface.interpolation import find_cover, interpolate, with_gradients
from lichen.surface.swatch import Swatch, make_swatch, pixel_centres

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
    flow: str = "down",
) -> CellTexture:
    progress = progress or Progress()
    with progress.stage("Placing cells", 0.0, 0.35) as stage:
        cells = resample(surface, cell_size, seed, up, stage)
    with progress.stage("Growing", 0.35, 1.0) as stage:
        turns, speeds = follow(cells, flow, up)
        state = grow(automaton, cell_graph(cells, automaton.perception, turns), seed, device, stage, speeds)
        dress_small_parts(cells, state, automaton, seed, np.flatnonzero(in_small_parts(cells)))
        return CellTexture.of(cells, automaton, state, turns)


def grow(
    automaton: Automaton,
    graph: Graph,
    seed: int,
    device: str = "cpu",
    progress: Progress | None = None,
    speeds: Array | None = None,
) -> Array:
    """Run the automaton from the zero state, each cell firing half of the time. Returns (cells, channels)."""
    count = len(graph.starts) - 1
    mean = np.zeros((count, automaton.channels), np.float32)
    growth: CpuGrowth | TorchGrowth
    if device == "cpu":
        growth = CpuGrowth(automaton, graph, mean, speeds)
    else:
        from lichen.methods.nca import network

        growth = network.TorchGrowth(automaton, graph, mean, device, speeds)
    random = np.random.default_rng(seed)
    settling = min(2 if automaton.moving else _SETTLING, automaton.steps)
    for step in range(automaton.steps):
        coins = np.frombuffer(random.bytes(count // 8 + 1), np.uint8)
        growth.step(np.unpackbits(coins, count=count).view(bool))
        if step >= automaton.steps - settling:
            mean += growth.state
        if progress is not None:
            progress((step + 1) / automaton.steps)
    return mean / np.float32(settling)


def flat_sample(automaton: Automaton, side: int, seed: int = 0) -> CellTexture:
    """The material on a swatch of `side` cells across, which tiles."""
    cells = make_swatch(side, seed).cells
    return CellTexture.of(cells, automaton, grow(automaton, cell_graph(cells, automaton.perception), seed))


def flat_maps(texture: CellTexture, pixels: int) -> dict[str, Array]:
    """The (pixels, pixels, channels) maps of a flat sample, top row first. `tilt` has y up."""
    samples = texture.filtered(1 / pixels).sample(*Swatch(texture.cells).on_mesh(pixel_centres(pixels)))
    return {name: values.reshape(pixels, pixels, -1) for name, values in vars(samples).items() if values is not None}


def in_small_parts(cells: Cells) -> Array:
    """(cells,), whether a cell's part is too small to grow a pattern."""
    parts = cells.surface.parts[cells.faces]
    return np.bincount(parts)[parts] < _SMALLEST_PART


def dress_small_parts(cells: Cells, state: Array, automaton: Automaton, seed: int, small: Array) -> None:
    """Give the cells `small` a piece of a pattern that was grown on a flat swatch.

    The piece is chosen by position, so loose fragments that lie side by side continue each other.
    """
    if len(small) == 0:
        return
    swatch = make_swatch(_SWATCH_SIDE, seed)
    grown = grow(automaton, cell_graph(swatch.cells, automaton.perception), seed)[:, :LANES]
    positions = (cells.positions - cells.positions.min(axis=0)) / (cells.size * _SWATCH_SIDE)
    right, up = (cells.in_space(axis) for axis in (cells.right, cells.right[:, ::-1] * np.array([-1, 1], np.float32)))
    # Snapping each axis to the nearest world axis makes this a box projection, which curved parts don't smear.
    picks = [
        np.take_along_axis(positions * np.sign(axis), np.abs(axis).argmax(axis=1)[:, None], 1) for axis in (right, up)
    ]
    faces, xy = swatch.locate(np.concatenate(picks, axis=1)[small])
    values = interpolate(swatch.cells.net, find_cover(swatch.cells), with_gradients(swatch.cells, grown), faces, xy)
    values[:, :2] = np.einsum("nk,nkd->nd", values[:, :2], swatch.cells.axes[faces, :, :2])
    state[small, : grown.shape[1]] = values[:, : grown.shape[1]]
