"""The UV map that maps are baked into: the artist's own if it is fit, otherwise a new one."""

import numpy as np

from lichen.baking.charts import Charts, cut_charts, uv_areas
from lichen.baking.gluing import glue, is_mostly_thin
from lichen.baking.packing import gutter_for, pack
from lichen.baking.raster import overlaps, to_texels
from lichen.baking.splitting import split
from lichen.baking.tiles import is_in_one_tile, is_udim, tile_origins
from lichen.compute.arrays import Array
from lichen.surface.mesh import Mesh
from lichen.surface.shading import facing_edges

_CHECK_RESOLUTION = 2048
_LAYERINGS = 5
_GLUINGS = 3
_STRAY = 20  # texels that neighbours may share by rounding


def texel_spacing(mesh: Mesh, uv: Array, resolution: int) -> float:
    """The mean distance between texels on the surface."""
    return float(np.sqrt(mesh.areas.sum() / max(np.abs(uv_areas(uv, mesh.triangles)).sum(), 1e-30))) / resolution


def why_unfit(mesh: Mesh, udim: bool = False) -> str | None:
    """What is wrong with the mesh's UV map for baking, to follow the words "its UV map", or None.

    udim: it may have several tiles.
    """
    if mesh.uv is None:
        return "is missing"
    single = is_in_one_tile(mesh.uv)
    if not single and not (udim and is_udim(mesh)):
        return "leaves the tile"
    share = mesh.areas / mesh.areas.sum()
    if share[np.abs(uv_areas(mesh.uv, mesh.triangles)) < 0.005 * share].sum() > 0.002:
        return "gives some faces next to no room"
    origins = [0] if single else tile_origins(mesh.uv, mesh.triangles).values()
    counts = (overlaps(to_texels(mesh.uv - at, mesh.triangles, _CHECK_RESOLUTION), _CHECK_RESOLUTION) for at in origins)
    # Rounding in a file makes neighbours share a stray texel.
    return "overlaps itself" if any(clashes.sum() > 2e-5 * covered for clashes, covered in counts) else None


def unwrap(mesh: Mesh, resolution: int) -> Array:
    """(corners, 2) UVs that keep every polygon in one piece."""
    pairs = facing_edges(mesh)
    layers = np.zeros(int(mesh.polygons.max()) + 1, np.int64)
    charts = cut_charts(mesh, pairs, layers)
    layering = 0
    tight = False
    while True:  # loosely, until no chart covers itself, as a tight packing takes many times as long
        gutter = gutter_for(int(charts.of_polygons.max()) + 1, resolution)
        uv = _packed_tightly(mesh, pairs, charts, gutter, layers == 0) if tight else pack(charts, gutter, False)
        shared = _hidden(mesh, uv) > 0
        # A polygon that crosses itself overlaps in every layout.
        if layering == _LAYERINGS or not (shared & (layers <= layering)).any():
            if tight:
                return uv
            tight = True
            continue
        # A ramp or a doubled face hides part of its own chart. What it hides moves to a chart of its own.
        layering += 1
        layers[shared] = layering if layering < _LAYERINGS - 1 else _LAYERINGS + 1 + np.flatnonzero(shared)
        charts = cut_charts(mesh, pairs, layers)


def _packed_tightly(mesh: Mesh, pairs: Array, charts: Charts, gutter: float, free: Array) -> Array:
    """free: (polygons,), which may be glued. Those whose gluing hides texels are then left apart."""
    charts = split(charts, gutter)
    for _ in range(_GLUINGS if is_mostly_thin(charts, gutter) else 0):
        uv = pack(split(glue(mesh, pairs, charts, gutter, free), gutter), gutter, True)
        hidden = _hidden(mesh, uv) * free
        if hidden.sum() <= _STRAY:
            return uv
        free = free & (np.bincount(charts.of_polygons, hidden) == 0)[charts.of_polygons]
    return pack(charts, gutter, True)


def _hidden(mesh: Mesh, uv: Array) -> Array:
    """(polygons,), how many texels of each an earlier one covers."""
    clashes, _ = overlaps(to_texels(uv, mesh.triangles, _CHECK_RESOLUTION), _CHECK_RESOLUTION)
    return np.bincount(mesh.polygons, clashes)
