"""Reading the geometry and base colours of a glTF or GLB scene."""

from bisect import bisect_left
from collections.abc import Callable, Collection
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lichen.compute.arrays import Array
from lichen.formats.gltf.compression import decompress
from lichen.formats.gltf.document import Document
from lichen.formats.gltf.materials import MaterialReader
from lichen.formats.gltf.nodes import INSTANCING, TRIANGLES, NodeHierarchy
from lichen.formats.gltf.pruning import in_use, unknown_extensions
from lichen.formats.gltf.scene import Primitive, Scene, flipped
from lichen.formats.gltf.tree import Tree, extension, following_references, primitives_in
from lichen.formats.mesh_file import LOOSE, MeshFile, Statement, Wanted
from lichen.materials.channels import linear_to_srgb
from lichen.materials.colouring import Colouring, Labels


def read_gltf(path: Path, file: BinaryIO, reveal: bool = False) -> MeshFile:
    """Every instance of every mesh in the default scene, in its default pose."""
    with following_references():
        document = Document(path, file)
        hierarchy = NodeHierarchy(document)
        hierarchy.check_limits()
        document.read_binary(file)
        if compressions := decompress(document):
            hierarchy.check_limits()  # a stream may hold more than its accessors said
        return _file_of(Scene(document, hierarchy, reveal, compressions))


def without_nodes(scene: Scene, nodes: Collection[int]) -> MeshFile:
    """Take the meshes off some nodes, which stay as empty ones. This changes the scene's document."""
    tree = scene.document.tree
    with following_references():
        used_before = in_use(tree)
        meshes = {tree["nodes"][node]["mesh"] for node in nodes}
        for node in (tree["nodes"][each] for each in nodes):
            for key in ("mesh", "skin", "weights"):
                node.pop(key, None)
            node.get("extensions", {}).pop(INSTANCING, None)
        if not unknown_extensions(tree):  # which may refer to a mesh by its number
            others = [node for node in tree["nodes"] if "mesh" in node]
            gone = sorted(meshes - {node["mesh"] for node in others})
            for node in others:
                node["mesh"] -= bisect_left(gone, node["mesh"])
            tree["meshes"] = [mesh for index, mesh in enumerate(tree["meshes"]) if index not in gone]
        rest = Scene(scene.document, NodeHierarchy(scene.document), scene.reveals, scene.compressions)
        rest.used_before = used_before
        return _file_of(rest)


def _file_of(scene: Scene) -> MeshFile:
    outline = [Statement(each.first, "o", each.name) for each in scene.placements]
    return MeshFile(scene.mesh, partial(_colouring, scene), outline, scene, _contents(scene))


def _contents(scene: Scene) -> tuple[str, ...]:
    tree = scene.document.tree
    primitives, copies = list(primitives_in(tree)), sum(len(each.matrices) for each in scene.placements)
    has = {
        "hierarchy": any(node.get("children") for node in tree["nodes"]),
        "instances": copies > len({each.mesh for each in scene.placements}),
        "skins": tree.get("skins"),
        "morph targets": any(each.get("targets") for each in primitives),
        "animation": tree.get("animations"),
        "cameras": tree.get("cameras"),
        "lights": extension(tree, "KHR_lights_punctual"),
        "material variants": extension(tree, "KHR_materials_variants"),
        "further UV maps": any("TEXCOORD_1" in each["attributes"] for each in primitives),
        LOOSE: any(each.get("mode", TRIANGLES) < TRIANGLES for each in primitives),
        "other scenes": len(tree["scenes"]) > 1,
        "custom properties": any(node.get("extras") for node in tree["nodes"]),
    }
    return (*(name for name, present in has.items() if present), *sorted(unknown_extensions(tree)))


def _colouring(scene: Scene, wanted: Wanted) -> Colouring:
    document = scene.document
    ranks = {material: rank for rank, material in enumerate(scene.materials)}
    slot_of = np.empty(len(scene.mirrored), np.int32)
    objects = np.empty(len(scene.mirrored), np.int32)
    for number, placement in enumerate(scene.placements):
        for primitive, span in placement.spans():
            slot_of[span] = ranks[primitive.tree.get("material")]
            objects[span] = number
    with following_references():
        slots, readings = zip(*map(MaterialReader(document, wanted).read, ranks), strict=True)

        def uv_of(kind: str, primitive: Primitive) -> Array:
            own = readings[ranks[primitive.tree.get("material")]]
            return _placed_uv(document, primitive, own.get(kind, _first(own)))

        def tints_of(primitive: Primitive) -> Array:
            if "COLOR_0" not in primitive.tree["attributes"]:
                return np.ones((len(primitive.rows), 3))
            colours = document.values(primitive.tree["attributes"]["COLOR_0"], primitive.rows)
            return linear_to_srgb(np.nan_to_num(colours[:, :3]))

        apart = {kind for own in readings for kind, each in own.items() if _placing(each) != _placing(_first(own))}
        uvs = {kind: _at_corners(scene, partial(uv_of, kind), 2) for kind in ("albedo", *apart)}
        primitives = (primitive for placement in scene.placements for primitive, _ in placement.spans())
        is_tinted = any("COLOR_0" in each.tree["attributes"] for each in primitives)
        tints = _at_corners(scene, tints_of, 3) if is_tinted else None
    names = Labels(tuple(each.name for each in scene.placements), objects)
    return Colouring(slots, slot_of, uvs.pop("albedo"), tints, names, uvs)


def _first(readings: dict[str, Tree]) -> Tree:
    return next(iter(readings.values()), {})


def _placing(reading: Tree) -> tuple[object, ...]:
    return reading.get("texCoord", 0), extension(reading, "KHR_texture_transform")


def _at_corners(scene: Scene, at_vertices: Callable[[Primitive], Array], width: int) -> Array:
    """Spread each primitive's (vertices, width) values over the (triangles, 3, width) of all its instances."""
    values = np.empty((len(scene.mirrored), 3, width), np.float32)
    of_primitive = cache(lambda primitive: at_vertices(primitive)[primitive.faces])
    for placement in scene.placements:
        for primitive, span in placement.spans():
            own = of_primitive(primitive)
            values[span].reshape(-1, *own.shape)[:] = own
    values[scene.mirrored] = values[scene.mirrored, ::-1]
    return values


def _placed_uv(document: Document, primitive: Primitive, reading: Tree) -> Array:
    placing, attributes = extension(reading, "KHR_texture_transform"), primitive.tree["attributes"]
    name = f"TEXCOORD_{placing.get('texCoord', reading.get('texCoord', 0))}"
    rows = primitive.rows
    uv = document.values(attributes[name], rows, width=2) if name in attributes else np.zeros((len(rows), 2))
    cos, sin = np.cos(float(placing.get("rotation", 0))), np.sin(float(placing.get("rotation", 0)))
    scale, offset = (np.array(placing.get(key, usual), float) for key, usual in (("scale", 1), ("offset", 0)))
    return flipped((uv * scale) @ np.array([[cos, -sin], [sin, cos]]) + offset)
