"""The settings of patch synthesis, which the panel stores and the operator takes. See docs/patches.md."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty, StringProperty

from ..bundle import starting_points
from .properties import output_property, resolution_property, seed_property

_KINDS = [
    ("STOCHASTIC", "Stochastic", "Rock, sand, rust: no direction and no shapes to line up"),
    ("CELLULAR", "Cellular", "Pebbles, scales, leaves: shapes that should not be cut"),
    ("BRICKS", "Bricks", "Bricks, slates, planks, bark: rows or a grain that must run on"),
]
_PINS = [
    *((axis, f"World {axis}", f"The material's up follows {axis}") for axis in "ZYX"),
    ("STROKES", "Annotations", "The material's up follows strokes drawn on the surface with the Annotate tool"),
    ("NONE", "Free", "The smoothest directions"),
]
_BLENDS = [
    ("NONE", "None", "Hard borders between patches"),
    ("LINEAR", "Linear", "A cross-fade, which loses contrast"),
    ("HISTOGRAM", "Histogram", "A cross-fade that keeps the material's contrast and colours"),
    ("MIN", "Lowest", "The lowest patch shows, which keeps cracks whole"),
    ("MAX", "Highest", "The highest patch shows, which keeps stones whole"),
]
_TILING = [("AUTO", "Detect", "Look at the image's edges"), ("YES", "Yes", ""), ("NO", "No", "Stay inside the image")]
_VIEWS = [
    ("TEXTURE", "Texture", ""),
    ("PATCHES", "Patches", "A colour for each patch, striped along the material's rows"),
    ("DISTORTION", "Distortion", "White for none, red for a tenth"),
]


def _choice(name: str, items: list[tuple[str, str, str]], default: str, **options: Any) -> Any:
    numbered = [(*item, number) for number, item in enumerate(items)]
    return EnumProperty(name=name, items=numbered, default=default, **options)


def _start_from_kind(settings: Any, _context: Any) -> None:
    for name, value in starting_points.STARTING_POINTS[settings.kind.lower()].items():
        setattr(settings, name, value.upper() if isinstance(value, str) else value)


def declare(stored: bool) -> dict[str, Any]:
    """Only stored settings have hard bounds: Blender would clamp a script's value silently, where we refuse it."""

    def number(name: str, description: str, default: float, low: float, high: float, **options: Any) -> Any:
        bounds = {"min": low, "max": high} if stored else {}
        return FloatProperty(name=name, description=description, default=default, **bounds, **options)

    def angle(name: str, description: str, default: float, low: float, high: float) -> Any:
        return number(name, f"In degrees. {description}", default, low, high, precision=0, step=500)

    def path(name: str, description: str) -> Any:
        return StringProperty(name=name, description=description, subtype="FILE_PATH")

    return {
        "material": path("Texture Set", "A folder, a zip, or any one image of a set"),
        "kind": _choice("Kind", _KINDS, "BRICKS", **({"update": _start_from_kind} if stored else {})),
        "tile_size": number("Tile Size", "The material's width. 0 suits the largest mesh", 0, 0, 1e9, unit="LENGTH"),
        "seed": seed_property(**({"min": 0} if stored else {})),
        "output": output_property(nodes=True),
        "resolution": resolution_property() if stored else IntProperty(name="Resolution", default=2048),
        "view": _choice("Show", _VIEWS, "TEXTURE"),
        "patch_size": number("Patch Size", "A share of the material's width. 0 chooses one", 0, 0, 1, step=2),
        "overlap": number("Overlap", "A share of a patch's width", 0.25, 0.02, 0.6, subtype="FACTOR"),
        "feature_angle": angle("Feature Angle", "Patches end at edges that bend more", 50, 1, 180),
        "use_sharp": BoolProperty(name="Sharp Edges", description="Patches end at edges marked sharp", default=True),
        "symmetry": angle("Symmetry", "A turn that leaves the material alike: 360 for none, 0 for any", 360, 0, 360),
        "pin": _choice("Up", _PINS, "Z"),
        "rotation": angle("Rotation", "Turns the whole material anticlockwise", 0, -360, 360),
        "max_deviation": angle("Max Deviation", "Borders that would turn more become fault lines", 180, 1, 180),
        "use_seams": BoolProperty(name="Seams", description="The direction may break at marked seams", default=True),
        "match": BoolProperty(name="Match", description="Line up the content of overlapping patches", default=True),
        "snap": number("Snap", "How far a point may move, as a share of a patch", 0.1, 0.01, 0.3, subtype="FACTOR"),
        "tileable": _choice("Tileable", _TILING, "AUTO"),
        "mask": path("Mask", "An image that is black where the material must not be used"),
        "points": path("Points", "An image with a white dot on each point to line up. Empty finds corners"),
        "blend": _choice("Blend", _BLENDS, "HISTOGRAM"),
        "grace": number("Grace", "The softness of Lowest and Highest", 0.1, 0.01, 1, subtype="FACTOR"),
    }


class LichenPatchSettings(bpy.types.PropertyGroup):
    """The Patch Synthesis panel's settings, on the scene."""

    __annotations__ = declare(stored=True) | {
        "version": IntProperty(default=1),
        "source": _choice("Source", [("FILES", "Files", ""), ("MATERIAL", "Material", "")], "FILES"),
        "source_material": PointerProperty(name="Material", type=bpy.types.Material),
    }
