"""The swatches that an automaton trains on, and the matrices that turn their cells into pixels as the baker will."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from scipy.sparse import block_diag, csr_matrix, diags, identity, vstack
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.compute.lanes import LANES
from lichen.methods.nca.automaton import FILTERS
from lichen.methods.nca.perception import Graph, cell_graph, side_by_side
from lichen.methods.nca.texture import read_waves
from lichen.surface.interpolation import find_cover, interpolation_matrix
from lichen.surface.swatch import Swatch, make_swatch, pixel_centres
from lichen.training.sparse import SparseMap

SWATCHES = 16
PLAIN_PIXELS = 3  # to a cell; at fewer, a network's early layers see blobs where the exemplar has shapes
DECODED_PIXELS = 4  # with a decoder; a 2048 px bake of the default cells has about as many
CLOSE_PIXELS = 8  # in a close-up, which only a fine decoder has
CLOSE_SIDE = 128  # pixels across that


@dataclass(frozen=True)
class View:
    """Square images of some swatches. waves: (pixels, 16), which tell a decoder each pixel's place among the cells."""

    to_pixels: SparseMap
    waves: Tensor
    side: int


@dataclass(frozen=True)
class Canvas:
    """A batch of swatches as one graph. sizes: their counts of cells.

    perception: from the state to what each cell perceives, a row for each filter and one for itself.
    """

    sizes: list[int]
    graph: Graph
    perception: SparseMap
    whole: View
    close: View | None


@lru_cache(maxsize=SWATCHES)
def make_canvas(numbers: range, side: int, detail: str, device: torch.device) -> Canvas:
    """numbers: which of the swatches. side: cells across each. detail: the decoder's, or "" without one."""
    # One in four has open edges, so that the rule learns to keep its pattern up to a border.
    swatches = [make_swatch(side, number, wrap=(number % 8 != 3, number % 8 != 7)) for number in numbers]
    graph = side_by_side([cell_graph(swatch.cells, "tangent") for swatch in swatches])
    pixels = side * (DECODED_PIXELS if detail else PLAIN_PIXELS)
    whole = _view(swatches, pixel_centres(pixels), detail, device)
    close = None
    if detail == "fine":
        middle = 0.5 + (pixel_centres(CLOSE_SIDE) - 0.5) * CLOSE_SIDE / (CLOSE_PIXELS * side)
        close = _view(swatches, middle, detail, device)
    sizes = [len(swatch.cells) for swatch in swatches]
    return Canvas(sizes, graph, SparseMap(_perception_matrix(graph), device), whole, close)


def _view(swatches: list[Swatch], points: Array, detail: str, device: torch.device) -> View:
    matrices, waves = [], []
    for swatch in swatches:
        places = swatch.locate(points)
        matrices.append(interpolation_matrix(swatch.cells, find_cover(swatch.cells), *places))
        waves.append(read_waves(swatch.cells, detail, *places) if detail else np.zeros((0, LANES), np.float32))
    to_pixels = SparseMap(block_diag(matrices, "csr"), device)
    return View(to_pixels, torch.from_numpy(np.concatenate(waves)).to(device), round(len(points) ** 0.5))


def _perception_matrix(graph: Graph) -> csr_matrix:
    """z = Σ w (s_j - s_i) for each filter, and then s_i."""
    count = len(graph.starts) - 1
    blocks = []
    for weights in graph.weights.T[: FILTERS["tangent"]]:
        neighbours = csr_matrix((weights.copy(), graph.indices.copy(), graph.starts.copy()), (count, count))
        blocks.append(neighbours - diags(neighbours @ np.ones(count)))
    stacked = vstack([*blocks, identity(count)], "csr")
    cell_by_cell = np.arange(stacked.shape[0]).reshape(-1, count).T.ravel()
    return stacked[cell_by_cell]
