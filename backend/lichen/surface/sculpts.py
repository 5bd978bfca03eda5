"""High poly meshes, as little as is needed to bake from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lichen.base.messages import SculptData
from lichen.compute.arrays import Array, dot, length, unit
from lichen.compute.memo import digest
from lichen.surface.mesh import Mesh, area_vectors
from lichen.surface.shading import shading_normals

_BLOCK = 1 << 18  # triangles at a time, which bounds the memory
_DENSE = 300_000  # triangles; beyond it, finding the creases by the edges would take longer than the bake
_CREASE = np.cos(np.radians(30))  # between a face and the mean normal at one of its vertices


@dataclass(frozen=True)
class Sculpts:
    """meshes: in the coordinates that the low mesh came in. of: (triangles,), each one's place among them, or -1."""

    meshes: Sequence[SculptData]
    of: Array

    def on(self, triangles: Array) -> "Sculpts":
        """For a mesh of only some triangles."""
        return replace(self, of=self.of[triangles])

    @property
    def key(self) -> object:
        """A value that is equal for equal sculpts on the same faces."""
        return [(each.key, each.name, each.found_by) for each in self.meshes], digest(self.of)


def sculpt_of(name: str, pieces: Sequence[Mesh], found_by: str) -> SculptData:
    """Join some meshes into one sculpt. found_by: see `SculptData`."""
    origin = pieces[0].vertices[pieces[0].faces[0, 0]]
    starts = np.cumsum([0, *(len(each.vertices) for each in pieces)]).tolist()
    vertices = np.concatenate([(each.vertices - origin).astype(np.float32) for each in pieces])
    faces = np.concatenate([each.faces + start for each, start in zip(pieces, starts, strict=False)], dtype=np.int32)
    normals = np.concatenate([_packed_normals(each) for each in pieces])
    key = digest(origin, vertices, faces, normals).hex()
    return SculptData(name, key, origin.tolist(), vertices, faces, normals, found_by)


def _packed_normals(mesh: Mesh) -> Array:
    """Give (triangles, 3, 3) shading normals as 16-bit integers: the mesh's own, or else smooth up to a crease."""
    given = shading_normals(mesh) if len(mesh.triangles) <= _DENSE else mesh.normals
    smooth = None
    packed = np.empty((len(mesh.triangles), 3, 3), np.int16)
    for first in range(0, len(packed), _BLOCK):
        block = slice(first, first + _BLOCK)
        faces = mesh.faces[block]
        normals = np.zeros((len(faces), 3, 3), np.float32) if given is None else given[mesh.triangles[block]]
        normals = np.nan_to_num(normals, posinf=0, neginf=0)
        is_missing = length(normals) < 1e-9
        if is_missing.any():
            smooth = _vertex_normals(mesh) if smooth is None else smooth
            flat = unit(area_vectors(mesh.vertices, faces)).astype(np.float32)[:, None]
            computed = np.where(smooth[faces].any(axis=2, keepdims=True), smooth[faces], flat)
            normals[is_missing] = computed[is_missing]
        packed[block] = np.rint(unit(normals) * SculptData.NORMAL_LENGTH)
    return packed


def _vertex_normals(mesh: Mesh) -> Array:
    """Give (vertices, 3) mean normals, which are zero on a crease."""
    blocks = np.split(mesh.faces, range(4 * _BLOCK, len(mesh.faces), 4 * _BLOCK))
    sums = np.zeros((3, len(mesh.vertices)))
    flat = []
    for faces in blocks:
        vectors = area_vectors(mesh.vertices, faces)
        flat.append(unit(vectors).astype(np.float32))
        for total, column in zip(sums, vectors.T, strict=True):
            total += np.bincount(faces.reshape(-1), column.repeat(3), len(total))
    normals = unit(sums.T).astype(np.float32)
    is_crease = np.zeros(len(normals), bool)
    for faces, own in zip(blocks, flat, strict=True):
        is_crease[faces[(dot(normals[faces], own[:, None]) < _CREASE) & own.any(axis=1)[:, None]]] = True
    normals[is_crease] = 0
    return normals
