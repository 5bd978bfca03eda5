"""Decoding Draco and meshopt, which leaves a document as if it had never been compressed."""

import importlib
from typing import Any

import numpy as np

from lichen.base.errors import InputError
from lichen.base.limits import MAX_TRIANGLES
from lichen.compute.arrays import Array, unit
from lichen.formats.gltf.document import TYPES, WIDTHS, Document
from lichen.formats.gltf.glb import packed
from lichen.formats.gltf.tree import Tree, append, extension, natural, primitives_in, remove_extension
from lichen.formats.mesh_file import check_so_far

DRACO, MESHOPT = "KHR_draco_mesh_compression", ("EXT_meshopt_compression", "KHR_meshopt_compression")


def decompress(document: Document) -> list[str]:
    """Returns the compressions that it had. Without their libraries, a file's uncompressed fallback is read."""
    tree, had = document.tree, set()
    for index, view in enumerate(tree.get("bufferViews", ())):
        for name in MESHOPT:
            if coded := extension(view, name):
                if library := _library(document, "meshopt", name, "meshopt"):
                    document.decoded[index] = _decode_view(document, library, view, coded)
                remove_extension(view, name)
                had.add("meshopt")
    compressed = [each for each in primitives_in(tree) if extension(each, DRACO)]
    if compressed and (library := _library(document, "DracoPy", DRACO, "Draco")):
        _decode_primitives(document, library, compressed)
    for primitive in compressed:
        document.compressed.add(natural(extension(primitive, DRACO)["bufferView"]))
        remove_extension(primitive, DRACO)
        had.add("Draco")
    for key in ("extensionsUsed", "extensionsRequired"):
        tree[key] = [name for name in tree.get(key, ()) if name not in (DRACO, *MESHOPT)]
    return sorted(had)


def _library(document: Document, module: str, name: str, title: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        if name not in document.tree.get("extensionsRequired", ()):
            return None
        raise InputError(
            f"{document.path} is compressed with {title}, which needs the {module} package. "
            "Install lichen-texture with its [compressed] extra, or export the file without compression."
        ) from None


def _decode_view(document: Document, meshopt: Any, view: Tree, coded: Tree) -> bytes:
    count, stride = natural(coded["count"]), natural(coded["byteStride"])
    if count * stride != view["byteLength"]:  # which the limit on size was checked against
        raise ValueError("a compressed view is not of the size that it declares")
    try:
        rows = meshopt.decode_gltf_buffer(
            bytes(document.span(coded)), count, stride, coded["mode"], coded.get("filter")
        )
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"its meshopt data cannot be decoded ({error})") from error
    return rows.tobytes()


def _decode_primitives(document: Document, draco: Any, primitives: list[Tree]) -> None:
    streams = sorted({natural(extension(each, DRACO)["bufferView"]) for each in primitives})
    declared = sum(_faces_in(document.view(view)) for view in streams)
    check_so_far(str(document.path), declared, "triangles", MAX_TRIANGLES)
    filled: dict[Any, tuple[int, Any]] = {}  # by accessor, the stream and attribute that it got
    size = 0
    meshes = {view: _decode_stream(draco, bytes(document.view(view))) for view in streams}
    for primitive in primitives:
        coded = extension(primitive, DRACO)
        faces, attributes = meshes[coded["bufferView"]]
        columns = {name: attributes[number] for name, number in coded["attributes"].items()}
        _normalise(columns)
        if "indices" not in primitive:
            primitive["indices"] = append(document.tree, "accessors", {"type": "SCALAR"})
        primitive["mode"], columns["indices"] = 4, faces.reshape(-1, 1)
        for name, values in columns.items():
            owner = primitive if name == "indices" else primitive["attributes"]
            source = coded["bufferView"], coded["attributes"].get(name)
            if name not in owner or filled.get(owner[name]) == source:
                continue
            if owner[name] in filled:  # another stream's primitive names the same accessor
                owner[name] = append(document.tree, "accessors", dict(document.item("accessors", owner[name])))
            filled[owner[name]] = source
            document.check_size(size := size + values.nbytes)
            _fill(document, document.item("accessors", owner[name]), name, values)


def _decode_stream(draco: Any, stream: bytes) -> tuple[Array, dict[int, Array]]:
    try:
        mesh = draco.decode(stream)
        return np.asarray(mesh.faces), {each["unique_id"]: each["data"] for each in mesh.attributes}
    except Exception as error:  # its errors have no common base
        raise ValueError(f"its Draco data cannot be decoded ({error})") from error


def _faces_in(stream: memoryview) -> int:
    """As its header declares them, or 0 if metadata or an older layout hides that."""
    if len(stream) < 12 or bytes(stream[:8]) != b"DRACO\2\2\1" or stream[10] & 0x80:
        return 0
    is_edgebreaker, numbers, shift = stream[8] == 1, [0], 0  # which has its traversal and its vertices first
    for byte in stream[11 + is_edgebreaker : 22]:
        numbers[-1] |= (byte & 0x7F) << shift
        numbers, shift = (numbers, shift + 7) if byte & 0x80 else ([*numbers, 0], 0)
    return numbers[min(is_edgebreaker, len(numbers) - 1)]


def _normalise(columns: dict[str, Array]) -> None:
    """Quantising leaves weights and directions less exact than an uncompressed file must have them."""
    floats = [name for name, values in columns.items() if values.dtype.kind == "f"]
    if weights := [name for name in floats if name.startswith("WEIGHTS_")]:
        total = np.sum([columns[name].sum(axis=1, keepdims=True, dtype=np.float64) for name in weights], axis=0)
        columns |= {name: columns[name] / np.where(total > 0, total, 1) for name in weights}
    if "NORMAL" in floats:
        columns["NORMAL"] = unit(columns["NORMAL"])
    if "TANGENT" in floats:
        columns["TANGENT"] = np.hstack([unit(columns["TANGENT"][:, :3]), np.sign(columns["TANGENT"][:, 3:])])


def _fill(document: Document, accessor: Tree, name: str, values: Array) -> None:
    if name == "indices":
        accessor["componentType"] = 5125
    kind = np.dtype(TYPES[accessor["componentType"]])
    if values.shape[1] != WIDTHS[accessor["type"]]:
        raise ValueError(f"its Draco data has another kind of {name} than it declares")
    if values.dtype.kind == "f" and kind.kind != "f":
        values = np.rint(values * (np.iinfo(kind).max if accessor.get("normalized") else 1))
    content, view = packed(values := values.astype(kind), is_vertex_data=name != "indices")
    for key in ("byteOffset", "sparse", "min", "max"):
        accessor.pop(key, None)
    accessor |= {"count": len(values), "bufferView": append(document.tree, "bufferViews", view)}
    if name == "POSITION":
        accessor |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
    document.decoded[accessor["bufferView"]] = content
