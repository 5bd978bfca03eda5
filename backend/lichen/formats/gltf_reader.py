"""Reading the geometry and base colours of a glTF or GLB scene."""

import base64
import json
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from scipy.spatial.transform import Rotation

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.compute.arrays import Array
from lichen.formats.companions import find_beside
from lichen.formats.gltf_materials import read_finish
from lichen.formats.text import decode
from lichen.materials.channels import linear_to_srgb
from lichen.materials.colouring import Colouring, Labels, Slot, colour_image
from lichen.materials.finish import lazy_map
from lichen.surface.mesh import Mesh, check_triangle_count

_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_COMPRESSIONS = {"KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"}


def read_gltf(path: Path, content: bytes) -> tuple[Mesh, Callable[[], Colouring]]:
    """Every instance of every mesh in the default scene, with its node's transform applied."""
    try:
        document = _Document(path, content)
        pieces, primitives, names = [], [], []
        triangles = 0
        for primitive, matrix, name in document.primitives():
            pieces.append(_read_primitive(document, primitive, matrix))
            primitives.append(primitive)
            names.append(name)
            triangles += len(pieces[-1][1])
            check_triangle_count(str(path), max(triangles, 1))
    except (KeyError, IndexError, TypeError, AttributeError, struct.error) as error:
        raise ValueError(f"its scene refers to something that is not there ({error})") from error
    check_triangle_count(str(path), triangles)
    vertices, faces, normals, uv = zip(*pieces, strict=True)
    firsts = np.cumsum([0, *map(len, vertices)])
    joined = np.concatenate([each + first for each, first in zip(faces, firsts, strict=False)])
    all_uv = np.concatenate(uv)
    mesh = Mesh.from_triangles(
        np.concatenate(vertices), joined, str(path), np.concatenate(normals), all_uv if all_uv.any() else None
    )
    return mesh, lambda: _colouring(document, primitives, names, faces)


