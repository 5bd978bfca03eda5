"""Undo in Edit mode, which restores nothing but a mesh's own elements. There a face names the look that it had."""

import time
from typing import Any

import bmesh

from ..bundle import look
from ..scene.ownership import LOOK_REVISION
from . import record

_MOST = 300


class Revisions:
    def __init__(self) -> None:
        self._texts: dict[tuple[int, int], str] = {}  # by the mesh's id and its faces' number

    def note_before(self, obj: Any) -> None:
        """Call before a change. The undo step that came before has no mark, or an older one."""
        if obj.data.is_editmode:
            self._texts[_revision_of(obj)] = record.text_of(record.material_of(obj))

    def note_after(self, obj: Any) -> None:
        text = record.text_of(record.material_of(obj))
        if not obj.data.is_editmode or self._texts.get(_revision_of(obj)) == text:
            return
        faces = bmesh.from_edit_mesh(obj.data).faces
        layer = faces.layers.int.get(LOOK_REVISION) or faces.layers.int.new(LOOK_REVISION)
        number = max(int(time.time() * 10) % (1 << 30), *(each for _, each in self._texts), 0) + 1
        next(iter(faces))[layer] = number
        self._texts = dict(list(self._texts.items())[-_MOST:]) | {(obj.data.session_uid, number): text}

    def restore(self, obj: Any) -> None:
        """After undo, give the object the look that its faces name."""
        text = self._texts.get(_revision_of(obj)) if obj.data.is_editmode else None
        if text:
            record.edit(record.material_of(obj), look.from_json(text, "The stored look"))


def _revision_of(obj: Any) -> tuple[int, int]:
    faces = bmesh.from_edit_mesh(obj.data).faces
    layer = faces.layers.int.get(LOOK_REVISION)
    return obj.data.session_uid, 0 if layer is None else max((face[layer] for face in faces), default=0)
