"""Whether an automaton's layer grows on the mesh, and at what size."""

from lichen.base.errors import InputError
from lichen.base.limits import DEFAULT_CELLS
from lichen.base.look import Layer
from lichen.looks.sources import Material, ModelMaterial

_CELLS = (400, DEFAULT_CELLS)  # fewer form no pattern, and more take longer than a sheet's patches
_MOST_WHEN_ASKED = 4 * DEFAULT_CELLS


def grows(layer: Layer, material: Material, area: float) -> bool:
    """area: of the layer's faces, in square metres."""
    if not isinstance(material, ModelMaterial) or not material.can_grow:
        if layer.placement == "grown" and material.method == "sheet":
            raise InputError(f"{layer.title} is a flat sheet, and cannot grow. Choose another placement or material.")
        return False
    if layer.placement != "auto":
        return layer.placement == "grown"
    if material.method == "sheet":  # its rows are straighter as a sheet
        return layer.from_zero
    if layer.feature_scale is not None:
        return True
    # Cells know which way is up, and not which way a part runs.
    follows_parts = layer.grain not in (None, "up") or (material.has_grain and layer.grain is None)
    return not follows_parts and _CELLS[0] <= area / _true_cell_size(layer, material) ** 2 <= _CELLS[1]


def cell_size_of(layer: Layer, material: ModelMaterial, area: float) -> float:
    """The size in metres at which a layer shows its true size, or the nearest that there are enough cells for."""
    return min(max(_true_cell_size(layer, material), (area / _MOST_WHEN_ASKED) ** 0.5), (area / _CELLS[0]) ** 0.5)


def _true_cell_size(layer: Layer, material: ModelMaterial) -> float:
    return material.cell_size * (layer.size or material.size) / material.size * (layer.feature_scale or 1)
