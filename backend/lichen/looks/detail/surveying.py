"""How far a sculpt lies from its low mesh, which gives the reach of the rays, or shows that it lies elsewhere."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array, dot, length, unit
from lichen.surface.mesh import area_vectors
from lichen.surface.rays import RayCaster

_SAMPLES = 8_000  # on each mesh
_MOST_FACES = 400_000  # that samples are drawn from
_NEAR = 0.05  # of the sculpt's diagonal
_FARTHEST = 0.35  # of it; no gap is wider, even between a cube and the ball that it subdivides into
_OUTLYING = 0.08  # of it; a wider gap leads to some other part, unless most gaps are wide


@dataclass(frozen=True)
class SampledMesh:
    """A mesh, with points that are spread evenly over it. points, normals: (n, 3)."""

    vertices: Array
    faces: Array
    caster: RayCaster
    points: Array
    normals: Array

    @staticmethod
    def of(vertices: Array, faces: Array) -> "SampledMesh":
        random = np.random.default_rng(0)
        some = faces if len(faces) <= _MOST_FACES else faces[random.integers(len(faces), size=_MOST_FACES)]
        vectors = area_vectors(vertices, some).astype(np.float64)
        totals = np.cumsum(length(vectors))
        chosen = np.searchsorted(totals, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * totals[-1])
        points = np.einsum("nk,nkd->nd", random.dirichlet(np.ones(3), _SAMPLES), vertices[some[chosen]])
        return SampledMesh(vertices, faces, RayCaster(vertices, faces), points, unit(vectors[chosen]))

    @property
    def middle(self) -> Array:
        return (self.points.min(axis=0) + self.points.max(axis=0)) / 2

    def gaps_to(self, other: "SampledMesh") -> tuple[Array, Array]:
        """Find the nearest face of another mesh along each normal, either way.

        Returns the (n,) distances, which are negative inward and infinite for none, and how well the normals agree.
        """
        lift = 1e-4 * self.caster.diagonal
        outward, inward = (
            other.caster.first_hits(self.points - w * lift * self.normals, w * self.normals) for w in (1, -1)
        )
        is_outward = outward.distances <= inward.distances
        faces = other.faces[np.where(is_outward, outward.faces, inward.faces)]
        agreement = dot(unit(area_vectors(other.vertices, faces)), self.normals)
        return np.where(is_outward, outward.distances - lift, lift - inward.distances), agreement


@dataclass(frozen=True)
class Survey:
    """In the meshes' unit. height, depth: how far the sculpt may lie outside and inside the low mesh.

    close_gap, usual_gap: those that most places, and nearly all, lie within. side: -1 if the sculpt is inside out.
    shares: of the low mesh and of the sculpt, that lie on the other. is_concentric: one is a rounded form of the other.
    """

    height: float
    depth: float
    close_gap: float
    usual_gap: float
    side: int
    shares: tuple[float, float]
    is_concentric: bool

    def fits(self, is_chosen: bool) -> bool:
        """A chosen sculpt may be of only a part of the mesh, or have more parts. A guess from names must fit well."""
        return self.is_concentric or (max(self.shares) > 0.6 if is_chosen else self.shares[0] > 0.7)


def survey(low: SampledMesh, high: SampledMesh) -> Survey:
    diagonal = high.caster.diagonal
    gaps, agreement = low.gaps_to(high)
    gaps_back, agreement_back = high.gaps_to(low)
    side = -1 if agreement[np.abs(gaps) < _FARTHEST * diagonal].sum() < 0 else 1
    # From here on, each gap is how far the sculpt lies outside the low mesh.
    gaps = np.where(side * agreement > 0, gaps, np.inf)
    gaps_back = np.where(side * agreement_back > 0, -side * gaps_back, np.inf)
    near = _NEAR * min(diagonal, low.caster.diagonal)
    shares = (
        float(np.mean((np.abs(gaps) < near) & (side * agreement > 0.5))),
        float(np.mean((np.abs(gaps_back) < near) & (side * agreement_back > 0.5))),
    )
    is_concentric = (
        length(low.middle - high.middle) < 0.02 * diagonal
        and 0.7 < low.caster.diagonal / diagonal < 1.5
        and np.mean(np.abs(gaps_back) < 3 * near) > 0.95
    )
    gaps = np.concatenate([gaps, gaps_back, [0.0]])
    gaps = gaps[np.abs(gaps) < _FARTHEST * diagonal]
    gaps = gaps[np.abs(gaps) <= max(_OUTLYING * diagonal, 3 * np.median(np.abs(gaps)))]
    height = 1.3 * max(float(np.quantile(gaps, 0.999)), 0.0) + 0.002 * diagonal
    depth = max(-2 * gaps.min(), _OUTLYING * diagonal)
    close_gap, usual_gap = np.quantile(np.abs(gaps), (0.75, 0.98)).tolist()
    return Survey(height, depth, close_gap + 0.001 * diagonal, usual_gap, side, shares, bool(is_concentric))


def why_elsewhere(low: SampledMesh, high: SampledMesh, found: Survey) -> str:
    """Say what keeps two meshes apart, and what to do about it."""
    ratio = high.caster.diagonal / low.caster.diagonal
    apart = float(length(high.middle - low.middle)) / low.caster.diagonal
    if not 0.67 < ratio < 1.5:
        return f"it is {ratio:.3g} times as large. Give both the same scale and place"
    if apart > 0.1:
        return f"their middles are {apart:.2g} times the mesh's size apart. Give both the same place and rotation"
    return f"only {found.shares[0]:.0%} of the surface is near it. Give both the same place, rotation and up axis"