class _Document:
    def __init__(self, path: Path, content: bytes) -> None:
        self._path, self._embedded = path, b""
        self._buffers: dict[int, bytes] = {}
        self._images: dict[int, Array] = {}
        if content.startswith(b"glTF"):
            _, total, size = struct.unpack_from("<III", content, 4)
            if total > len(content):
                raise ValueError(f"it has {len(content):,} of its {total:,} bytes")
            content, self._embedded = content[20 : 20 + size], content[28 + size :]
        self._tree = json.loads(decode(content))
        if compressions := _COMPRESSIONS & set(self._tree.get("extensionsRequired", [])):
            raise InputError(f"{path} is compressed with {min(compressions)}. Export it without compression.")

    def primitives(self) -> Iterator[tuple[dict[str, Any], Array, str]]:
        nodes = self._tree.get("nodes") or [{"mesh": index} for index in range(len(self._tree.get("meshes", [])))]
        children = {child for node in nodes for child in node.get("children", [])}
        scenes = self._tree.get("scenes") or [{}]
        roots = scenes[self._tree.get("scene", 0)].get("nodes", sorted(set(range(len(nodes))) - children))
        waiting = [(root, np.eye(4), 0) for root in reversed(roots)]
        while waiting:
            index, parent, depth = waiting.pop()
            if depth > len(nodes):
                raise ValueError("its nodes form a loop")
            node = nodes[index]
            matrix = parent @ _transform(node)
            waiting += [(child, matrix, depth + 1) for child in reversed(node.get("children", []))]
            for primitive in self._tree["meshes"][node["mesh"]]["primitives"] if "mesh" in node else []:
                if primitive.get("mode", _TRIANGLES) >= _TRIANGLES and "POSITION" in primitive["attributes"]:
                    for instance in self._instances(node):
                        yield (
                            primitive,
                            matrix @ instance,
                            str(node.get("name") or self._tree["meshes"][node["mesh"]].get("name", "")),
                        )

    def accessor(self, index: int) -> Array:
        accessor = self._tree["accessors"][index]
        kind, shape = np.dtype(_TYPES[accessor["componentType"]]), (accessor["count"], _WIDTHS[accessor["type"]])
        values = self._view(accessor, kind, shape) if "bufferView" in accessor else np.zeros(shape, kind)
        if sparse := accessor.get("sparse"):
            places = self._view(
                sparse["indices"], np.dtype(_TYPES[sparse["indices"]["componentType"]]), (sparse["count"], 1)
            )
            values[places[:, 0]] = self._view(sparse["values"], kind, (sparse["count"], shape[1]))
        return np.maximum(values / np.iinfo(kind).max, -1) if accessor.get("normalized") else values

    def material(self, index: int | None) -> tuple[Slot, dict[str, Any]]:
        """A material, and how its image is read."""
        if index is None:
            return Slot(""), {}
        material = self._tree["materials"][index]
        older = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
        metal, name = material.get("pbrMetallicRoughness", {}), material.get("name", f"Material {index}")
        factor = metal.get("baseColorFactor", older.get("diffuseFactor", (1, 1, 1)))
        colour = linear_to_srgb(np.array(factor[:3], float)).round(6)
        finish = read_finish(material, self._map)
        if not (reading := metal.get("baseColorTexture", older.get("diffuseTexture"))):
            return Slot(name, colour, finish=finish), material.get("normalTexture", {})
        source = self._source(reading)
        if source not in self._images:
            if (content := self._content(source)) is None:
                return Slot(name, missing=unquote(self._tree["images"][source]["uri"]), finish=finish), {}
            self._images[source] = colour_image(f"of {name} in {self._path}", content)
        return Slot(name, colour, self._images[source], finish=finish), reading

    def _map(self, reading: dict[str, Any], channel: int | None) -> Callable[[], Array] | None:
        """None if its file is missing, or in a form that only an extension reads."""
        if (source := self._source(reading)) is None:
            return None
        uri = self._tree["images"][source].get("uri", "data:")
        if not uri.startswith("data:") and not (find_beside(self._path, unquote(uri)) or find_beside(self._path, uri)):
            return None
        return lazy_map(f"{source} of {self._path}", lambda: self._content(source) or b"", channel)

    def _source(self, reading: dict[str, Any]) -> Any:
        texture = self._tree["textures"][reading["index"]]
        return texture.get("source", texture.get("extensions", {}).get("EXT_texture_webp", {}).get("source"))

    def _content(self, source: int) -> bytes | None:
        image = self._tree["images"][source]
        if "uri" in image:
            return self._fetch(image["uri"])
        size = self._tree["bufferViews"][image["bufferView"]]["byteLength"]
        return self._view(image, np.dtype("u1"), (size, 1)).tobytes()

    def _instances(self, node: dict[str, Any]) -> list[Array]:
        attributes = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})
        columns = {name.lower(): self.accessor(index) for name, index in attributes.items()}
        rows = zip(*columns.values(), strict=True)
        return [_transform(dict(zip(columns, row, strict=True))) for row in rows] or [np.eye(4)]

    def _view(self, owner: dict[str, Any], kind: np.dtype[Any], shape: tuple[int, int]) -> Array:
        view = self._tree["bufferViews"][owner["bufferView"]]
        stride = view.get("byteStride") or kind.itemsize * shape[1]
        offset, buffer = view.get("byteOffset", 0) + owner.get("byteOffset", 0), self._buffer(view["buffer"])
        if offset + (shape[0] - 1) * stride + kind.itemsize * shape[1] > len(buffer):
            raise ValueError("its buffer ends before its geometry does")
        return np.ndarray(shape, kind, buffer, offset, (stride, kind.itemsize)).copy()

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            uri = self._tree["buffers"][index].get("uri")
            content = self._embedded if uri is None else self._fetch(uri)
            if content is None:
                raise InputError(f"{self._path} needs {unquote(uri)}, which is missing. Keep the two together.")
            self._buffers[index] = content
        return self._buffers[index]

    def _fetch(self, uri: str) -> bytes | None:
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        file = find_beside(self._path, unquote(uri)) or find_beside(self._path, uri)
        return None if file is None else read_file(file)


