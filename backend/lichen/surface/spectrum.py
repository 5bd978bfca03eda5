"""The lowest eigenpairs of a surface's mixed Laplacian, at a cost that hardly depends on the mesh."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csc_matrix, diags, identity
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from lichen.compute.arrays import Array, morton_codes
from lichen.compute.progress import Progress
from lichen.library.cache import cached
from lichen.surface import laplacians
from lichen.surface.cleaning import Surface
from lichen.surface.coarsening import coarsen
from lichen.surface.points import Points, Scatterer, carrier
from lichen.surface.voronoi import relax

_VERSION = 1  # of what is cached
_POINTS_PER_PAIR = 24
_LLOYD_STEPS = 2  # without them, single eigenvalues stray by 6%
_SOLVES_PER_PAIR = 12  # a healthy run takes three or four
_MOST_FACES = 200_000  # beyond this, walking over the faces would take longer than solving
_OWN_VERTICES = range(1000, 60_001)


@dataclass(frozen=True)
class Spectrum:
    """For the surface scaled to an area of 1. values: (pairs,), rising.

    vectors: (points, pairs) at the `proxy`, whose spacing is `size`; without one, (vertices, pairs).
    """

    surface: Surface
    values: Array
    vectors: Array
    proxy: Points | None = None
    size: float = 0.0

    def at(self, points: Points) -> Array:
        """(points, pairs) eigenvectors."""
        if self.proxy is not None:
            return carrier(self.proxy, points, self.size, [self.surface.parts], 5) @ self.vectors
        faces = self.surface.faces[points.faces]
        corners = self.surface.vertices[faces]
        edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        along = (np.linalg.pinv(edges) @ (points.positions - corners[:, 0])[..., None])[..., 0].clip(0, 1)
        weights = np.column_stack([1 - along.sum(axis=1), along]).astype(np.float32)
        return np.einsum("nk,nkp->np", weights, self.vectors[faces])


def find_spectrum(surface: Surface, pairs: int, progress: Progress | None = None, own: bool = False) -> Spectrum:
    """Solve on evenly spread points. own: solve on the mesh's vertices instead, if it has a moderate number."""
    progress, shape = progress or Progress(), [surface.vertices, surface.faces]
    if own and len(surface.vertices) in _OWN_VERTICES:
        try:
            found = cached(f"vertices {_VERSION} {pairs}", shape, lambda: _on_vertices(surface, pairs, progress))
            return Spectrum(surface, found["values"], found["vectors"])
        except (ImportError, RuntimeError, ValueError):
            pass
    size = float(np.sqrt(surface.area / (_POINTS_PER_PAIR * pairs)))
    found = cached(f"proxy {_VERSION} {pairs}", shape, lambda: _on_proxy(surface, size, pairs, progress))
    proxy = Points(*(found[name] for name in ("faces", "xy", "positions", "axes")))
    return Spectrum(surface, found["values"], found["vectors"], proxy, size)


def _on_vertices(surface: Surface, pairs: int, progress: Progress) -> dict[str, Array]:
    used, faces = np.unique(surface.faces, return_inverse=True)
    vertices = surface.vertices[used] / np.sqrt(surface.area)
    values, found = _lanczos(*laplacians.on_vertices(vertices, faces.reshape(-1, 3)), pairs, progress)
    vectors = np.zeros((len(surface.vertices), pairs), np.float32)
    vectors[used] = found
    return {"values": values, "vectors": vectors}


def _on_proxy(surface: Surface, size: float, pairs: int, progress: Progress) -> dict[str, Array]:
    sources = np.arange(len(surface.faces), dtype=np.int32)
    if len(sources) > _MOST_FACES:
        surface, sources = coarsen(surface, size / 2.5)
    scatterer = Scatterer(surface, size)
    points = scatterer.draw(np.random.default_rng(0), 2 * _POINTS_PER_PAIR * pairs)
    order = np.argsort(morton_codes(points.positions), kind="stable")
    places = points.faces[order], points.xy[order]
    for step in range(_LLOYD_STEPS):
        progress((step + 1) / 10)
        places = relax(scatterer.net, *places)
    points = scatterer.at(*places)
    stiffness, mass = laplacians.on_points(scatterer, points)
    values, vectors = solve(stiffness, mass / surface.area, pairs, progress.span(0.4, 1.0))
    fields = {"faces": sources[points.faces], "xy": points.xy, "positions": points.positions, "axes": points.axes}
    return fields | {"values": values, "vectors": vectors.astype(np.float32)}


def solve(stiffness: csc_matrix, mass: Array, pairs: int, progress: Progress) -> tuple[Array, Array]:
    """L φ = λ M φ, for a total mass of about 1. If Lanczos fails or stalls, a dense solver takes over."""
    try:
        return _lanczos(stiffness, mass, pairs, progress)
    except (RuntimeError, ValueError):
        scale = mass**-0.5
        values, vectors = eigh((diags(scale) @ stiffness @ diags(scale)).toarray(), subset_by_index=(0, pairs - 1))
        return values.clip(0), scale[:, None] * vectors


def _lanczos(stiffness: csc_matrix, mass: Array, pairs: int, progress: Progress) -> tuple[Array, Array]:
    scale, shift, solves = mass**-0.5, np.pi * pairs / 4, 0
    symmetric = (diags(scale) @ stiffness @ diags(scale) + shift * identity(len(mass))).tocsc()
    factors = splu(symmetric, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    def invert(vector: Array) -> Array:
        nonlocal solves
        if (solves := solves + 1) > _SOLVES_PER_PAIR * pairs:
            raise RuntimeError("The eigensolver stalled.")
        if solves % 32 == 0:
            progress(solves / (4 * pairs))
        return factors.solve(vector)

    start = np.random.default_rng(0).standard_normal(len(mass))
    inverses, vectors = eigsh(LinearOperator(symmetric.shape, invert, dtype=float), pairs, v0=start, tol=1e-7)
    if not (np.isfinite(vectors).all() and (inverses > 0).all()):
        raise RuntimeError("The eigensolver failed.")
    return (1 / inverses[::-1] - shift).clip(0), scale[:, None] * vectors[:, ::-1]
