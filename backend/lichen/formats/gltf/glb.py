"""Putting a GLB file together."""

import json
import struct
from collections.abc import Callable

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array, group_rows
from lichen.formats.gltf.document import TYPES, WIDTHS
from lichen.formats.gltf.tree import Tree, append

_VERTEX_DATA, _INDEX_DATA = 34962, 34963
_CODES = {np.dtype(kind): code for code, kind in TYPES.items()}
_NAMES = {width: name for name, width in WIDTHS.items()}
_LARGEST = 2**32 - 1  # bytes that its header can count
CONTENT = "content"  # under this key, a view has its bytes until the file is encoded


def packed(values: Array, is_vertex_data: bool) -> tuple[bytes, Tree]:
    """The bytes of (rows, width) values, and their view. Each vertex must begin at a multiple of four bytes."""
    view: Tree = {"buffer": 0, "target": _VERTEX_DATA if is_vertex_data else _INDEX_DATA}
    if is_vertex_data and (spare := -values.shape[1] * values.itemsize % 4):
        values = np.pad(values, ((0, 0), (0, spare // values.itemsize)))
        view["byteStride"] = values.shape[1] * values.itemsize
    return values.tobytes(), view | {"byteLength": values.nbytes}


class Glb:
    """A tree that accessors and images are added to. content_of: gives the bytes of the views that it has already."""

    def __init__(self, name: str, tree: Tree, content_of: Callable[[int], memoryview] | None = None) -> None:
        self.tree, self._name, self._size = tree, name, 0
        for index, view in enumerate(tree.get("bufferViews", ())):
            assert content_of is not None
            view[CONTENT] = lambda index=index: content_of(index)

    def view(self, content: bytes, view: Tree | None = None) -> int:
        self._check_size(self._size + len(content))
        self._size += len(content)
        return append(self.tree, "bufferViews", (view or {}) | {CONTENT: lambda: content})

    def attribute(self, values: Array, like: Tree | None = None) -> int:
        """(vertices, width). like: the accessor that it takes the place of, which stays sparse if it was."""
        values = values.astype("<f4") if values.dtype.kind == "f" else values
        unlike = ("bufferView", "byteOffset", "sparse")
        accessor = {key: value for key, value in (like or {}).items() if key not in unlike}
        accessor |= {"componentType": _CODES[values.dtype], "type": _NAMES[values.shape[1]], "count": len(values)}
        if like is None or like.keys() & {"min", "max"}:
            accessor |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        if like is None or "bufferView" in like:
            accessor["bufferView"] = self.view(*packed(values, is_vertex_data=True))
        elif len(rows := np.flatnonzero(values.any(axis=1))):
            accessor["sparse"] = {
                "count": len(rows),
                "indices": {"bufferView": self.view(rows.astype("<u4").tobytes()), "componentType": 5125},
                "values": {"bufferView": self.view(values[rows].tobytes())},
            }
        return append(self.tree, "accessors", accessor)

    def indices(self, indices: Array) -> int:
        values = indices.reshape(-1, 1).astype("<u2" if indices.max() < 65535 else "<u4")
        accessor = {"componentType": _CODES[values.dtype], "type": "SCALAR", "count": len(values)}
        return append(self.tree, "accessors", accessor | {"bufferView": self.view(*packed(values, False))})

    def encode(self) -> bytes:
        parts, size = [], 0
        for view in self.tree["bufferViews"]:
            content = view.pop(CONTENT)()
            view |= {"buffer": 0, "byteOffset": size, "byteLength": len(content)}
            parts += [content, b"\0" * (-len(content) % 4)]
            size += len(content) + len(parts[-1])
        asset = self.tree.get("asset", {}) | {"version": "2.0", "generator": "Lichen"}
        tree = self.tree | {"asset": asset, "buffers": [{"byteLength": size}]}
        text = json.dumps({key: value for key, value in tree.items() if value != []}, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        self._check_size(total := 28 + len(text) + size)
        header = struct.pack("<4sIII4s", b"glTF", 2, total, len(text), b"JSON")
        return b"".join([header, text, struct.pack("<I4s", size, b"BIN\0"), *parts])

    def _check_size(self, size: int) -> None:
        if size > _LARGEST:
            raise InputError(
                f"{self._name} would pass the 4 GB that a GLB can hold. Split it, or lower the resolution."
            )


def distinct_corners(keys: Array) -> tuple[Array, Array]:
    """The first corner with each key, in order of first use, which a GPU's vertex cache likes; and each one's place."""
    first, groups = group_rows(keys)
    order = np.argsort(first)
    return first[order], np.argsort(order)[groups]
