"""What an automaton grows on open ground. The head start, mending and sketches all take from it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array
from lichen.compute.lanes import LANES
from lichen.compute.memo import Memo
from lichen.library.cache import cached
from lichen.methods.nca.automaton import READ_CHANNELS, Automaton
from lichen.methods.nca.growth import grow
from lichen.methods.nca.perception import cell_graph
from lichen.methods.nca.texture import CellTexture
from lichen.surface.swatch import Swatch, make_swatch, pixel_centres

SIDE = 128  # cells, a power of two
FINENESS = 2  # points of the grid to a cell
_LAST = Memo()


@dataclass(frozen=True)
class GrownSwatch:
    """state: (cells, channels). grid: (rows, columns, 16), its first channels at regular points, bottom row first."""

    state: Array
    grid: Array

    @staticmethod
    def of(automaton: Automaton) -> "GrownSwatch":
        """It is grown once, and then read from the cache. The last one stays in memory."""
        kind = f"swatch 2 {SIDE} {FINENESS} {automaton.to_file().checksum()}"
        return _LAST.get("swatch", kind, lambda: GrownSwatch(**cached(kind, [], lambda: _grown(automaton))))

    @cached_property
    def shown(self) -> tuple[cKDTree, float]:
        """The channels that show, and how far those of a cell usually are from the nearest other's."""
        shown = self.state[:, READ_CHANNELS]
        tree = cKDTree(shown)
        return tree, float(np.median(tree.query(shown[::16], 2)[0][:, 1]))

    def read(self, places: Array) -> Array:
        """(n, up to 16) at (n, 2) places in cells, which wrap round."""
        columns, rows = np.floor(FINENESS * places).astype(np.int64).T % len(self.grid)
        return self.grid[rows, columns, : self.state.shape[1]]


def _grown(automaton: Automaton) -> dict[str, Array]:
    swatch = _swatch()
    side = SIDE * FINENESS
    cells = swatch.cells
    (faces, xy) = swatch.locate(pixel_centres(side))
    state = grow(automaton, cell_graph(cells, automaton.perception), 0)
    grid = CellTexture.of(cells, automaton, state).read(faces, xy)[0][:, :LANES]
    return {"state": state, "grid": np.ascontiguousarray(grid.reshape(side, side, LANES)[::-1])}


@cache
def _swatch() -> Swatch:
    return make_swatch(SIDE)
