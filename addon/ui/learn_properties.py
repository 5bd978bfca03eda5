"""What the Learn panels store, and their operators take."""

from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty, StringProperty

from ..bundle import options
from .declaring import offered, path_property, property_for


def declare() -> dict[str, Any]:
    """An unfinished run is known by these in this order, so new ones go last."""
    table = offered(options.NcaTraining)
    return {
        "material": path_property(name="Image", description="A photo, or a texture set"),
        "prompt": property_for(table["prompt"], stored=False),
        "title": StringProperty(name="Name", description="Its name in your library. Empty takes the image's"),
        "minutes": _minutes(5),
        **{name: property_for(table[name], stored=False) for name in ("cells_across", "regularity", "motion", "clip")},
    }


def declare_for_object() -> dict[str, Any]:
    return {
        "title": StringProperty(name="Name", description="Its name in your library. Empty takes the object's"),
        "minutes": _minutes(20),
        "labels": property_for(offered(options.ModelSceneOptions)["labels"], stored=False),
    }


def _minutes(default: float) -> Any:
    option = offered(options.TrainingOptions)["minutes"]
    return property_for(
        option, stored=False, default=default, description="The time to train for", step=100, precision=1
    )


class LichenObjectSettings(bpy.types.PropertyGroup):
    """On the scene."""

    __annotations__ = declare_for_object() | {"version": IntProperty(default=1)}


class LichenLearnSettings(bpy.types.PropertyGroup):
    """On the scene."""

    __annotations__ = declare() | {
        "version": IntProperty(default=1),
        "source": EnumProperty(name="From", items=[("IMAGE", "Image", "", 0), ("PROMPT", "Prompt", "", 1)]),
    }
