"""A painting at one moment, and how it is stored on its mesh. See docs/formats.md."""

import io
import json
import zipfile
from dataclasses import dataclass, field, replace
from typing import Any

import bmesh
import numpy as np

from ..bundle import LichenError, limits, messages
from ..scene.geometry import Array
from ..scene.ownership import PAINTING, REVISION

VERSION = 1


@dataclass(frozen=True)
class Document:
    """Revisions share the chunks that they have in common, so keeping one costs what its stroke changed.

    facts: the `settings`, the object's `linear` transform, and the `digest` and `faces` of the mesh that it is for.
    models: each one's name and file. chunks: the cells' rows.
    """

    facts: dict[str, Any]
    models: tuple[tuple[str, bytes], ...] = field(repr=False)
    anchors: dict[str, Array] = field(default_factory=dict, repr=False)
    chunks: tuple[Array, ...] = field(default=(), repr=False)

    def with_chunks(self, changed: dict[str, Array]) -> "Document":
        return replace(self, chunks=tuple(changed.get(str(number), old) for number, old in enumerate(self.chunks)))

    def is_unused(self, rule: int) -> bool:
        return not any(chunk[:, rule].any() for chunk in self.chunks)


def as_messages(models: tuple[tuple[str, bytes], ...]) -> list[messages.ModelContent]:
    return [messages.ModelContent(name, np.frombuffer(content, np.uint8)) for name, content in models]


def store(mesh: Any, document: Document, revision: int) -> None:
    arrays = {f"model{number}": np.frombuffer(file, np.uint8) for number, (_, file) in enumerate(document.models)}
    facts = json.dumps(document.facts | {"models": [name for name, _ in document.models]})
    buffer = io.BytesIO()
    np.savez(buffer, rows=np.concatenate(document.chunks), **arrays, **document.anchors)
    mesh[PAINTING] = {"version": VERSION, "revision": revision, "facts": facts, "arrays": buffer.getvalue()}


def load(mesh: Any) -> tuple[Document, int]:
    stored = mesh[PAINTING]
    if stored.get("version", 0) > VERSION:
        raise LichenError(f"{mesh.name} was painted by a newer Lichen. Update Lichen to change it.")
    try:
        facts = json.loads(stored["facts"])
        with np.load(io.BytesIO(stored["arrays"]), allow_pickle=False) as file:
            arrays = dict(file)
        models = tuple((name, arrays.pop(f"model{n}").tobytes()) for n, name in enumerate(facts.pop("models")))
        rows = arrays.pop("rows")
    except (KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise LichenError(f"The painting on {mesh.name} is damaged. Click Remove Texture to start again.") from error
    chunks = tuple(rows[first : first + limits.CHUNK] for first in range(0, len(rows), limits.CHUNK))
    return Document(facts, models, arrays, chunks), stored["revision"]


def write_revision(mesh: Any, revision: int) -> None:
    """On the faces, because Edit mode's undo restores nothing but a mesh's own elements."""
    if mesh.is_editmode:
        edited = bmesh.from_edit_mesh(mesh)
        layer = edited.faces.layers.int.get(REVISION) or edited.faces.layers.int.new(REVISION)
        for face in edited.faces:
            face[layer] = revision
    else:
        attribute = mesh.attributes.get(REVISION) or mesh.attributes.new(REVISION, "INT", "FACE")
        attribute.data.foreach_set("value", np.full(len(mesh.polygons), revision, np.int32))


def read_revision(mesh: Any) -> int:
    """0 if it has none."""
    if mesh.is_editmode:
        edited = bmesh.from_edit_mesh(mesh)
        layer = edited.faces.layers.int.get(REVISION)
        return 0 if layer is None else next((face[layer] for face in edited.faces if face[layer]), 0)
    values = mesh.attributes[REVISION].data if REVISION in mesh.attributes else ()
    return next((each.value for each in values if each.value), 0)
