"""What the causes read from a sculpt or a normal map: ridges, grooves, and the way that the surface faces."""

from collections.abc import Callable

import numpy as np

from lichen.compute.arrays import Array
from lichen.looks.masks.cause import normals_at
from lichen.looks.masks.fields import Field
from lichen.looks.shape import Places, Shape
from lichen.surface.caching import SurfaceCache

Reading = Callable[[Places], Array]
# A ridge that is much narrower than a mask cancels against the hollows beside it, so its own curvature counts too.
RIDGE = 0.35  # of the radius: the curvature times this is the strength
_GROOVE = 0.075


def has_detail(shape: Shape) -> bool:
    return shape.detail is not None and bool(shape.detail.region.any())


def true_normals(shape: Shape, places: Places) -> Array:
    """Give the (n, 3) outward normals of the detail, or else the shading normals."""
    return normals_at(shape, places) if shape.detail is None else shape.detail.normals(places)


def with_ridges(
    shape: Shape, cache: SurfaceCache, name: str, radii: Array, edges: Field, roundness: Callable[[Field], Array]
) -> Reading:
    """Add the detail's edges to the mesh's own. Under a sculpt they replace those, which are only its facets.

    radii: (pieces,). roundness: finds the (pieces,) bend that all of each piece has.
    """
    detail = shape.detail
    if detail is None or not has_detail(shape):
        return edges.at

    def find() -> tuple[Field, Array]:
        bends = detail.curvature.bends(radii)
        return bends, roundness(bends).astype(np.float32)

    bends, usual = cache.get(f"{name} of the detail", shape, find)
    fine = detail.curvature.field
    lengths = (RIDGE * radii).astype(np.float32)

    def read(places: Places) -> Array:
        pieces = shape.pieces[places.faces]
        ridges = np.maximum(bends.at(places), fine.at(places) * lengths[pieces])
        ridges = ((ridges - usual[pieces]) / np.maximum(1 - usual[pieces], 0.6)).clip(0, 1.2)
        own = edges.at(places) * ~detail.is_sculpted[places.triangles]
        return np.maximum(own, ridges * detail.region[places.triangles])

    return read


def with_grooves(shape: Shape, cache: SurfaceCache, radius: float, crevices: Field) -> Reading:
    """Add the detail's hollows to the mesh's own crevices."""
    detail = shape.detail
    if detail is None or not has_detail(shape):
        return crevices.at
    radii = np.full(shape.pieces.max() + 1, radius / 2)
    bends = cache.get(f"grooves {radius:.4g}", shape, lambda: detail.curvature.bends(radii))
    fine = detail.curvature.field

    def read(places: Places) -> Array:
        grooves = np.maximum(-bends.at(places), fine.at(places) * np.float32(-_GROOVE * radius)).clip(0, 1.1)
        return np.maximum(crevices.at(places), grooves * detail.region[places.triangles])

    return read
