"""Building blocks of the materials that Lichen makes."""

import itertools
import re
import unicodedata
import zlib
from typing import Any

import bpy

from .ownership import KEY, claim, facts_of, is_newer, is_ours, mark

_PNG = b"\x89PNG"


def new_material(name: str) -> tuple[Any, Any]:
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0, 0):
        material.use_nodes = True
    material.node_tree.nodes.clear()
    claim(material)
    return material, material.node_tree


def add(tree: Any, kind: str, x: int, y: int, **settings: Any) -> Any:
    node = tree.nodes.new(kind)
    node.location = x, y
    for name, value in settings.items():
        setattr(node, name, value)
    return node


def packed_image(name: str, content: bytes, is_data: bool) -> Any:
    """content: a PNG or JPEG file."""
    image = bpy.data.images.new(name, 1, 1, is_data=is_data)
    mark(image, stem=_plain(name))
    pack(image, content)
    image.source = "FILE"
    return image


def pack(image: Any, content: bytes) -> None:
    """Put a file into an image of ours, under a name and a path that depend on the content.

    Unpacking keeps a file that is already there, and exporters name their files after the image or its path.
    """
    _name(image, zlib.crc32(content))
    image.filepath_raw = f"//textures/{image.name}.{'png' if content.startswith(_PNG) else 'jpg'}"
    image.pack(data=content, data_len=len(content))


def clean_names() -> None:
    """Rename the packed images that a clash has given a suffix, and those of version 1."""
    for image in [each for each in bpy.data.images if each.library is None and is_ours(each) and not is_newer(each)]:
        named = image.name == image[KEY]["name"] and "stem" in image[KEY]
        if not named and image.source == "FILE" and image.packed_file and not image.is_dirty:
            pack(image, image.packed_file.data)


def _name(image: Any, checksum: int) -> None:
    stem = facts_of(image).get("stem") or _plain(facts_of(image)["name"])
    names = (f"{stem}_{(checksum + step) % (1 << 32):08x}" for step in itertools.count())
    image.name = next(name for name in names if bpy.data.images.get(name, image) == image)
    mark(image, stem=stem, name=image.name)


def _plain(name: str) -> str:
    """ASCII letters, digits and underscores, which every format takes. The last word, the map's kind, always stays."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    *words, last = re.findall(r"[A-Za-z0-9]+", letters) or ["map"]
    return f"{'_'.join(words)[:36].strip('_') or 'Lichen'}_{last[:12]}"


class Formula:
    """Writes arithmetic as nodes, each in the column after its inputs. Arguments are sockets or constants."""

    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self._columns: dict[Any, int] = {}
        self._heights: dict[int, int] = {}

    def node(self, kind: str, inputs: dict[int | str, Any], **settings: Any) -> Any:
        sockets = {key: value for key, value in inputs.items() if isinstance(value, bpy.types.NodeSocket)}
        column = max((self._columns[socket.node] + 1 for socket in sockets.values()), default=0)
        row = self._heights[column] = self._heights.get(column, -1) + 1
        node = add(self._tree, f"ShaderNode{kind}", 300 * column, -60 * row, hide=True, **settings)
        self._columns[node] = column
        for key, value in inputs.items():
            if key in sockets:
                self._tree.links.new(value, node.inputs[key])
            else:
                node.inputs[key].default_value = value
        return node

    def number(self, operation: str, *values: Any, clamp: bool = False) -> Any:
        return self.node("Math", dict(enumerate(values)), operation=operation, use_clamp=clamp).outputs[0]

    def vector(self, operation: str, *values: Any) -> Any:
        node = self.node("VectorMath", dict(enumerate(values)), operation=operation)
        return node.outputs[1 if operation == "DOT_PRODUCT" else 0]

    def fold(self, operation: str, values: list[Any]) -> Any:
        result = values[0]
        for value in values[1:]:
            result = self.number(operation, result, value)
        return result

    def weighted_sum(self, weights: list[Any], values: list[Any]) -> Any:
        total: Any = (0.0, 0.0, 0.0)
        for weight, value in zip(weights, values, strict=True):
            total = self.vector("MULTIPLY_ADD", value, weight, total)
        return total

    @property
    def width(self) -> int:
        return 300 * len(self._heights)
