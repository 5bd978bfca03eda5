"""A glTF or GLB file: its JSON, and the numbers and images in its buffers."""

import base64
import io
import struct
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.base.limits import MAX_GLTF_BYTES, MAX_JSON_BYTES, past_limit
from lichen.compute.arrays import Array
from lichen.formats.companions import find_beside
from lichen.formats.gltf.tree import Tree, item, natural, parse_tree

TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Document:
    """Only the JSON is read at first, so that limits come before any buffer.

    decoded: the content of the buffer views that were compressed, by their numbers.
    compressed: the views that held Draco streams, which nothing uses once those are decoded.
    """

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self.decoded: dict[int, bytes] = {}
        self.compressed: set[int] = set()
        self._buffers: dict[int, bytes] = {}
        self._files: dict[Path, bytes] = {}
        self._embedded, self._held = b"", 0
        header, total = file.read(20), file.seek(0, io.SEEK_END)
        start, size = 0, total
        if header.startswith(b"glTF"):
            version, declared, size = struct.unpack_from("<III", header.ljust(20, b"\xff"), 4)
            self._check_version(version)
            if max(declared, 20 + size) > total:
                raise ValueError(f"it has {total:,} of its {max(declared, 20 + size):,} bytes")
            start = 20
        if size > MAX_JSON_BYTES:
            raise InputError(past_limit(str(path), f"{size:,} bytes of JSON", MAX_JSON_BYTES, "Export it as GLB"))
        file.seek(start)
        self.tree = parse_tree(str(path), file.read(size))
        self._check_version(self.tree.get("asset", {}).get("version"))
        self._binary = start + size + 8, max(total - start - size - 8, 0)

    def read_binary(self, file: BinaryIO) -> None:
        """Read a GLB's own buffer."""
        views = sum(natural(view.get("byteLength", 0)) for view in self.tree.get("bufferViews", ()))
        self.check_size(views)
        self._hold(self._binary[1])
        file.seek(self._binary[0])
        self._embedded = file.read(self._binary[1])

    def check_size(self, size: int) -> None:
        if size > MAX_GLTF_BYTES:
            raise InputError(past_limit(str(self.path), f"{size:,} bytes of buffers and images", MAX_GLTF_BYTES))

    def item(self, kind: str, index: Any) -> Tree:
        return item(self.tree, kind, index)

    def count(self, accessor: int) -> int:
        return natural(self.item("accessors", accessor)["count"])

    def stored(self, index: int, rows: Array | None = None) -> Array:
        """(rows, width) of an accessor, or all of it, in the type that it is stored in."""
        accessor, count = self.item("accessors", index), self.count(index)
        kind, width = np.dtype(TYPES[accessor["componentType"]]), WIDTHS[accessor["type"]]
        if rows is not None and rows.max(initial=-1) >= count:
            raise ValueError("a face uses a vertex that does not exist")
        if "bufferView" in accessor:
            values = self._table(accessor, kind, count, width)
            values = values.copy() if rows is None else values[rows]
        else:
            values = np.zeros((count if rows is None else len(rows), width), kind)
        if (sparse := accessor.get("sparse")) and (changes := natural(sparse["count"])):
            places = self._table(sparse["indices"], np.dtype(TYPES[sparse["indices"]["componentType"]]), changes, 1)
            rows, order = np.arange(count) if rows is None else rows, np.argsort(places[:, 0], kind="stable")
            found = order[np.searchsorted(places[order, 0], rows).clip(max=changes - 1)]
            changed = places[found, 0] == rows
            values[changed] = self._table(sparse["values"], kind, changes, width)[found[changed]]
        return values

    def values(self, index: int, rows: Array | None = None, *, width: int | None = None) -> Array:
        """As the numbers that they stand for. width: the one that it must have."""
        values = self.stored(index, rows)
        if width not in (None, values.shape[1]):
            raise ValueError(f"accessor {index} has {values.shape[1]} numbers in a row, in place of {width}")
        is_normalised = self.item("accessors", index).get("normalized") and values.dtype.kind != "f"
        return np.maximum(values / np.iinfo(values.dtype).max, -1) if is_normalised else values

    def view(self, index: int) -> memoryview:
        view = self.item("bufferViews", index)
        return memoryview(self.decoded[index]) if index in self.decoded else self.span(view)

    def span(self, view: Tree) -> memoryview:
        """The part of a buffer that a view, or its compressed form, names."""
        content = memoryview(self._buffer(view["buffer"]))[natural(view.get("byteOffset", 0)) :]
        if (size := natural(view["byteLength"])) > len(content):
            raise ValueError("its buffer ends before its geometry does")
        return content[:size]

    def image(self, index: int) -> bytes | None:
        """None if its file is missing."""
        image = self.item("images", index)
        return self._fetch(image["uri"]) if "uri" in image else bytes(self.view(image["bufferView"]))

    def lacks_image(self, index: int) -> str | None:
        """The name of its file, if that is missing."""
        uri = self.item("images", index).get("uri", "data:")
        return None if uri.startswith("data:") or self._find(uri) else unquote(uri)

    def _check_version(self, version: Any) -> None:
        if str(version).partition(".")[0] == "1":
            raise InputError(f"{self.path} is glTF 1, which Lichen does not read. Export it as glTF 2.")

    def _table(self, owner: Tree, kind: np.dtype[Any], count: int, width: int) -> Array:
        content, offset = self.view(owner["bufferView"]), natural(owner.get("byteOffset", 0))
        stride = natural(self.item("bufferViews", owner["bufferView"]).get("byteStride", 0)) or kind.itemsize * width
        if offset + (count - 1) * stride + kind.itemsize * width > len(content):
            raise ValueError("its buffer ends before its geometry does")
        return np.ndarray((count, width), kind, content, offset, (stride, kind.itemsize))

    def _buffer(self, index: int) -> bytes:
        uri = self.item("buffers", index).get("uri")
        if index not in self._buffers:
            if (content := self._embedded if uri is None else self._fetch(uri)) is None:
                raise InputError(f"{self.path} needs {unquote(str(uri))}, which is missing. Keep the two together.")
            self._buffers[index] = content
        return self._buffers[index]

    def _find(self, uri: str) -> Path | None:
        return find_beside(self.path, unquote(uri)) or find_beside(self.path, uri)

    def _fetch(self, uri: str) -> bytes | None:
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        if (file := self._find(uri)) is None:
            return None
        if file not in self._files:
            self._hold(file.stat().st_size)
            self._files[file] = read_file(file)
        return self._files[file]

    def _hold(self, size: int) -> None:
        self._held += size
        self.check_size(self._held)
