"""What Lichen stores in a .blend. See docs/formats.md."""

import math
from typing import Any

import bpy
from bpy.props import CollectionProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from ..bundle import methods, options
from . import presets
from .declaring import declare, offered, path_property, property_for

DATA_VERSION = 2
_SOURCES = (
    ("LOOK", "Look", "A finished surface: materials in layers, with wear", 0),
    ("MATERIAL", "Material", "One material at its true size, with its grain along each part", 1),
    ("GROW", "Grow", "A pattern that grows over the whole surface, without seams", 2),
)


def _presets(settings: Any, _context: Any) -> list[presets.Item]:
    return presets.look_items() if isinstance(settings, LichenLookChoice) else presets.items()


def _preset_number(settings: Any) -> int:
    return next((item[4] for item in _presets(settings, None) if item[0] == settings.model), 0)


def _choose_preset(settings: Any, number: int) -> None:
    settings.model = _presets(settings, None)[number][0]


def settings_for(model: str) -> list[str]:
    """The panel's settings that a model has a use for."""
    facts = presets.facts_of(model)
    method = methods.METHODS.get(facts.get("method", ""), methods.METHODS["nca"])
    return [*method.options, *["labels"] * bool(facts.get("labels"))]


def _orientation(settings: Any) -> float:
    return math.degrees(settings.id_data.lichen_brush.orientation)


def _orient(settings: Any, degrees: float) -> None:
    settings.id_data.lichen_brush.orientation = math.radians(degrees)


class ModelChoice:
    """A grid of models. The name, `model`, is what is stored, as a place in the grid changes when models are added."""

    preset: EnumProperty(name="Material", items=_presets, get=_preset_number, set=_choose_preset)
    model_file: path_property(name="Model File", description="A model made by lichen train")

    def chosen_model(self: Any) -> str:
        return str(self.model_file if self.model == presets.CUSTOM else self.model)


class LichenMaterialChoice(ModelChoice, bpy.types.PropertyGroup):
    """The material for new layers."""

    model: StringProperty(default="oak")
    model_file: StringProperty(name="File", description="A model, or any image of a texture set", subtype="FILE_PATH")


class LichenLookChoice(ModelChoice, bpy.types.PropertyGroup):
    model: StringProperty(default="worn_oak")
    model_file: StringProperty(name="Look File", subtype="FILE_PATH")


def _source(settings: Any) -> int:
    """A scene in which a pattern was set up, by a script or before there were looks, goes on growing it."""
    grown = any(map(settings.is_property_set, ("model", "model_file", "feature_scale", "flow", "faces", "steps")))
    return int(settings.chosen_source if settings.chosen_source >= 0 else 2 * grown)


def _choose_source(settings: Any, number: int) -> None:
    settings.chosen_source = number


class LichenSettings(ModelChoice, bpy.types.PropertyGroup):
    """The panel's settings, on the scene."""

    __annotations__ = declare(
        options.ModelSceneOptions, True, offered(options.ModelSceneOptions).keys() - {"look", "wear"}
    ) | {
        "model": property_for(
            offered(options.ModelOptions)["model"], True, update=lambda own, _: _choose_source(own, 2)
        ),
        "chosen_source": IntProperty(default=-1),
        "source": EnumProperty(name="Source", items=_SOURCES, get=_source, set=_choose_source),
        "version": IntProperty(default=1),
        # Generate Texture and the live texture share one, which is stored with the brush.
        "orientation": property_for(
            offered(options.PatternOptions)["orientation"], True, get=_orientation, set=_orient
        ),
    }


class LichenDisplaced(bpy.types.PropertyGroup):
    """A material that the artist had linked to the object, in a slot where ours is now. key: its faces'."""

    slot: IntProperty()
    key: IntProperty()
    link: StringProperty(default="OBJECT")
    material: PointerProperty(type=bpy.types.Material)


class LichenRecord(bpy.types.PropertyGroup):
    """What to give back to an object when its texture is removed. original: the one that a copy stands in for."""

    version: IntProperty(default=1)
    displaced: CollectionProperty(type=LichenDisplaced)
    original: PointerProperty(type=bpy.types.Object)
