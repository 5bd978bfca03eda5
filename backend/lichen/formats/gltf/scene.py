"""A glTF's default scene, in its default pose, as one mesh that remembers where each triangle came from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.formats.gltf.document import Document
from lichen.formats.gltf.nodes import FAN, STRIP, TRIANGLES, NodeHierarchy, copies_of, triangles_in
from lichen.formats.gltf.tree import Tree, natural
from lichen.surface.mesh import Mesh, renumbered

_BLOCK = 1 << 18  # corners, or vertices, that are moved at a time


@dataclass(frozen=True, eq=False)
class Primitive:
    """number: its place in its mesh. rows: the vertices that it uses. faces: (triangles, 3), places among those."""

    number: int
    tree: Tree
    rows: Array
    faces: Array


@dataclass(frozen=True, eq=False)
class MeshPlacement:
    """One appearance of a node that has faces. matrices: (copies, 4, 4), to the world; for a skin, the identity.

    first: its first triangle in the scene's mesh, where each primitive's copies follow each other.
    """

    node: int
    mesh: int
    name: str
    matrices: Array
    primitives: list[Primitive]
    first: int

    def spans(self) -> Iterator[tuple[Primitive, slice]]:
        """Each primitive, and the triangles of all its copies."""
        first = self.first
        for primitive in self.primitives:
            yield primitive, slice(first, first := first + len(self.matrices) * len(primitive.faces))


class Scene:
    """mirrored: (triangles,), those whose corners were reversed, to keep their side. compressions: that it had.

    used_before: what was in use before some meshes were taken out of it, if any were.
    """

    def __init__(self, document: Document, hierarchy: NodeHierarchy, reveal: bool, compressions: list[str]) -> None:
        self.document, self.compressions = document, compressions
        self.reveals = reveal
        self.used_before: dict[str, set[int]] | None = None
        self.placements: list[MeshPlacement] = []
        local, self._world = hierarchy.transforms(reveal)
        self._joints: dict[int, Array] = {}
        meshes: dict[int, list[Primitive]] = {}
        triangles = 0
        for index, matrix, above in hierarchy.walk(local):
            if "mesh" not in (node := hierarchy.nodes[index]):
                continue
            mesh = document.item("meshes", node["mesh"])
            if node["mesh"] not in meshes:
                meshes[node["mesh"]] = list(_primitives(document, mesh))
            if primitives := meshes[node["mesh"]]:
                is_skinned = any(_is_skinned(node, each) for each in primitives)
                matrices = (np.eye(4) if is_skinned else matrix) @ copies_of(document, node)
                name = str(node.get("name") or mesh.get("name") or above)
                if len(matrices):
                    self.placements.append(MeshPlacement(index, node["mesh"], name, matrices, primitives, triangles))
                triangles += len(matrices) * sum(len(each.faces) for each in primitives)
        self.mirrored = np.zeros(triangles, bool)
        self.mesh = self._join()

    @property
    def materials(self) -> list[int | None]:
        """Those in use, in the order of the mesh's slots."""
        return list(dict.fromkeys(each.tree.get("material") for one in self.placements for each in one.primitives))

    def skinning(self, placement: MeshPlacement, primitive: Primitive) -> Array | None:
        """(vertices, 3, 4), to the world. Only the joints place a skin, whatever the transform of its own node."""
        document, node = self.document, self.document.item("nodes", placement.node)
        if not _is_skinned(node, primitive):
            return None
        attributes, matrices = primitive.tree["attributes"], self._joint_matrices(node["skin"])
        blended, total = np.zeros((len(primitive.rows), 3, 4)), np.zeros(len(primitive.rows))
        for number in range(len(attributes)):
            if f"JOINTS_{number}" not in attributes or f"WEIGHTS_{number}" not in attributes:
                break
            joints = document.stored(attributes[f"JOINTS_{number}"], primitive.rows).astype(np.int64)
            weights = document.values(attributes[f"WEIGHTS_{number}"], primitive.rows, width=joints.shape[1])
            if ((joints >= len(matrices)) | (joints < 0))[weights != 0].any():
                raise ValueError("a vertex follows a joint that does not exist")
            for first in range(0, len(total), _BLOCK):
                own = slice(first, first + _BLOCK)
                blended[own] += np.einsum("vj,vjab->vab", weights[own], matrices.take(joints[own], 0, mode="clip"))
            total += weights.sum(axis=1)
        blended[total == 0], total[total == 0] = matrices[0], 1  # with no weights, it goes with the first joint
        return np.divide(blended, total[:, None, None], out=blended)

    def _joint_matrices(self, index: int) -> Array:
        skin = self.document.item("skins", index)
        if index not in self._joints:
            for joint in skin["joints"]:
                self.document.item("nodes", joint)
            matrices = self._world[skin["joints"]]
            if "inverseBindMatrices" in skin:
                stored = self.document.values(skin["inverseBindMatrices"], np.arange(len(matrices)), width=16)
                matrices = matrices @ stored.reshape(-1, 4, 4).transpose(0, 2, 1)
            self._joints[index] = matrices[:, :3]
        return self._joints[index]

    def _morphed(self, placement: MeshPlacement, primitive: Primitive, name: str) -> Array:
        """(vertices, 3) positions or normals, at the default weights of the morph targets."""
        document = self.document
        values = document.values(primitive.tree["attributes"][name], primitive.rows, width=3).astype(np.float64)
        node, mesh = document.item("nodes", placement.node), document.item("meshes", placement.mesh)
        weights = node.get("weights") or mesh.get("weights") or ()
        for weight, target in zip(weights, primitive.tree.get("targets", ()), strict=False):
            if weight and name in target:
                values += float(weight) * document.values(target[name], primitive.rows, width=3)
        return values

    def _join(self) -> Mesh:
        used = [(each, len(one.matrices)) for one in self.placements for each in one.primitives]
        names, count = {name for each, _ in used for name in each.tree["attributes"]}, len(self.mirrored)
        vertices = np.empty((sum(len(each.rows) * copies for each, copies in used), 3))
        faces = np.empty((count, 3), np.int32)
        normals = np.zeros((count, 3, 3), np.float32) if "NORMAL" in names else None
        uv, start = np.zeros((count, 3, 2), np.float32) if "TEXCOORD_0" in names else None, 0
        for placement in self.placements:
            for primitive, span in placement.spans():
                points, directions, own_uv, is_reversed = self._posed(placement, primitive)
                step, size = max(_BLOCK // primitive.faces.size, 1), len(primitive.faces)
                for first in range(0, len(placement.matrices), step):
                    matrices = placement.matrices[first : first + step]
                    linear, copies = matrices[:, :3, :3], np.arange(len(matrices))[:, None, None]
                    here = slice(span.start + first * size, span.start + (first + len(matrices)) * size)
                    mirrored = (np.linalg.det(linear) < 0) != is_reversed
                    corners = np.where(mirrored[:, None, None], primitive.faces[:, ::-1], primitive.faces)
                    moved = (points @ linear.transpose(0, 2, 1) + matrices[:, None, :3, 3]).reshape(-1, 3)
                    vertices[start : start + len(moved)], self.mirrored[here] = moved, mirrored.repeat(size)
                    faces[here] = (corners + (start + len(points) * copies).astype(np.int32)).reshape(-1, 3)
                    start += len(moved)
                    if normals is not None and directions is not None:
                        turned = (directions @ inverses(linear)).astype(np.float32)
                        normals[here] = turned[copies, corners].reshape(-1, 3, 3)
                    if uv is not None and own_uv is not None:
                        uv[here] = own_uv[corners].reshape(-1, 3, 2)
        normals = None if normals is None else normals.reshape(-1, 3)
        uv = uv.reshape(-1, 2) if uv is not None and uv.any() else None
        return Mesh.from_triangles(vertices, faces, str(self.document.path), normals, uv)

    def _posed(self, placement: MeshPlacement, primitive: Primitive) -> tuple[Array, Array | None, Array | None, bool]:
        """Positions, normals and UVs before the placement's matrices, and whether the skin mirrors it."""
        attributes, uv = primitive.tree["attributes"], None
        points = self._morphed(placement, primitive, "POSITION")
        normals = self._morphed(placement, primitive, "NORMAL") if "NORMAL" in attributes else None
        if "TEXCOORD_0" in attributes:
            uv = flipped(self.document.values(attributes["TEXCOORD_0"], primitive.rows, width=2))
        if (skinning := self.skinning(placement, primitive)) is None:
            return points, normals, uv, False
        linear = skinning[:, :, :3]
        normals = None if normals is None else np.einsum("va,vab->vb", normals, inverses(linear))
        return np.einsum("vab,vb->va", linear, points) + skinning[:, :, 3], normals, uv, np.linalg.det(linear).sum() < 0


def inverses(linear: Array) -> Array:
    """Of (n, 3, 3) matrices, each up to a positive factor. A flat one gets what still turns its plane's normal."""
    linear = linear / np.maximum(np.abs(linear).max(axis=(1, 2), keepdims=True), 1e-300)
    a, b = linear[:, [1, 2, 0]], linear[:, [2, 0, 1]]
    cofactors = a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]
    signs = np.where((cofactors[:, 0] * linear[:, 0]).sum(axis=1) < 0, -1, 1)
    return signs[:, None, None] * cofactors.transpose(0, 2, 1)


