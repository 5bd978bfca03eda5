"""The node hierarchy of a glTF: what it places where, and how much that comes to."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from lichen.base.errors import InputError
from lichen.base.limits import MAX_INSTANCES, past_limit
from lichen.compute.arrays import Array
from lichen.formats.gltf.document import Document
from lichen.formats.gltf.tree import Tree, extension, natural
from lichen.surface.mesh import check_triangle_count

TRIANGLES, STRIP, FAN = 4, 5, 6
INSTANCING = "EXT_mesh_gpu_instancing"
_AT_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


class NodeHierarchy:
    """roots: of the default scene. A file with no nodes or no scene is given those that show all its meshes."""

    def __init__(self, document: Document) -> None:
        self._document, tree = document, document.tree
        self.nodes = tree["nodes"] = tree.get("nodes") or [{"mesh": n} for n in range(len(tree.get("meshes", ())))]
        self._children: list[list[int]] = [node.get("children", []) for node in self.nodes]
        parents = [0] * len(self.nodes)
        for child in (child for children in self._children for child in children):
            document.item("nodes", child)
            parents[child] += 1
        self._order = [index for index, count in enumerate(parents) if count == 0]  # parents before their children
        tree["scenes"] = tree.get("scenes") or [{}]
        self.roots = document.item("scenes", tree.get("scene", 0)).setdefault("nodes", self._order.copy())
        for index in self._order:
            for child in self._children[index]:
                parents[child] -= 1
                if parents[child] == 0:
                    self._order.append(child)
        if len(self._order) < len(self.nodes):
            raise ValueError("its nodes form a loop")

    def check_limits(self) -> None:
        """From the JSON alone. A node of several parents counts each time that it appears."""
        document, appearances, triangles, instances = self._document, [0] * len(self.nodes), 0, 0

        @cache
        def in_mesh(mesh: int) -> tuple[int, int]:
            primitives = document.item("meshes", mesh)["primitives"]
            return sum(triangles_in(document, each) for each in primitives), len(primitives)

        for root in self.roots:
            document.item("nodes", root)
            appearances[root] += 1
        for index in (each for each in self._order if appearances[each]):
            node, times = self.nodes[index], min(appearances[index], 10**30)
            for child in self._children[index]:
                appearances[child] += times
            own, primitives = in_mesh(natural(node["mesh"])) if "mesh" in node else (0, 0)
            counts = {document.count(each) for each in extension(node, INSTANCING).get("attributes", {}).values()}
            if len(counts) > 1:
                raise ValueError("a node's instances have attributes of different lengths")
            triangles += times * own * max(counts, default=1)
            instances += times * max(primitives, 1)
        check_triangle_count(str(document.path), triangles)
        if instances > MAX_INSTANCES:
            raise InputError(past_limit(str(document.path), f"{instances:,} instances", MAX_INSTANCES, "Join some"))

    def transforms(self, reveal: bool) -> tuple[Array, Array]:
        """(nodes, 4, 4) each: from a node to its parent, and to the world. reveal: take a scale of 0 as 1."""
        columns = {key: np.array([node.get(key, rest) for node in self.nodes], float) for key, rest in _AT_REST.items()}
        if reveal:
            columns["scale"][~columns["scale"].any(axis=1)] = 1
        local = _matrices(columns, len(self.nodes))
        for index, node in enumerate(self.nodes):
            if "matrix" in node:
                local[index] = np.array(node["matrix"], float).reshape(4, 4).T
        world = local.copy()
        for index in self._order:
            if children := self._children[index]:
                world[children] = world[index] @ local[children]
        return local, world

    def walk(self, local: Array) -> Iterator[tuple[int, Array, str]]:
        """Each appearance of a node in the default scene, its matrix, and the nearest name at or above it."""
        waiting = [(root, np.eye(4), "") for root in reversed(self.roots)]
        while waiting:
            index, parent, above = waiting.pop()
            matrix, name = parent @ local[index], str(self.nodes[index].get("name") or above)
            waiting += [(child, matrix, name) for child in reversed(self._children[index])]
            yield index, matrix, name


def triangles_in(document: Document, primitive: Tree) -> int:
    mode, attributes = primitive.get("mode", TRIANGLES), primitive["attributes"]
    if natural(mode) < TRIANGLES or "POSITION" not in attributes:
        return 0
    count = document.count(primitive.get("indices", attributes["POSITION"]))
    return count // 3 if mode == TRIANGLES else max(count - 2, 0)


def copies_of(document: Document, node: Tree) -> Array:
    """(copies, 4, 4): its GPU instances, or else the identity."""
    attributes = extension(node, INSTANCING).get("attributes", {})
    if not attributes:
        return np.eye(4)[None]
    given = {key: attributes[key.upper()] for key in _AT_REST if key.upper() in attributes}
    columns = {key: document.values(index, width=len(_AT_REST[key])) for key, index in given.items()}
    return _matrices(columns, document.count(next(iter(attributes.values()))))


def _matrices(columns: dict[str, Array], count: int) -> Array:
    matrices = np.tile(np.eye(4), (count, 1, 1))
    if "rotation" in columns and count:
        matrices[:, :3, :3] = Rotation.from_quat(columns["rotation"]).as_matrix()
    if "scale" in columns:
        matrices[:, :3, :3] *= columns["scale"].reshape(count, 1, 3)
    if "translation" in columns:
        matrices[:, :3, 3] = columns["translation"].reshape(count, 3)
    return matrices