def _transform(node: dict[str, Any]) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], np.float64).reshape(4, 4).T
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_quat(node.get("rotation", (0, 0, 0, 1))).as_matrix() * node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _read_primitive(document: _Document, primitive: dict[str, Any], matrix: Array) -> tuple[Array, Array, Array, Array]:
    """Vertices, faces, and each corner's normal and UV, which are zero where the file has none."""
    attributes, linear = primitive["attributes"], matrix[:3, :3]
    vertices = document.accessor(attributes["POSITION"]) @ linear.T + matrix[:3, 3]
    order = document.accessor(primitive["indices"])[:, 0] if "indices" in primitive else np.arange(len(vertices))
    if order.max(initial=0) >= max(len(vertices), 1):
        raise ValueError("a face uses a vertex that does not exist")
    steps = np.arange(max(len(order) - 2, 0))
    places = {
        _TRIANGLES: np.arange(len(order) // 3 * 3).reshape(-1, 3),
        _STRIP: np.stack([steps, steps + 1 + steps % 2, steps + 2 - steps % 2], axis=1),
        _FAN: np.stack([0 * steps, steps + 1, steps + 2], axis=1),
    }[primitive.get("mode", _TRIANGLES)]
    faces = order[places[:, ::-1] if np.linalg.det(linear) < 0 else places].astype(np.int64)
    corners = faces.reshape(-1)
    normals, uv = np.zeros((len(corners), 3)), np.zeros((len(corners), 2))
    if "NORMAL" in attributes and np.isfinite(linear).all():
        normals = document.accessor(attributes["NORMAL"])[corners] @ np.linalg.pinv(
            linear / (np.abs(linear).max() or 1)
        )
    if "TEXCOORD_0" in attributes:
        uv = document.accessor(attributes["TEXCOORD_0"])[corners] * np.array([1, -1]) + (0, 1)
    return vertices, faces, normals, uv


def _colouring(
    document: _Document, primitives: list[dict[str, Any]], names: list[str], faces: tuple[Array, ...]
) -> Colouring:
    try:
        used = list(dict.fromkeys(primitive.get("material") for primitive in primitives))
        slots, readings = zip(*map(document.material, used), strict=True)
        slot_of, uv, tints = [], [], []
        for primitive, own in zip(primitives, faces, strict=True):
            attributes, slot = primitive["attributes"], used.index(primitive.get("material"))
            slot_of.append(np.full(len(own), slot))
            uv.append(_placed_uv(document, attributes, readings[slot], own))
            linear = document.accessor(attributes["COLOR_0"])[own, :3] if "COLOR_0" in attributes else None
            tints.append(np.ones((len(own), 3, 3), np.float32) if linear is None else linear_to_srgb(linear))
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(f"a material refers to something that is not there ({error})") from error
    objects = Labels(tuple(names), np.repeat(np.arange(len(names)), list(map(len, faces))))
    tinted = any("COLOR_0" in primitive["attributes"] for primitive in primitives)
    return Colouring(
        slots, np.concatenate(slot_of), np.concatenate(uv), np.concatenate(tints) if tinted else None, objects
    )


def _placed_uv(document: _Document, attributes: dict[str, int], reading: dict[str, Any], faces: Array) -> Array:
    placing = reading.get("extensions", {}).get("KHR_texture_transform", {})
    name = f"TEXCOORD_{placing.get('texCoord', reading.get('texCoord', 0))}"
    uv = document.accessor(attributes[name])[faces] if name in attributes else np.zeros((len(faces), 3, 2))
    cos, sin = np.cos(placing.get("rotation", 0)), np.sin(placing.get("rotation", 0))
    uv = (uv * placing.get("scale", 1)) @ np.array([[cos, -sin], [sin, cos]]) + placing.get("offset", 0)
    return uv * np.array([1, -1]) + (0, 1)
