"""What an automaton's material will look like on a mesh, in its colours and at its scale, before any cell is placed."""

from lichen.materials.projection import Projection
from lichen.methods.nca.automaton import ALBEDO, Automaton
from lichen.methods.nca.grown_swatch import SIDE, GrownSwatch
from lichen.sheets.growth import cached_coarse_sheet
from lichen.surface.mesh import Mesh


def sketch_of(automaton: Automaton, mesh: Mesh, cell_size: float, up: str) -> Projection:
    if automaton.cascade is None:
        grid, across = GrownSwatch.of(automaton).grid[::-1], SIDE
        image = automaton.material(grid.reshape(len(grid) ** 2, -1))[:, ALBEDO].reshape(len(grid), len(grid), 3)
    else:
        image, across = cached_coarse_sheet(automaton.cascade)[..., :3], automaton.cascade.cells_across
    return Projection.of(image, across * cell_size, mesh.vertices[mesh.faces], "xyz".index(up))
