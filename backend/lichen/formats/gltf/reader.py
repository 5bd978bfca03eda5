"""Reading the geometry and base colours of a glTF or GLB scene."""

from functools import cache, partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lichen.compute.arrays import Array
from lichen.formats.gltf.compression import decompress
from lichen.formats.gltf.document import Document
from lichen.formats.gltf.materials import MaterialReader
from lichen.formats.gltf.nodes import TRIANGLES, Hierarchy
from lichen.formats.gltf.pruning import unknown_extensions
from lichen.formats.gltf.scene import Primitive, Scene, flipped
from lichen.formats.gltf.tree import Tree, extension, following_references, primitives_in
from lichen.formats.mesh_file import LOOSE, MeshFile, Statement, Wanted
from lichen.materials.channels import linear_to_srgb
from lichen.materials.colouring import Colouring, Labels


def read_gltf(path: Path, file: BinaryIO, reveal: bool = False) -> MeshFile:
    """Every instance of every mesh in the default scene, in its default pose."""
    with following_references():
        document = Document(path, file)
        hierarchy = Hierarchy(document)
        hierarchy.check_limits()
        document.read_binary(file)
        if compressions := decompress(document):
            hierarchy.check_limits()  # a stream may hold more than its accessors said
        scene = Scene(document, hierarchy, reveal, compressions)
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
    document, count = scene.document, len(scene.mirrored)
    with following_references():
        ranks = {material: rank for rank, material in enumerate(scene.materials)}
        slots, readings = zip(*map(MaterialReader(document, wanted).read, ranks), strict=True)

        @cache
        def at_corners(primitive: Primitive) -> tuple[Array, Array | None]:
            uv = _placed_uv(document, primitive, readings[ranks[primitive.tree.get("material")]])[primitive.faces]
            if (colours := primitive.tree["attributes"].get("COLOR_0")) is None:
                return uv, None
            return uv, linear_to_srgb(np.nan_to_num(document.values(colours, primitive.rows)[:, :3]))[primitive.faces]

        slot_of, objects = np.empty(count, np.int32), np.empty(count, np.int32)
        uv, tints = np.empty((count, 3, 2), np.float32), None
        for number, placement in enumerate(scene.placements):
            for primitive, span in placement.spans():
                slot_of[span], objects[span] = ranks[primitive.tree.get("material")], number
                own_uv, own_tints = at_corners(primitive)
                uv[span].reshape(-1, *own_uv.shape)[:] = own_uv
                if own_tints is not None:
                    tints = np.ones((count, 3, 3), np.float32) if tints is None else tints
                    tints[span].reshape(-1, len(own_tints), 3, 3)[:] = own_tints
    for values in (uv,) if tints is None else (uv, tints):
        values[scene.mirrored] = values[scene.mirrored, ::-1]
    return Colouring(slots, slot_of, uv, tints, Labels(tuple(each.name for each in scene.placements), objects))


def _placed_uv(document: Document, primitive: Primitive, reading: Tree) -> Array:
    placing, attributes = extension(reading, "KHR_texture_transform"), primitive.tree["attributes"]
    name = f"TEXCOORD_{placing.get('texCoord', reading.get('texCoord', 0))}"
    rows = primitive.rows
    uv = document.values(attributes[name], rows, width=2) if name in attributes else np.zeros((len(rows), 2))
    cos, sin = np.cos(float(placing.get("rotation", 0))), np.sin(float(placing.get("rotation", 0)))
    scale, offset = (np.array(placing.get(key, usual), float) for key, usual in (("scale", 1), ("offset", 0)))
    return flipped((uv * scale) @ np.array([[cos, -sin], [sin, cos]]) + offset)
