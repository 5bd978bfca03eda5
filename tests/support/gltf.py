"""Making small glTF files, and looking into GLBs, with none of Lichen's code."""

import base64
import io
import json
import struct

import numpy as np
from PIL import Image

from support import shapes

FIGURE = shapes.box((1, 2, 1))
GLASS = {"name": "Glass", "alphaMode": "BLEND", "pbrMetallicRoughness": {"baseColorFactor": [1, 1, 1, 0.1]}}
_TYPES = {5121: "u1", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Gltf(dict):
    """The JSON, with one buffer beside it."""

    def __init__(self, **tree):
        super().__init__({"asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0]}]} | tree)
        self.binary = b""

    @classmethod
    def load(cls, path):
        content = path.read_bytes()
        (size,) = struct.unpack_from("<I", content, 12)
        loaded = cls(**json.loads(content[20 : 20 + size]))
        loaded.binary = content[28 + size :]
        return loaded

    def add(self, kind, entry):
        self.setdefault(kind, []).append(entry)
        return len(self[kind]) - 1

    def span(self, content):
        span = {"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(content)}
        self.binary += content + bytes(-len(content) % 4)
        return span

    def accessor(self, values, kind="<f4"):
        values = np.asarray(values, kind).reshape(len(values), -1)
        accessor = {
            "bufferView": self.add("bufferViews", self.span(values.tobytes())),
            "componentType": next(code for code, each in _TYPES.items() if each == kind),
            "type": next(name for name, width in _WIDTHS.items() if width == values.shape[1]),
            "count": len(values),
            "min": values.min(axis=0).tolist(),
            "max": values.max(axis=0).tolist(),
        }
        return self.add("accessors", accessor)

    def mesh(self, shape=FIGURE, attributes=None, **more):
        """Returns its one primitive."""
        attributes = {"POSITION": self.accessor(shape.vertices)} | (attributes or {})
        primitive = {"attributes": attributes, "indices": self.accessor(shape.faces.reshape(-1), "<u2"), **more}
        self.add("meshes", {"primitives": [primitive]})
        return primitive

    def texture(self, pixels):
        Image.fromarray(np.uint8(pixels)).save(png := io.BytesIO(), "PNG")
        image = {"mimeType": "image/png", "bufferView": self.add("bufferViews", self.span(png.getvalue()))}
        return {"index": self.add("textures", {"source": self.add("images", image)})}

    def animate(self, node, path, values):
        sampler = {"input": self.accessor([0, 1]), "output": self.accessor(values)}
        channel = {"sampler": 0, "target": {"node": node, "path": path}}
        self.add("animations", {"samplers": [sampler], "channels": [channel]})

    def encoded(self, suffix):
        own, others = {"byteLength": len(self.binary)}, self.get("buffers", [])[1:]
        if suffix == ".gltf":
            own["uri"] = f"data:application/octet-stream;base64,{base64.b64encode(self.binary).decode()}"
            return json.dumps(self | {"buffers": [own, *others]}).encode()
        text = json.dumps(self | {"buffers": [own, *others]}).encode()
        text += b" " * (-len(text) % 4)
        header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(self.binary), len(text), b"JSON")
        return header + text + struct.pack("<I4s", len(self.binary), b"BIN\0") + self.binary

    def save(self, path):
        path.write_bytes(self.encoded(path.suffix))
        return path

    def view(self, index):
        view = self["bufferViews"][index]
        return self.binary[view.get("byteOffset", 0) :][: view["byteLength"]]

    def values(self, index):
        accessor = self["accessors"][index]
        rows = np.frombuffer(self.view(accessor["bufferView"]), _TYPES[accessor["componentType"]])
        return rows.reshape(accessor["count"], -1)[:, : _WIDTHS[accessor["type"]]]

    def at_corners(self, primitive, accessor):
        return self.values(accessor)[self.values(primitive["indices"])[:, 0]]

    def pixels(self, reference):
        image = self["images"][self["textures"][reference["index"]]["source"]]
        return np.asarray(Image.open(io.BytesIO(self.view(image["bufferView"]))))

    def material_of(self, node):
        return self["materials"][self["meshes"][self["nodes"][node]["mesh"]]["primitives"][0]["material"]]


def room():
    """A wall, and its child: a window that slides."""
    nodes = [{"name": "Wall", "mesh": 0, "children": [1]}, {"name": "Window", "mesh": 1, "translation": [2, 0, 0]}]
    scene = Gltf(nodes=nodes, materials=[{"name": "Brick"}, json.loads(json.dumps(GLASS))])
    scene.mesh(material=0)
    scene.mesh(material=1)
    scene.animate(1, "translation", [[2, 0, 0], [3, 0, 0]])
    return scene


def rig():
    """The figure, below an armature that is in centimetres and lies down, as Mixamo's are. It can grow taller."""
    armature = {"name": "Armature", "scale": [0.01] * 3, "rotation": [0.5**0.5, 0, 0, 0.5**0.5], "children": [1, 2]}
    nodes = [armature, {"name": "Body", "mesh": 0, "skin": 0}, {"name": "Hips", "children": [3]}, {"name": "Head"}]
    scene, is_top = Gltf(nodes=nodes), FIGURE.vertices[:, 1:2] > 1
    unbound = [100, 0, 0, 0, 0, 0, -100, 0, 0, 100, 0, 0, 0, 0, 0, 1]  # by columns
    scene.add("skins", {"joints": [2, 3], "inverseBindMatrices": scene.accessor([unbound] * 2)})
    attributes = {
        "JOINTS_0": scene.accessor(is_top * [0, 1, 0, 0], "u1"),
        "WEIGHTS_0": scene.accessor(np.where(is_top, [0.25, 0.75, 0, 0], [1, 0, 0, 0])),
    }
    scene.mesh(attributes=attributes, targets=[{"POSITION": scene.accessor(is_top * [0, 0.5, 0])}])
    scene.animate(1, "weights", [0, 1])
    return scene


def with_draco(scene):
    """scene: has only positions and indices in its primitives."""
    import DracoPy

    for primitive in (each for mesh in scene["meshes"] for each in mesh["primitives"]):
        used = primitive["attributes"]["POSITION"], primitive["indices"]
        stream = DracoPy.encode(scene.values(used[0]), scene.values(used[1]).reshape(-1, 3), quantization_bits=16)
        coded = {"bufferView": scene.add("bufferViews", scene.span(stream)), "attributes": {"POSITION": 0}}
        primitive["extensions"] = {"KHR_draco_mesh_compression": coded}
        for index in used:
            del scene["accessors"][index]["bufferView"]
    scene["extensionsUsed"] = scene["extensionsRequired"] = ["KHR_draco_mesh_compression"]
    return scene


def with_meshopt(scene):
    """Every view's own bytes are in a buffer that has none, as gltfpack writes it."""
    import meshopt

    plain = len(scene.binary)
    for index, accessor in enumerate(scene["accessors"]):
        values, view = scene.values(index), scene["bufferViews"][accessor["bufferView"]]
        mode = "TRIANGLES" if values.dtype == np.uint16 else "ATTRIBUTES"
        coded = {"mode": mode, "count": len(values), "byteStride": values[0].nbytes}
        coded |= scene.span(meshopt.encode_gltf_buffer(values, mode))
        view |= {"buffer": 1, "extensions": {"EXT_meshopt_compression": coded}}
    scene["buffers"] = [{}, {"byteLength": plain, "extensions": {"EXT_meshopt_compression": {"fallback": True}}}]
    scene["extensionsUsed"] = scene["extensionsRequired"] = ["EXT_meshopt_compression"]
    return scene
