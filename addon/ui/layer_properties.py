"""The panel's list of layers. Its rows store nothing: they read and write the look's JSON."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatVectorProperty, IntProperty, StringProperty

from ..bundle import LichenError, limits, look, options, schema
from ..looks import keyframes, owning, record
from ..looks.updating import PANEL, UPDATER
from . import presets
from .declaring import offered, property_for
from .status import STATUS

_KEYS = schema.table(look.Layer)
_PLAIN = (
    "mask",
    "amount",
    "width",
    "invert",
    "softness",
    "opacity",
    "relief",
    "show_through",
    "size",
    "seed",
    "hidden",
    "locked",
    "group",
    "placement",
    "angle",
    "wear",
    "cut_out",
    "transmission",
    "pattern_size",
    "runs_from",
)
_OVERRIDES = {"colour": "#808080", "roughness": 0.5, "metallic": 1.0}  # and what each starts from


def _object(settings: Any) -> Any:
    mesh = settings.id_data.original
    active = bpy.context.view_layer.objects.active
    if active is not None and active.data == mesh:
        return active
    return next(obj for obj in bpy.data.objects if obj.data == mesh)


def _look(settings: Any) -> look.Look:
    with suppress(LichenError):
        if (material := record.material_of(_object(settings))) is not None:
            return record.look_of(material)
    return look.Look([])


def layer_of(row: Any) -> look.Layer:
    entries = _look(row).entries
    return entries[row.index].layer if row.index < len(entries) else look.Layer(material="?")


def depth_of(row: Any) -> int:
    """How many groups a row's layer lies in."""
    entries = _look(row).entries
    return len(entries[row.index].groups) if row.index < len(entries) else 0


def _edit(settings: Any, change: Callable[[look.Look], look.Look]) -> None:
    obj = _object(settings)
    try:
        UPDATER.edit(obj, change(record.look_of(owning.own_material(obj)[0])))
    except LichenError as error:
        STATUS.tell(PANEL, [("ERROR", str(error))])


def _change(row: Any, **changes: Any) -> None:
    _edit(row, lambda now: now.with_layer(row.index, **changes))


def _set_names(row: Any, text: str) -> None:
    """A comma parts two names, unless it is part of one."""
    known = {each.name for each in (*bpy.data.objects, *bpy.data.materials) if "," in each.name}
    pieces = text.split(",")
    names = []
    while pieces:
        count = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]).strip() in known), 1)
        names.append(",".join(pieces[:count]).strip())
        del pieces[:count]
    _change(row, on=[name for name in names if name], slots=(), nowhere=False)


def _object_wear(layers: Any) -> float:
    name = _object(layers).name
    wears = _look(layers).object_wear
    return next((wears[pattern] for pattern in reversed(list(wears)) if look.matching(pattern, [name])[0]), 0.5)


def _set_object_wear(layers: Any, wear: float) -> None:
    name = _object(layers).name

    def change(now: look.Look) -> look.Look:
        others = {pattern: value for pattern, value in now.object_wear.items() if pattern != name}
        return replace(now, object_wear=others | {name: round(wear, 5)})

    _edit(layers, change)


def _resolution(layers: Any) -> int:
    material = record.material_of(_object(layers))
    return 0 if material is None else record.settings_of(material).resolution


def _set_resolution(layers: Any, side: int) -> None:
    obj = _object(layers)
    try:
        UPDATER.edit_settings(obj, replace(record.settings_of(owning.own_material(obj)[0]), resolution=side))
    except LichenError as error:
        STATUS.tell(PANEL, [("ERROR", str(error))])


def _view(name: str, **changes: Any) -> Any:
    key = _KEYS[name]
    names = [choice.name for choice in _KEYS[name].choices]

    def read(row: Any) -> Any:
        value = getattr(layer_of(row), name)
        return names.index(value or names[0]) if names else key.kind() if value is None else value

    def write(row: Any, value: Any) -> None:
        value = names[value] if names else round(value, 5) if key.kind is float else value
        _change(row, **{name: None if key.positive and not value else value})

    return property_for(replace(key, shown=names[0] if names else None), stored=True, get=read, set=write, **changes)


def _switch(name: str) -> Any:
    return BoolProperty(
        name=f"Set the {name.title()}",
        get=lambda row: getattr(layer_of(row), name) is not None,
        set=lambda row, on: _change(row, **{name: _OVERRIDES[name] if on else None}),
    )


def _set_colour(row: Any, colour: Any) -> None:
    _change(row, colour="#" + bytes(round(255 * min(max(channel, 0), 1)) for channel in colour).hex())


def _terms(name: str) -> Any:
    def write(row: Any, text: str) -> None:
        _change(row, **{name: [term.strip() for term in text.split(",") if term.strip()]})

    def search(_row: Any, _context: Any, text: str) -> list[str]:
        before, comma, _ = text.rpartition(",")
        return [f"{before}{comma} {cause}".strip() for cause in look.CAUSE_NAMES]

    def read(row: Any) -> str:
        return ", ".join(getattr(layer_of(row), name))

    return StringProperty(name=name.title(), description=_KEYS[name].help, get=read, set=write, search=search)


def _set_pattern(row: Any, text: str) -> None:
    _change(row, pattern=presets.pattern_for_layer(text.strip()))


def _set_wear(layers: Any, wear: float) -> None:
    if not keyframes.is_played_back(layers.id_data, wear):
        _edit(layers, lambda now: replace(now, wear=round(wear, 5)))


class LichenLayerRow(bpy.types.PropertyGroup):
    __annotations__ = {
        **{name: _view(name) for name in (*_PLAIN, "grain", "roughness", "metallic")},
        **{f"use_{name}": _switch(name) for name in _OVERRIDES},
        **{name: _terms(name) for name in look.MASK_TERMS},
        "pattern": StringProperty(
            name="Pattern",
            description=_KEYS["pattern"].help,
            get=lambda row: presets.pattern_title(layer_of(row).pattern),
            set=_set_pattern,
            search=lambda _row, _context, _text: list(presets.pattern_files()),
        ),
        "index": IntProperty(),
        "title": StringProperty(
            name="Name", get=lambda row: layer_of(row).title, set=lambda row, name: _change(row, name=name)
        ),
        "on": StringProperty(
            name="On",
            description="Names of material slots or objects, with commas between them. * matches anything",
            get=lambda row: ", ".join(layer_of(row).on or layer_of(row).slots),
            set=_set_names,
        ),
        "colour": FloatVectorProperty(
            name="Colour",
            description=_KEYS["colour"].help,
            subtype="COLOR_GAMMA",
            min=0,
            max=1,
            get=lambda row: layer_of(row).rgb or (0.5, 0.5, 0.5),
            set=_set_colour,
        ),
    }


class LichenLayers(bpy.types.PropertyGroup):
    """On a mesh."""

    rows: CollectionProperty(type=LichenLayerRow)
    active: IntProperty(name="Layer")
    wear: property_for(
        offered(options.ModelOptions)["wear"],
        stored=True,
        description="Scales all of the look's masks",
        get=lambda layers: _look(layers).wear,
        set=_set_wear,
    )
    object_wear: property_for(
        offered(options.ModelOptions)["wear"],
        stored=True,
        name="This Object",
        description="Scales the masks on this object alone",
        get=_object_wear,
        set=_set_object_wear,
    )
    resolution: IntProperty(
        name="Resolution",
        description="Of the baked maps. The layers stay",
        subtype="PIXEL",
        min=limits.MIN_RESOLUTION,
        max=limits.MAX_RESOLUTION,
        get=_resolution,
        set=_set_resolution,
    )
