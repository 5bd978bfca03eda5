"""What an automaton's material will look like on a mesh, in its colours and at its scale, before any cell is placed."""

from lichen.materials.projection import Projection
from lichen.methods.nca.automaton import ALBEDO, Automaton
from lichen.methods.nca.grown_swatch import SIDE, GrownSwatch
from lichen.surface.mesh import Mesh


def sketch_of(automaton: Automaton, mesh: Mesh, cell_size: float, up: str) -> Projection:
    grid = GrownSwatch.of(automaton).grid[::-1]
    side = len(grid)
    image = automaton.material(grid.reshape(side * side, -1))[:, ALBEDO].reshape(side, side, 3)
    return Projection.of(image, SIDE * cell_size, mesh.vertices[mesh.faces], "xyz".index(up))
