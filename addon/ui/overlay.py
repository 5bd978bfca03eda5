"""A job's colours so far, drawn over its objects in the viewport. Nothing in the scene changes."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ..backend.client import Task
from ..bundle import message, messages
from .status import redraw

_NUDGE = 0.003  # of the view's distance, towards the eye, so that the object's own faces stay behind
_VERTEX = """
void main() {
  seen = (view * vec4(position, 1.0)).xyz;
  gl_Position = projection * vec4(seen, 1.0);
  place = vec2(uv.x, 1.0 - uv.y);
}
"""
_FRAGMENT = """
void main() {
  vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
  vec4 texel = texture(colours, place);
  if (texel.a < 0.5) discard;
  float light = 0.25 + 0.75 * max(dot(normal * sign(normal.z), vec3(-0.3, 0.45, 0.84)), 0.0);
  colour = vec4(light * pow(texel.rgb, vec3(2.2)), 1.0);
}
"""


@dataclass
class OverlayPiece:
    """One object's mesh as it was sent. matrix: (4, 4), what took its vertices from the object's own space."""

    name: str
    mesh: messages.MeshData
    matrix: Any
    batch: Any = None


@dataclass
class _Layer:
    """The pieces that share one of a task's pictures."""

    task: Task
    number: int
    pieces: list[OverlayPiece]
    preview: messages.Preview | None = None
    texture: Any = None


@dataclass
class Overlay:
    """watched: a job that was started from the UI is running."""

    watched: bool = False
    _layers: list[_Layer] = field(default_factory=list)
    _handler: Any = None

    def follow(self, task: Task, groups: list[list[OverlayPiece]]) -> Task:
        """Show a task's pictures as they come. groups: the pieces of each mesh, as the backend counts them."""
        if self.watched:
            self._layers += [_Layer(task, number, pieces) for number, pieces in enumerate(groups)]
        return task

    @property
    def has_picture(self) -> bool:
        return any(layer.number in layer.task.sketches for layer in self._layers)

    def update(self) -> None:
        """Take in new pictures."""
        for layer in self._layers:
            if (latest := layer.task.sketches.get(layer.number)) is not layer.preview:
                layer.preview = latest
                layer.texture = None
                if self._handler is None:
                    self._handler = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")
                redraw("WINDOW")

    def clear(self) -> None:
        self.watched = False
        self._layers = []
        if self._handler is not None:
            bpy.types.SpaceView3D.draw_handler_remove(self._handler, "WINDOW")
            self._handler = None
            redraw("WINDOW")

    def _draw(self) -> None:
        import gpu

        space = bpy.context.space_data
        view = bpy.context.region_data
        shader = _shader()
        if space.shading.type == "WIREFRAME":
            return
        before = gpu.state.depth_test_get(), gpu.state.depth_mask_get()
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.depth_mask_set(True)
        shader.bind()
        shader.uniform_float("projection", towards_the_eye(view))
        for layer in self._layers:
            if layer.preview is None:
                continue
            layer.texture = layer.texture or _texture(layer.preview.image)
            shader.uniform_sampler("colours", layer.texture)
            for piece in layer.pieces:
                if (obj := bpy.data.objects.get(piece.name)) is not None and obj.visible_get(viewport=space):
                    piece.batch = piece.batch or _batch(piece.mesh)
                    to_world = obj.matrix_world @ Matrix(piece.matrix).inverted_safe()
                    shader.uniform_float("view", view.view_matrix @ to_world)
                    piece.batch.draw(shader)
        gpu.state.depth_test_set(before[0])
        gpu.state.depth_mask_set(before[1])


OVERLAY = Overlay()


def towards_the_eye(view: Any) -> Any:
    """A view's projection, for what is drawn on top of an object's own faces."""
    if view.is_perspective:
        return view.window_matrix @ Matrix.Scale(1 - _NUDGE, 4)
    return view.window_matrix @ Matrix.Translation((0, 0, _NUDGE * view.view_distance))


@cache
def _shader() -> Any:
    import gpu

    between = gpu.types.GPUStageInterfaceInfo("lichen_overlay")
    between.smooth("VEC3", "seen")
    between.smooth("VEC2", "place")
    info = gpu.types.GPUShaderCreateInfo()
    info.push_constant("MAT4", "view")
    info.push_constant("MAT4", "projection")
    info.sampler(0, "FLOAT_2D", "colours")
    info.vertex_in(0, "VEC3", "position")
    info.vertex_in(1, "VEC2", "uv")
    info.vertex_out(between)
    info.fragment_out(0, "VEC4", "colour")
    info.vertex_source(_VERTEX)
    info.fragment_source(_FRAGMENT)
    return gpu.shader.create_from_info(info)


def _texture(image: message.Array) -> Any:
    import gpu

    values = np.divide(image, 255, dtype=np.float32).reshape(-1)
    return gpu.types.GPUTexture(image.shape[1::-1], format="RGBA8", data=gpu.types.Buffer("FLOAT", len(values), values))


def _batch(mesh: messages.MeshData) -> Any:
    from gpu_extras.batch import batch_for_shader

    corners = {"position": mesh.vertices[mesh.corner_vertices], "uv": mesh.uv}
    content = {name: np.ascontiguousarray(values, np.float32) for name, values in corners.items()}
    return batch_for_shader(_shader(), "TRIS", content, indices=np.ascontiguousarray(mesh.triangles, np.int32))
