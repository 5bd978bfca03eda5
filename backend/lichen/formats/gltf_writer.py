"""Writing a baked mesh as one GLB file."""

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

from lichen.baking.baker import Baked, encode_pngs
from lichen.base.limits import DEFAULT_ROUGHNESS
from lichen.compute.arrays import Array, group_rows, row_hashes
from lichen.surface.mesh import Mesh

_FLOAT, _UNSIGNED_INT = 5126, 5125
_VERTEX_DATA, _INDEX_DATA = 34962, 34963
_SAMPLER = {"magFilter": 9729, "minFilter": 9987, "wrapS": 33071, "wrapT": 33071}  # trilinear, clamped to the edge


class _Binary:
    """The file's one buffer, and the views and accessors into it."""

    def __init__(self) -> None:
        self.content = bytearray()
        self.views: list[dict[str, Any]] = []
        self.accessors: list[dict[str, Any]] = []

    def view(self, content: bytes, **more: Any) -> int:
        self.views.append({"buffer": 0, "byteOffset": len(self.content), "byteLength": len(content), **more})
        self.content += content + b"\0" * (-len(content) % 4)
        return len(self.views) - 1

    def accessor(self, values: Array) -> int:
        if values.ndim == 1:
            view = self.view(values.astype("<u4").tobytes(), target=_INDEX_DATA)
            details: dict[str, Any] = {"componentType": _UNSIGNED_INT, "type": "SCALAR"}
        else:
            values = values.astype("<f4")
            view = self.view(values.tobytes(), target=_VERTEX_DATA)
            details = {"componentType": _FLOAT, "type": f"VEC{values.shape[1]}"}
            details |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        self.accessors.append({"bufferView": view, "count": len(values), **details})
        return len(self.accessors) - 1


def encode_glb(mesh: Mesh, baked: Baked) -> bytes:
    corners, tangents = mesh.triangles.reshape(-1), baked.tangents.reshape(-1, 4)
    keys = row_hashes(mesh.corner_vertices[:, None], baked.normals, baked.uv)[corners] + (tangents[:, 3] > 0)
    first, indices = group_rows(keys)
    order = np.argsort(first)  # in order of first use, which is what a GPU's vertex cache likes
    first, indices = first[order], np.argsort(order)[indices]
    positions = mesh.vertices[mesh.corner_vertices[corners[first]]]
    node: dict[str, Any] = {"mesh": 0, "name": Path(mesh.name).stem}
    centre = positions.mean(axis=0)
    if np.abs(centre).max() > 100 * np.ptp(positions, axis=0).max():  # float32 would make steps of the surface
        positions, node["translation"] = positions - centre, centre.tolist()

    binary = _Binary()
    attributes = {
        "POSITION": binary.accessor(positions),
        "NORMAL": binary.accessor(baked.normals[corners[first]]),
        "TANGENT": binary.accessor(tangents[first]),
        "TEXCOORD_0": binary.accessor(baked.uv[corners[first]] * (1, -1) + (0, 1)),
    }
    primitive = {"attributes": attributes, "indices": binary.accessor(indices), "material": 0}
    pngs = encode_pngs(_images(baked.maps))
    images = [{"name": name, "mimeType": "image/png", "bufferView": binary.view(png)} for name, png in pngs.items()]
    tree = {
        "asset": {"version": "2.0", "generator": "Lichen"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [node],
        "meshes": [{"name": node["name"], "primitives": [primitive]}],
        "materials": [_material({name: {"index": index} for index, name in enumerate(pngs)}, "metallic" in baked.maps)],
        "textures": [{"source": index, "sampler": 0} for index in range(len(images))],
        "images": images,
        "samplers": [_SAMPLER],
        "accessors": binary.accessors,
        "bufferViews": binary.views,
        "buffers": [{"byteLength": len(binary.content)}],
    }
    text = json.dumps(tree, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(binary.content), len(text), b"JSON")
    return header + text + struct.pack("<I4s", len(binary.content), b"BIN\0") + binary.content


def _images(maps: dict[str, Array]) -> dict[str, Array]:
    """glTF keeps occlusion, roughness and metalness in the red, green and blue of one image."""
    images: dict[str, Array] = {name: maps[name] for name in ("albedo", "normal", "height") if name in maps}
    defaults = {"occlusion": 255, "roughness": round(255 * DEFAULT_ROUGHNESS), "metallic": 0}
    if defaults.keys() & maps.keys():
        shape = maps["albedo"].shape[:2]
        images["orm"] = np.stack(
            [maps.get(n, np.full(shape, value, np.uint8)) for n, value in defaults.items()], axis=2
        )
    return images


def _material(textures: dict[str, dict[str, int]], metallic: bool) -> dict[str, Any]:
    surface: dict[str, Any] = {"baseColorTexture": textures["albedo"], "metallicFactor": int(metallic)}
    material = {"name": "Lichen", "doubleSided": True, "pbrMetallicRoughness": surface}
    if "orm" in textures:
        surface["metallicRoughnessTexture"] = material["occlusionTexture"] = textures["orm"]
    else:
        surface["roughnessFactor"] = DEFAULT_ROUGHNESS
    if "normal" in textures:
        material["normalTexture"] = textures["normal"]
    if "height" in textures:  # glTF has no slot for it
        material["extras"] = {"heightTexture": textures["height"]}
    return material