def flipped(uv: Array) -> Array:
    """glTF's v points down, and Lichen's up."""
    return np.stack([uv[:, 0], np.float32(1) - uv[:, 1]], axis=1).astype(np.float32, copy=False)


def _is_skinned(node: Tree, primitive: Primitive) -> bool:
    return "skin" in node and {"JOINTS_0", "WEIGHTS_0"} <= primitive.tree["attributes"].keys()


def _primitives(document: Document, mesh: Tree) -> Iterator[Primitive]:
    for number, tree in enumerate(mesh["primitives"]):
        if not (triangles := triangles_in(document, tree)):
            continue
        if tree.get("material") is not None:
            natural(tree["material"])
        vertices = document.count(tree["attributes"]["POSITION"])
        order = document.stored(tree["indices"])[:, 0] if "indices" in tree else np.arange(vertices, dtype=np.int32)
        if order.dtype.kind == "f" or order.min() < 0 or order.max() >= vertices:
            raise ValueError("a face uses a vertex that does not exist")
        steps, mode = np.arange(triangles), tree.get("mode", TRIANGLES)
        if mode == TRIANGLES:
            faces = order[: 3 * triangles]
        else:
            places = {
                STRIP: (steps, steps + 1 + steps % 2, steps + 2 - steps % 2),
                FAN: (0 * steps, steps + 1, steps + 2),
            }
            faces = order[np.stack(places[mode], axis=1).reshape(-1)]
        # Many small primitives may share one large accessor.
        rows, faces = (
            renumbered(faces, vertices) if vertices < 4 * len(faces) else np.unique(faces, return_inverse=True)
        )
        yield Primitive(number, tree, rows.astype(np.int64), faces.astype(np.int32).reshape(-1, 3))
