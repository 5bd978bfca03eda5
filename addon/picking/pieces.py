"""The objects of one look as Click Parts sees them: one run of polygons, and the pieces that the backend finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from mathutils import Matrix, Vector

from ..backend.client import BACKEND, Task
from ..bundle import LichenError, look, messages, pick_messages, picks
from ..looks import editing, record
from ..painting.surface import BrushSurface
from ..scene import geometry, slots
from ..scene.geometry import Array
from ..scene.selection import selected_meshes
from ..ui import preferences


def group_around(context: Any, obj: Any) -> list[Any]:
    """The objects that a click on this one would change, as it also selects it. Nothing is changed."""
    material = record.material_of(obj)
    if material is not None:
        wearers = [obj if each.data == obj.data else each for each in record.wearers(material)]
        is_duplicate = len({getattr(record.member_of(each.data), "number", None) for each in wearers}) < len(wearers)
        return [obj] if is_duplicate or obj not in wearers else wearers
    if slots.our_material(obj) is not None or not context.scene.lichen.share:
        return [obj]
    others = (each for each in selected_meshes(context) if each.data != obj.data)
    return [obj, *(each for each in others if slots.our_material(each) is None and record.material_of(each) is None)]


@dataclass
class PickableMeshes:
    """uids: the objects'. meshes: their own, in the look's space. matrices: from each object's space to that.

    state: all that they were read from. tasks: the requests for their pieces, by pick.
    """

    uids: list[int]
    meshes: list[messages.MeshData]
    matrices: list[Any]
    state: object
    tasks: dict[str, Task] = field(default_factory=dict)
    _surfaces: dict[int, BrushSurface] = field(default_factory=dict)

    @staticmethod
    def of(objects: Sequence[Any], earlier: "PickableMeshes | None") -> "PickableMeshes":
        """Read some objects, in Object mode, unless they are as they were when the earlier ones were read."""
        for obj in objects:
            geometry.check(obj)
        matrices = [_to_look(obj, objects[0]) for obj in objects]
        state = [_state_of(obj, matrix) for obj, matrix in zip(objects, matrices, strict=True)]
        if earlier is not None and earlier.state == state:
            return earlier
        meshes = [_read(obj, np.array(matrix)) for obj, matrix in zip(objects, matrices, strict=True)]
        return PickableMeshes([obj.session_uid for obj in objects], meshes, matrices, state)

    @property
    def starts(self) -> list[int]:
        """Where each mesh's polygons begin among them all, and then their number."""
        return np.cumsum([0, *(int(mesh.polygons.max()) + 1 for mesh in self.meshes)]).tolist()

    def task_for(self, pick: str) -> Task:
        """Ask the backend for the pieces of a pick, unless it has been asked."""
        bare = [mesh.name for mesh in self.meshes if mesh.uv is None]
        if pick == "island" and bare:
            raise LichenError(f"{bare[0]} has no UV map of its own, and so no islands to pick. Pick parts instead.")
        if pick not in self.tasks:
            self.tasks[pick] = BACKEND.request(preferences.launch(), pick_messages.FindPieces(self.meshes, pick))
        return self.tasks[pick]

    def locate(self, obj: Any, location: Any) -> tuple[int, Any]:
        """Find an object's polygon that is nearest to a place in the world, and the point on it in the look's space."""
        number = self.uids.index(obj.session_uid)
        point = self.matrices[number] @ obj.matrix_world.inverted_safe() @ Vector(location)
        found, triangle = self._surface(number).nearest(point, 1e30)
        if triangle is None:
            raise LichenError("The location must be finite numbers.")
        return self._polygon(number, triangle), found

    def polygon_at(self, point: Sequence[float]) -> int:
        """Find the polygon that is nearest to a point in the look's space."""
        found = [self._surface(number).nearest(Vector(point), 1e30) for number in range(len(self.meshes))]
        gaps = [np.inf if place is None else (place - Vector(point)).length for place, _ in found]
        number = int(np.argmin(gaps))
        return self._polygon(number, found[number][1] or 0)

    def by_mesh(self, values: Array) -> list[Array]:
        return np.split(values, self.starts[1:-1])

    def rivals(self, objects: Sequence[Any], content: look.Layer) -> list[int]:
        """The polygons that were clicked for other materials than this, and still have them."""
        return list(self._clicked(objects, content))

    def _clicked(self, objects: Sequence[Any], content: look.Layer) -> Iterator[int]:
        for layer in editing.current_look(objects[0]).layers:
            if layer.hidden or layer.is_masked or not layer.clicks or editing.has_content(layer, content):
                continue
            stored = [geometry.read_faces(obj.data, layer.faces, bool) for obj in objects]
            for row in layer.clicks:
                polygon = self.polygon_at(picks.read_click(row).at)
                number = int(np.searchsorted(self.starts, polygon, "right")) - 1
                faces = stored[number]
                if faces is None or faces[polygon - self.starts[number]]:
                    yield polygon

    def _polygon(self, number: int, triangle: int) -> int:
        return self.starts[number] + int(self.meshes[number].polygons[triangle])

    def _surface(self, number: int) -> BrushSurface:
        if number not in self._surfaces:
            self._surfaces[number] = BrushSurface(self.meshes[number], np.eye(3))
        return self._surfaces[number]


def _to_look(obj: Any, first: Any) -> Any:
    """As the object stood when its look was made, or as it would stand in a new one."""
    member = record.member_of(obj.data) if record.material_of(obj) is not None else None
    if member is None:
        return Matrix.Translation(-first.matrix_world.translation) @ obj.matrix_world
    return Matrix(np.reshape(member.matrix, (4, 4)).tolist())


def _artists_uv(mesh: Any) -> str | None:
    """The name of the UV map that the artist works in, which is not the atlas."""
    ours = slots.added_layers(mesh)
    layers = (mesh.uv_layers.active, *mesh.uv_layers)
    return next((layer.name for layer in layers if layer is not None and layer.name not in ours), None)


def _slots_of(obj: Any) -> messages.PolygonLabels:
    materials, slot_of = slots.artists_slots(obj)
    return messages.PolygonLabels([getattr(each, "name", "") for each in materials], slot_of)


def _state_of(obj: Any, matrix: Any) -> tuple[object, ...]:
    mesh = obj.data
    uv_name = _artists_uv(mesh)
    labels = _slots_of(obj)
    keys = [] if mesh.shape_keys is None else [key.value for key in mesh.shape_keys.key_blocks]
    uv = None if uv_name is None else geometry.read_uv(mesh, uv_name)
    arrays = geometry.digest(geometry.read(mesh.vertices, "co", np.float32, 3), uv, labels.of, np.array(matrix))
    return obj.session_uid, geometry.fingerprint(mesh), arrays, labels.names, keys


def _read(obj: Any, matrix: Array) -> messages.MeshData:
    mesh = geometry.read_own(obj, _artists_uv(obj.data), matrix[:3, :3])
    return replace(mesh, vertices=mesh.vertices + matrix[:3, 3], labels=_slots_of(obj))
