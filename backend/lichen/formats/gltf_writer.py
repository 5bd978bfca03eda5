"""Writing a baked mesh as one GLB file."""

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

from lichen.baking.baker import Baked
from lichen.baking.png import encode_pngs
from lichen.base.limits import DEFAULT_ROUGHNESS
from lichen.compute.arrays import Array, group_rows, row_hashes
from lichen.formats.gltf_materials import write_material
from lichen.materials.channels import srgb_to_linear
from lichen.materials.colouring import Colouring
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


def encode_glb(mesh: Mesh, baked: Baked, own: Colouring | None = None, covered: Array | None = None) -> bytes:
    """Triangles that are not `covered` keep their `own` materials."""
    covered = np.ones(len(mesh.triangles), bool) if covered is None else covered
    node: dict[str, Any] = {"mesh": 0, "name": Path(mesh.name).stem}
    binary, vertices, used = _Binary(), mesh.vertices, mesh.vertices[mesh.corner_vertices]
    centre = used.mean(axis=0)
    if np.abs(centre).max() > 100 * np.ptp(used, axis=0).max():  # float32 would make steps of the surface
        vertices, node["translation"] = vertices - centre, centre.tolist()
    pictures = _images(baked.maps)
    textures = [{"source": index, "sampler": 0} for index in range(len(pictures))]
    references = {name: {"index": index} for index, name in enumerate(pictures)}
    materials = [
        _material(references, "metallic" in baked.maps) | ({"alphaMode": "MASK"} if "opacity" in baked.maps else {})
    ]

    def primitive(triangles: Array, uv: Array, **more: Array) -> dict[str, Any]:
        """uv, more: (triangles, 3, k), for all of the mesh."""
        corners = mesh.triangles[triangles].reshape(-1)
        uv, extra = (
            uv[triangles].reshape(-1, 2),
            {name: each[triangles].reshape(len(corners), -1) for name, each in more.items()},
        )
        keys = row_hashes(
            mesh.corner_vertices[corners, None],
            baked.normals[corners],
            uv,
            *(each[:, 3 * (name == "TANGENT") :] for name, each in extra.items()),
        )
        first, indices = group_rows(keys)
        order = np.argsort(first)  # in order of first use, which is what a GPU's vertex cache likes
        first, indices = first[order], np.argsort(order)[indices]
        columns = {"POSITION": vertices[mesh.corner_vertices[corners]], "NORMAL": baked.normals[corners], **extra}
        columns["TEXCOORD_0"] = uv * (1, -1) + (0, 1)
        attributes = {name: binary.accessor(values[first]) for name, values in columns.items()}
        return {"attributes": attributes, "indices": binary.accessor(indices), "material": len(materials) - 1}

    def add_image(name: str, pixels: Array) -> dict[str, int]:
        pictures[f"{name} {len(pictures)}"] = pixels
        textures.append({"source": len(textures)})
        return {"index": len(textures) - 1}

    primitives = [primitive(covered, baked.uv[mesh.triangles], TANGENT=baked.tangents)]
    for index in () if own is None else np.unique(own.slot_of[~covered]):
        assert own is not None
        materials.append(write_material(own.slots[index], add_image))
        tints = {} if own.tints is None else {"COLOR_0": srgb_to_linear(own.tints)}
        uv = np.zeros((len(covered), 3, 2)) if own.uv is None else own.uv
        primitives.append(primitive(~covered & (own.slot_of == index), uv, **tints))
    pngs, extensions = (
        encode_pngs(pictures),
        sorted({name for each in materials for name in each.get("extensions", ())}),
    )
    images = [{"name": name, "mimeType": "image/png", "bufferView": binary.view(png)} for name, png in pngs.items()]
    tree = {
        "asset": {"version": "2.0", "generator": "Lichen"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [node],
        "meshes": [{"name": node["name"], "primitives": primitives}],
        "materials": materials,
        "textures": textures,
        "images": images,
        "samplers": [_SAMPLER],
        "accessors": binary.accessors,
        "bufferViews": binary.views,
        "buffers": [{"byteLength": len(binary.content)}],
        **({"extensionsUsed": extensions} if extensions else {}),
    }
    text = json.dumps(tree, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(binary.content), len(text), b"JSON")
    return header + text + struct.pack("<I4s", len(binary.content), b"BIN\0") + binary.content


def _images(maps: dict[str, Array]) -> dict[str, Array]:
    """glTF keeps occlusion, roughness and metalness in the red, green and blue of one image."""
    images: dict[str, Array] = {name: maps[name] for name in ("albedo", "normal", "height") if name in maps}
    if "opacity" in maps:
        images["albedo"] = np.dstack([maps["albedo"], maps["opacity"]])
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
