"""Which layers of a look the brush changes."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import Any

from ..backend.client import BACKEND, Step
from ..bundle import LichenError, look, messages, options
from ..looks import baking, editing, paintings, record
from ..scene import annotations, index, slots
from ..ui import declaring, preferences, presets
from .brush import BRUSH

_PATTERN = ("feature_scale", "flow", "flow_attribute", "orientation", "from_zero")


@dataclass(frozen=True)
class BrushTarget:
    """grown: the layer whose cells change. masks: 1 to paint and -1 to erase, by layer. combed: a sheet to direct."""

    grown: int | None = None
    masks: dict[int, int] = field(default_factory=dict)
    combed: int | None = None


def with_look(context: Any, obj: Any, needs_base: bool) -> Generator[Step, Any, Any]:
    """Returns the object. needs_base: one with no result at all first gets the pattern that the Lichen panel has."""
    obj = yield from editing.open_look(obj)
    if not needs_base or record.material_of(obj) is not None or slots.our_material(obj) is not None:
        return obj
    uid = obj.session_uid
    scene = context.scene
    keys = declaring.offered(options.ModelOptions)
    values = {name: declaring.from_property(keys[name], getattr(scene.lichen, name)) for name in _PATTERN}
    presets.path_of(scene.lichen.chosen_model())
    chosen = options.ModelOptions(model=presets.for_layer(scene.lichen.chosen_model()), **values)
    settings = record.Settings(scene.lichen.seed, int(scene.lichen_brush.resolution), "bake", editing.metres_of(scene))
    strokes = (
        annotations.strokes_from(obj.matrix_world.translation, settings.metres) if chosen.flow == "strokes" else ()
    )
    order = baking.Order(lambda _: look.look_of_model(chosen, strokes=strokes), settings, is_preview=True)
    notes = yield from baking.generate([[obj]], order)
    BRUSH.warnings += [text for level, text in notes if level == "WARNING"]
    return index.object_by_uid(uid)


def check_material(context: Any, obj: Any, material: str) -> Generator[Step, Any, None]:
    """Refuse a material, or a graft onto the panel's pattern, before a bare object is given that pattern."""
    if not look.is_path(material):
        presets.path_of(material)
    base = context.scene.lichen.chosen_model()
    if slots.our_material(obj) is None and presets.is_automaton(material) and presets.is_automaton(base):
        request = messages.CheckGrafting([paintings.model_file(base), paintings.model_file(material)])
        yield BACKEND.request(preferences.launch(), request), 0.0, 0.0


def refuse_or_warn(obj: Any) -> None:
    """For what only cells can do. A script that has grown a model that is now a sheet goes on."""
    text = f"No layer of {obj.name} is grown on the mesh. Add one with a material that grows, such as Moss."
    if not any(layer.feature_scale for layer in editing.current_look(obj).layers):
        raise LichenError(text)
    BRUSH.warnings.append(text)


def grown_layer(obj: Any) -> Generator[Step, Any, int | None]:
    """The chosen layer if it grows on cells, or else the highest that does."""
    if record.material_of(obj) is None:
        return None
    uid = obj.session_uid
    grown = yield from BRUSH.grown_layers(obj)
    active = record.active_index(index.object_by_uid(uid))
    return active if active in grown else max(grown, default=None)


def made_to_grow(context: Any, obj: Any) -> Generator[Step, Any, int | None]:
    """The same, but if no layer grows yet, the chosen one does, or a generated one, if its material can."""
    uid = obj.session_uid
    grown = yield from grown_layer(obj)
    obj = index.object_by_uid(uid)
    if grown is not None or record.material_of(obj) is None:
        return grown
    now = editing.current_look(obj)
    active = record.active_index(obj)
    for number, entry in sorted(enumerate(now.entries), key=lambda pair: pair[0] != active):
        layer = entry.layer
        is_meant = number == active or layer.is_generated
        if is_meant and layer.placement == "auto" and presets.is_automaton(layer.material):
            changed = now.with_layer(number, placement="grown")
            yield from editing.change(context, obj, changed, active, is_preview=True)
            return (yield from grown_layer(index.object_by_uid(uid)))
    return None


