"""The settings of the graft brush and of the live texture. See docs/painting.md."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..bundle import options
from ..scene import relief
from .declaring import offered, property_for
from .properties import ModelChoice


def mode_property() -> Any:
    items = [
        ("GRAFT", "Graft", "Grow the material into what is there", 0),
        ("REMOVE", "Remove", "Give the surface back to the first material. Also Ctrl", 1),
        ("REGROW", "Regrow", "Erase the pattern, and let it heal", 2),
        ("COMB", "Comb", "Make the pattern hang, or flow, along the stroke", 3),
        ("MASK", "Mask", "Paint the mask of the layer that is chosen in the list. Ctrl erases", 4),
    ]
    return EnumProperty(name="Mode", items=items)


def falloff_property() -> Any:
    names = ("SMOOTH", "SPHERE", "LINEAR", "SHARP", "CONSTANT")
    return EnumProperty(name="Falloff", items=[(name, name.title(), "", number) for number, name in enumerate(names)])


def strength_property() -> Any:
    return FloatProperty(name="Strength", default=0.8, min=0, max=1, subtype="FACTOR")


class LichenBrush(ModelChoice, bpy.types.PropertyGroup):
    """On the scene."""

    offer = "materials"
    version: IntProperty(default=1)
    model: StringProperty(default="moss")
    mode: mode_property()
    size: IntProperty(name="Radius", default=50, min=2, max=1000, soft_max=300, subtype="PIXEL")
    strength: strength_property()
    falloff: falloff_property()
    use_pressure: BoolProperty(name="Pressure", description="A tablet's pressure sets the strength", default=True)
    symmetry: BoolProperty(name="X Symmetry", description="Also paint across the object's X axis")
    use_selection: BoolProperty(name="Selected Faces", description="Paint only on the selected faces")
    speed: IntProperty(
        name="Speed", description="Steps for each picture, playing or stepping", default=4, min=1, max=64
    )
    resolution: property_for(offered(options.TextureOptions)["resolution"], stored=True)
    orientation: FloatProperty(name="Orientation", description="Turns the whole pattern", subtype="ANGLE", step=500)
    attribute: StringProperty(name="Weights", description="A vertex group or an attribute")


def _show_relief(settings: Any, _context: Any) -> None:
    relief.apply(settings.id_data)


class LichenRelief(bpy.types.PropertyGroup):
    """On a mesh."""

    version: IntProperty(default=1)
    bumpiness: FloatProperty(name="Bumpiness", default=1, min=0, soft_max=3, update=_show_relief)
    displace: BoolProperty(
        name="Displace", description="Move the surface by the height, subdividing it if need be", update=_show_relief
    )
