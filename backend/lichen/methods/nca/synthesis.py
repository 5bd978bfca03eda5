"""Growing a material on a surface with a mesh neural cellular automaton."""

from functools import cache

import numpy as np

from lichen.compute.arrays import Array, unit
from lichen.compute.progress import Progress
from lichen.library.cache import cached
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.growth import grow
from lichen.methods.nca.mending import CrampedCells, SwatchReference
from lichen.methods.nca.perception import cell_graph
from lichen.methods.nca.texture import CellTexture
from lichen.surface.cells import Cells
from lichen.surface.swatch import Swatch, make_swatch, pixel_centres

_SWATCH_SIDE = 96


def synthesize(
    cells: Cells,
    automaton: Automaton,
    turns: Array,
    speeds: Array,
    seed: int = 0,
    device: str = "cpu",
    progress: Progress | None = None,
) -> tuple[CellTexture, float]:
    """The texture, and the share of its cells that had to be mended. turns, speeds: see `flow_on`."""
    if automaton.cascade is not None:
        return CellTexture.of(cells, automaton, np.zeros((len(cells), 1), np.float32), turns, seed), 0.0
    state = grow(automaton, cell_graph(cells, automaton.perception, turns), seed, device, progress, speeds)
    grown, cramped = state.copy(), mend(cells, state, automaton, seed)
    texture = CellTexture.of(cells, automaton, state, turns)
    cramped.calm(texture.table, np.arange(len(cells)))
    return texture, float((state != grown).any(axis=1).mean())


def flat_sample(automaton: Automaton, side: int, seed: int = 0) -> CellTexture:
    """The material on a swatch of `side` cells across, which tiles."""
    cells = make_swatch(side, seed).cells
    graph = cell_graph(cells, automaton.perception)
    if automaton.perception == "paper":  # an edge that wraps round leads to a neighbour, not across the swatch
        graph.weights[:, 1:] = unit(np.pad(cells.neighbours.offsets, [(0, 0), (0, 1)]))[:, [1, 2, 0]]
    return CellTexture.of(cells, automaton, grow(automaton, graph, seed))


def flat_maps(texture: CellTexture, pixels: int) -> dict[str, Array]:
    """The (pixels, pixels, channels) maps of a flat sample, top row first. `tilt` has y up."""
    samples = texture.filtered(1 / pixels).sample(*Swatch(texture.cells).on_mesh(pixel_centres(pixels)))
    return {name: values.reshape(pixels, pixels, -1) for name, values in vars(samples).items() if values is not None}


def mend(cells: Cells, state: Array, automaton: Automaton, seed: int) -> CrampedCells:
    cramped = CrampedCells.of(cells)
    if automaton.cascade is not None:  # its state does not show
        return cramped
    reference = swatch_reference(cells, cramped, automaton, seed)
    wanted = np.flatnonzero(cramped.lacking | cramped.tight | reference.flared(state))
    state[wanted] = reference.mended(wanted, state[wanted])
    return cramped


def swatch_reference(cells: Cells, cramped: CrampedCells, automaton: Automaton, seed: int) -> SwatchReference:
    swatch, rule = _swatch(), automaton.to_file()

    def compute() -> dict[str, Array]:
        return {"state": grow(automaton, cell_graph(swatch.cells, automaton.perception), 0)}

    grown = cached(f"swatch 1 {rule.checksum()}", [swatch.cells.positions], compute)["state"]
    return SwatchReference(cells, cramped, swatch, grown, np.random.default_rng(seed).random(2))


@cache
def _swatch() -> Swatch:
    return make_swatch(_SWATCH_SIDE)
