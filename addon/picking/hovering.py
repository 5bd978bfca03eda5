"""What a click would take, tinted over the objects while the pointer rests on them. Nothing in the scene changes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent

from .. import hooks
from ..bundle import LichenError, look, picks
from ..scene.geometry import Array
from ..ui.overlay import towards_the_eye
from ..ui.status import STATUS, redraw
from .pieces import PickableMeshes, group_around

TOOL_NAME = "lichen.part_tool"
PANEL = "lichen.look"
_TINT = (1.0, 0.4, 0.02)
_OPACITIES = {"LESS_EQUAL": 0.55, "GREATER": 0.04}  # by the depth test: in view, and behind something


@dataclass(frozen=True)
class _Wish:
    """A click that has not been made yet."""

    polygon: int
    pick: str
    copies: bool


@dataclass
class Hover:
    """meshes: the last that were read, which a click uses too. taken: their (polygons,) that are tinted, if any.

    is_stale: the scene has changed since they were read.
    """

    meshes: PickableMeshes | None = None
    taken: Array | None = None
    is_stale: bool = True
    _source: tuple[int, look.Layer] | None = None
    _rivals: Sequence[int] = ()
    _wish: _Wish | None = None
    _clicked: Array | None = None
    _batches: dict[int, Any] = field(default_factory=dict)
    _handler: Any = None

    def point_at(self, context: Any, obj: Any, click: picks.Click, content: look.Layer) -> None:
        """click: at a place in the world. content: what it would give."""
        if self.is_stale or self.meshes is None or self._source != (obj.session_uid, content):
            objects = group_around(context, obj)
            meshes = PickableMeshes.of(objects, self.meshes)
            if meshes is not self.meshes:
                self._show(None)
            self.meshes = meshes
            self._rivals = meshes.rivals(objects, content)
            self._source = obj.session_uid, content
            self._wish = None
            context.view_layer.update()  # reading may have touched the scene, which is no change
            self.is_stale = False
        wish = _Wish(self.meshes.locate(obj, click.at)[0], click.kind, click.copies)
        if wish != self._wish:
            self.meshes.task_for(wish.pick)
            self._wish = wish
            if not self.update() and not bpy.app.timers.is_registered(_wait):
                bpy.app.timers.register(_wait)

    def update(self) -> bool:
        """Show what is wished for. Returns False if the backend has yet to answer."""
        wish = self._wish
        task = None if wish is None or self.meshes is None else self.meshes.tasks.get(wish.pick)
        if wish is None or task is None or not task.finished.is_set():
            self._show(None)
            return task is None
        try:
            taken = task.result().taken(wish.polygon, wish.copies, self._rivals)
        except LichenError as error:
            self.refuse(error)
            return True
        if self._clicked is not None and not np.array_equal(taken, self._clicked):
            self._clicked = None
        self._show(taken if self._clicked is None else None)
        return True

    def refuse(self, error: LichenError) -> None:
        self.leave()
        if [("WARNING", str(error))] != STATUS.notes:
            STATUS.tell(PANEL, [("WARNING", str(error))])
            redraw()

    def after_click(self, taken: Array) -> None:
        """The new material stays in view until the pointer moves on to something else."""
        self.leave()
        self._clicked = taken
        self.is_stale = True

    def leave(self) -> None:
        self._wish = None
        self._clicked = None
        self._show(None)

    def forget(self) -> None:
        self.leave()
        self.meshes = None

    def _show(self, taken: Array | None) -> None:
        if taken is self.taken or (taken is not None and self.taken is not None and np.array_equal(taken, self.taken)):
            return
        self.taken = taken
        self._batches = {}
        if self._handler is not None:
            bpy.types.SpaceView3D.draw_handler_remove(self._handler, "WINDOW")
            self._handler = None
        if taken is not None:
            self._handler = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")
        redraw("WINDOW")

    def _draw(self) -> None:
        import gpu

        context = bpy.context
        tool = context.workspace.tools.from_space_view3d_mode(context.mode, create=False)
        if self.meshes is None or self.taken is None or tool is None or tool.idname != TOOL_NAME:
            return
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        before = gpu.state.depth_test_get(), gpu.state.blend_get()
        gpu.state.blend_set("ALPHA")
        for obj in context.visible_objects:
            if obj.session_uid not in self.meshes.uids:
                continue
            number = self.meshes.uids.index(obj.session_uid)
            if number not in self._batches:
                self._batches[number] = _batch(
                    shader, self.meshes.meshes[number], self.meshes.by_mesh(self.taken)[number]
                )
            with gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
                gpu.matrix.load_projection_matrix(towards_the_eye(context.region_data))
                gpu.matrix.multiply_matrix(obj.matrix_world @ self.meshes.matrices[number].inverted_safe())
                for test, opacity in _OPACITIES.items():
                    gpu.state.depth_test_set(test)
                    shader.uniform_float("color", (*_TINT, opacity))
                    self._batches[number].draw(shader)
        gpu.state.depth_test_set(before[0])
        gpu.state.blend_set(before[1])


HOVER = Hover()


def _batch(shader: Any, mesh: Any, taken: Array) -> Any:
    from gpu_extras.batch import batch_for_shader

    corners = mesh.vertices[mesh.corner_vertices[mesh.triangles[taken[mesh.polygons]]]]
    return batch_for_shader(shader, "TRIS", {"pos": corners.reshape(-1, 3).astype(np.float32)})


def _wait() -> float | None:
    return None if HOVER.update() else 0.05


@persistent
def _after_change(*_: Any) -> None:
    HOVER.is_stale = True


@persistent
def _before_loading(*_: Any) -> None:
    HOVER.forget()


_HANDLERS = dict.fromkeys(("depsgraph_update_post", "undo_post", "redo_post"), _after_change)
_HANDLERS["load_pre"] = _before_loading


def register() -> None:
    hooks.add(_HANDLERS)


def unregister() -> None:
    HOVER.forget()
    hooks.remove(_HANDLERS, _wait)
