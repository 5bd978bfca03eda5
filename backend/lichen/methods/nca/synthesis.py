"""Growing a material on a surface with a mesh neural cellular automaton."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lichen.compute.arrays import Array, unit
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.grown_swatch import GrownSwatch
from lichen.methods.nca.growth import grow
from lichen.methods.nca.head_start import HEALING_STEPS, can_start_ahead, head_start
from lichen.methods.nca.mending import CrampedCells, SwatchReference
from lichen.methods.nca.perception import cell_graph
from lichen.methods.nca.texture import CellTexture
from lichen.surface.cells import Cells
from lichen.surface.interpolation import find_cover
from lichen.surface.swatch import Swatch, make_swatch, pixel_centres


def synthesize(
    cells: Cells,
    automaton: Automaton,
    turns: Array,
    speeds: Array,
    seed: int = 0,
    device: str = "cpu",
    progress: Progress | None = None,
    from_zero: bool = False,
) -> tuple[CellTexture, float]:
    """The texture, and the share of its cells that had to be mended. turns, speeds: see `flow_on`."""
    with ThreadPoolExecutor(1) as beside:
        beside.submit(find_cover, cells)
        state, mended = settled_state(cells, automaton, turns, speeds, seed, device, progress, from_zero)
    decoder = automaton.decoder
    if decoder is not None and device != "cpu":
        from lichen.methods.nca.network import TorchDecoder

        decoder = TorchDecoder(decoder.layers, device, detail=decoder.detail)
    texture = CellTexture.of(cells, replace(automaton, decoder=decoder), state, turns)
    CrampedCells.of(cells).calm(texture.table, np.arange(len(cells)))
    return texture, mended


def settled_state(
    cells: Cells,
    automaton: Automaton,
    turns: Array,
    speeds: Array,
    seed: int,
    device: str,
    progress: Progress | None,
    from_zero: bool,
) -> tuple[Array, float]:
    """(cells, channels), grown and mended, and the share that was mended. The last is kept, for the brush to go on."""

    def compute() -> tuple[Array, float]:
        start = None
        steps = None
        swatch = GrownSwatch.of(automaton)
        inputs = automaton.perception, digest(turns)
        with ThreadPoolExecutor(1) as beside:  # each of these uses one core
            graph = beside.submit(cells.memo.get, "graph", inputs, lambda: cell_graph(cells, inputs[0], turns))
            beside.submit(CrampedCells.of, cells)
            beside.submit(lambda: swatch.shown)
            if can_start_ahead(automaton) and not from_zero:
                start = head_start(cells, swatch, turns, seed)
                steps = HEALING_STEPS
        state = grow(automaton, graph.result(), seed, device, progress, speeds, start, steps)
        mended = SwatchReference(cells, swatch, seed).mend(state)
        # A painting is stored in 16 bits, and the first stroke must change nothing but what it touches.
        return state.astype(np.float16).astype(np.float32), mended

    return cells.memo.get("state", (automaton.to_file().checksum(), digest(turns, speeds), seed, from_zero), compute)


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