def prepare(context: Any, obj: Any, mode: str, material: str) -> Generator[Step, Any, BrushTarget]:
    """material: as a layer stores it. Graft adds a layer for it if it needs one."""
    uid = obj.session_uid
    if mode == "GRAFT":
        yield from check_material(context, obj, material)
    is_model = presets.facts_of(material).get("method") == "nca"
    obj = yield from with_look(context, obj, needs_base=mode != "MASK" and (mode != "GRAFT" or is_model))
    grown = yield from (made_to_grow(context, obj) if mode == "REGROW" else grown_layer(obj))
    obj = index.object_by_uid(uid)
    now = editing.current_look(obj)
    if mode == "GRAFT":
        return (yield from _for_grafting(context, obj, grown, material))
    if not now.layers:
        raise LichenError(f"{obj.name} has no layer that the brush could change. Add one, or choose Graft.")
    active = record.active_index(obj)
    if mode == "MASK":
        return BrushTarget(masks={active: 1})
    # A layer that Graft has added is chosen in the list, and the artist still means the pattern under it.
    means_other = active != grown and now.entries[active].layer.mask != "painted"
    if mode == "REMOVE" and (grown is None or means_other):
        is_base = now.entries[active].layer.is_generated and active == 0
        return BrushTarget(masks=_painted_above(now, active) if is_base else {active: -1})
    if mode == "REMOVE" and grown is not None:
        own = {grown: -1} if now.entries[grown].layer.is_masked else {}
        return BrushTarget(grown, _painted_above(now, min(grown, active - 1) if active != grown else grown) | own)
    if mode == "COMB" and (grown is None or means_other):
        return BrushTarget(combed=active)
    if grown is None:
        refuse_or_warn(obj)
    return BrushTarget(grown)


def can_graft(given: look.Look, grown: int | None, material: str) -> bool:
    """Whether an automaton would show, in its own colours, if it were grafted into a layer's cells."""
    if grown is None or not presets.is_automaton(material):
        return False
    layer = given.entries[grown].layer
    return layer.material == material or not (layer.colour or layer.tints)


def _for_grafting(context: Any, obj: Any, grown: int | None, material: str) -> Generator[Step, Any, BrushTarget]:
    uid = obj.session_uid
    now = editing.current_look(obj)
    if (
        grown is not None
        and can_graft(now, grown, material)
        and _reaches_everywhere(now, grown, record.active_index(obj))
    ):
        own = {grown: 1} if now.entries[grown].layer.is_masked else {}
        return BrushTarget(grown, _painted_above(now, grown) | own)
    painted = [
        n for n, each in enumerate(now.entries) if (each.layer.material, each.layer.mask) == (material, "painted")
    ]
    if not painted:
        painted = [len(now.entries)]
        changed = replace(now, layers=[*now.layers, look.Layer(material=material, mask="painted")])
        yield from editing.change(context, obj, changed, painted[0], is_preview=True)
    obj = index.object_by_uid(uid)
    record.activate(obj, painted[-1])
    is_grown = (yield from grown_layer(obj)) == painted[-1]
    masks = _painted_above(editing.current_look(index.object_by_uid(uid)), painted[-1]) | {painted[-1]: 1}
    return BrushTarget(painted[-1] if is_grown else None, masks)


def _reaches_everywhere(given: look.Look, grown: int, active: int) -> bool:
    """A layer that the artist has chosen is taken as it is."""
    entry = given.entries[grown]
    is_confined = any(each.names_faces for each in (*entry.groups, entry.layer))
    is_hidden = any(
        each.is_shown and each.layer.is_mostly_solid for each in given.entries[grown + 1 :] if not each.layer.is_group
    )
    return grown == active or not (is_confined or is_hidden)


def _painted_above(given: look.Look, lowest: int) -> dict[int, int]:
    """What was painted over a layer is erased where the brush goes, or it would hide the stroke."""
    above = range(lowest + 1, len(given.entries))
    return {n: -1 for n in above if given.entries[n].layer.mask == "painted" and given.entries[n].layer.dabs}
