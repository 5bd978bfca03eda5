"""The panel's list of layers. Its rows store nothing: they read and write the look's JSON."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatVectorProperty, IntProperty, StringProperty

from ..bundle import LichenError, errors, look, options, schema
from ..looks import record
from ..looks.updating import UPDATER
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
)
_OVERRIDES = {"colour": "#808080", "roughness": 0.5, "metallic": 1.0}  # and what each starts from


def _object(settings: Any) -> Any:
    active = bpy.context.view_layer.objects.active
    return next(obj for obj in (active, *bpy.data.objects) if obj is not None and obj.data == settings.id_data)


def _look(settings: Any) -> look.Look:
    with suppress(LichenError):
        if (material := record.material_of(_object(settings))) is not None:
            return record.look_of(material)
    return look.Look([])


def layer_of(row: Any) -> look.Layer:
    layers = _look(row).layers
    return layers[row.index] if row.index < len(layers) else look.Layer(material="?")


def _change(row: Any, **changes: Any) -> None:
    try:
        UPDATER.edit(_object(row), _look(row).with_layer(row.index, **changes))
    except errors.InputError as error:
        STATUS.owner, STATUS.notes = "lichen.look", [("ERROR", str(error))]


def _view(name: str, **changes: Any) -> Any:
    key, names = _KEYS[name], [choice.name for choice in _KEYS[name].choices]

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


class LichenLayerRow(bpy.types.PropertyGroup):
    __annotations__ = {
        **{name: _view(name) for name in (*_PLAIN, "grain", "roughness", "metallic")},
        **{f"use_{name}": _switch(name) for name in _OVERRIDES},
        "index": IntProperty(),
        "title": StringProperty(
            name="Name", get=lambda row: layer_of(row).title, set=lambda row, name: _change(row, name=name)
        ),
        "on": StringProperty(
            name="On",
            description="Names of material slots or objects, with commas between them. * matches anything",
            get=lambda row: ", ".join(layer_of(row).on or layer_of(row).slots),
            set=lambda row, text: _change(row, on=[each.strip() for each in text.split(",") if each.strip()], slots=()),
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
        set=lambda layers, wear: UPDATER.edit(_object(layers), replace(_look(layers), wear=round(wear, 5))),
    )
