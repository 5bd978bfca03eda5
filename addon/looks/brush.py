"""The brush on a look: it paints a layer's mask."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..backend.client import Step, finish
from ..bundle import LichenError, look, messages
from ..painting.stroke import Stroke
from ..painting.surface import BrushSurface
from ..scene import geometry, slots
from ..scene.ownership import PAINTING, facts_of
from ..scene.selection import object_mode
from ..ui import presets
from . import editing, record
from .updating import UPDATER, rebake


def paints_a_mask(obj: Any, mode: str, model: str) -> bool:
    """Otherwise it grafts, which takes an automaton on the brush and on the object."""
    if mode == "MASK" or record.material_of(obj) is not None:
        return True
    facts = facts_of(slots.our_material(obj))
    worn = facts.get("file") or facts.get("settings", {}).get("model", "")
    others = "patches" in facts or (worn and presets.facts_of(worn).get("method", "nca") != "nca")
    is_set = look.is_path(model) and not model.lower().endswith(".safetensors")
    grafts = not is_set and presets.facts_of(model).get("method", "nca") == "nca"
    return mode == "GRAFT" and bool((others and PAINTING not in obj.data) or not grafts)


def begin(
    context: Any, obj: Any, mode: str, model: str, strength: float, mirrored: bool, only: Any
) -> Generator[Step, Any, "MaskStroke"]:
    """only: (corners,), where the dabs may fall."""
    if mode in ("REGROW", "COMB"):
        raise LichenError(
            f"{obj.name} wears a look, whose layers are laid and not grown. Choose Graft, Mask or Remove."
        )
    layers = list(editing.current_look(obj).layers)
    if mode == "GRAFT":
        model = presets.for_layer(model)
        index = next(
            (n for n in reversed(range(len(layers))) if (layers[n].material, layers[n].mask) == (model, "painted")),
            len(layers),
        )
        if index == len(layers):
            changed = replace(editing.current_look(obj), layers=[*layers, look.Layer(material=model, mask="painted")])
            yield from editing.change(context, obj, changed, index, preview=True)
        record.activate(obj, index)
    elif not layers:
        raise LichenError(f"{obj.name} has no layer whose mask could be painted. Add one, or choose Graft.")
    if UPDATER.sent_for(obj, editing.current_look(obj)) is None:
        UPDATER.stop()
        yield from rebake(obj, editing.current_look(obj), preview=True)
    member, metres = record.member_of(obj.data), record.settings_of(record.material_of(obj)).metres
    assert member is not None
    matrix = np.reshape(member.matrix, (4, 4))
    with object_mode():
        shaped = only is None and geometry.is_shaped(obj)
        blank = np.zeros((len(obj.data.loops), 2), np.float32)
        mesh = (
            geometry.read_shaped(obj, blank, matrix[:3, :3]) if shaped else geometry.read_own(obj, None, matrix[:3, :3])
        )
    surface = BrushSurface(mesh, matrix[:3, :3].tolist(), messages.Guides())
    return MaskStroke(
        surface,
        -strength if mode == "REMOVE" else strength,
        mirrored,
        record.active_index(obj),
        matrix[:3, 3],
        metres,
        only,
    )


@dataclass
class MaskStroke(Stroke):
    """origin: of the object, in the look's space."""

    index: int
    origin: Any
    metres: float
    only: Any
    _fresh: list[look.Dab] = field(default_factory=list, init=False)

    def hold(self, held: bool) -> None:
        UPDATER.stroking = held

    def move_to(self, obj: Any, location: Any, radius: float, pressure: float) -> None:
        super().move_to(obj, location, radius, pressure)
        if self._fresh:
            now, fresh, self._fresh = editing.current_look(obj), self._fresh, []
            UPDATER.edit(obj, now.with_layer(self.index, dabs=(*now.layers[self.index].dabs, *fresh)))

    def end(self, obj: Any, wait: bool) -> list[str]:
        self.hold(False)
        UPDATER.note_revision(obj)
        UPDATER.follow(obj)
        return [text for _, text in finish(rebake(obj, editing.current_look(obj)))] if wait else []

    def _put(self, triangle: int, point: Any, direction: Any, radius: float, strength: float) -> None:
        mesh = self.surface.mesh
        if self.only is None or self.only[mesh.triangles[triangle, 0]]:
            a, b, c = mesh.vertices[self.surface.faces[triangle]]
            normal = np.cross(b - a, c - a)
            place = (np.array(point) + self.origin) * self.metres
            self._fresh.append(
                tuple(
                    np.round(
                        [*place, *normal / (np.linalg.norm(normal) + 1e-30), radius * self.metres, strength], 5
                    ).tolist()
                )
            )
