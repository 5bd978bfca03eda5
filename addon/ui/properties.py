"""What Lichen stores in a .blend. See docs/formats.md."""

from typing import Any

import bpy
from bpy.props import CollectionProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty, StringProperty

from ..bundle import limits
from . import presets

DATA_VERSION = 1


def output_property(nodes: bool = False) -> Any:
    items = [
        ("BAKE", "Baked Maps", "Images in a Principled material, packed into the file", 0),
        ("ATTRIBUTE", "Attributes", "Colours on the vertices, for dense meshes", 1),
        ("NODES", "Nodes", "A copy of the object that samples the original images, sharp at any zoom", 2),
    ]
    return EnumProperty(name="Output", items=items if nodes else items[:2])


def resolution_property() -> Any:
    items = [(str(side), f"{side} px", "", side) for side in (512, 1024, 2048, 4096, 8192)]
    return EnumProperty(name="Resolution", items=items, default="2048")


def feature_scale_property(**bounds: float) -> Any:
    description = "The size of the pattern. At 1 it suits the largest selected object"
    return FloatProperty(
        name="Feature Scale", description=description, default=1, soft_min=0.4, soft_max=4, step=5, **bounds
    )


def seed_property(**bounds: int) -> Any:
    return IntProperty(name="Seed", description="Another seed grows another arrangement", **bounds)


def _presets(settings: Any, _context: Any) -> list[presets.Item]:
    return presets.items() if isinstance(settings, LichenSettings) else presets.graftable()


def _preset_number(settings: Any) -> int:
    return next((item[4] for item in presets.items() if item[0] == settings.model), 0)


def _choose_preset(settings: Any, number: int) -> None:
    settings.model = presets.items()[number][0]


def flow_property() -> Any:
    items = [(name.upper(), name.title(), "", number) for number, name in enumerate(limits.FLOWS)]
    return EnumProperty(name="Flow", description="The way that the pattern hangs, and a moving one flows", items=items)


def labels_property() -> Any:
    items = [
        ("NONE", "None", "The whole object is one region", 0),
        ("MATERIALS", "Materials", "Each material's name labels its faces", 1),
        ("GROUPS", "Vertex Groups", "Each vertex group's name labels the faces that it weighs most on", 2),
    ]
    return EnumProperty(name="Labels", items=items)


def sampling_properties(bounded: bool) -> dict[str, Any]:
    """For diffusion and field models."""

    def up_to(most: int) -> dict[str, int]:
        return {"min": 1, "max": most} if bounded else {}

    selection = [
        ("IGNORE", "Generate All", "Whatever is selected", 0),
        ("KEEP", "Keep Selected", "Keep the colours of the selected faces, and generate the rest to suit", 1),
        ("REPLACE", "Replace Selected", "Generate the selected faces to suit the rest, whose colours are kept", 2),
    ]
    steps = "Of denoising. 1000 is the papers' way, and slow"
    variations = "Each one after the first goes on a copy beside the object, with the next seed"
    return {
        "steps": IntProperty(name="Steps", description=steps, default=limits.DEFAULT_STEPS, **up_to(limits.MAX_STEPS)),
        "variations": IntProperty(name="Variations", description=variations, default=1, **up_to(limits.MAX_VARIATIONS)),
        "faces": EnumProperty(name="Faces", items=selection),
        "labels": labels_property(),
    }


def settings_for(model: str) -> list[str]:
    """The panel's settings that a model has a use for."""
    facts = presets.facts_of(model)
    names = {
        "diffusion": ["seed", "variations", "steps", "faces"],
        "field": ["feature_scale", "seed", "variations", "steps", "faces"],
    }.get(facts.get("method", ""), ["feature_scale", "seed", "flow"])
    return names + ["labels"] * bool(facts.get("labels"))


class ModelChoice:
    """A grid of models. The name, `model`, is what is stored, as a place in the grid changes when models are added."""

    preset: EnumProperty(name="Material", items=_presets, get=_preset_number, set=_choose_preset)
    model_file: StringProperty(name="Model File", description="A model made by lichen train", subtype="FILE_PATH")

    def chosen_model(self: Any) -> str:
        return str(self.model_file if self.model == presets.CUSTOM else self.model)


class LichenSettings(ModelChoice, bpy.types.PropertyGroup):
    """The panel's settings, on the scene."""

    version: IntProperty(default=1)
    model: StringProperty(default="pebbles")
    feature_scale: feature_scale_property(min=limits.MIN_FEATURE_SCALE, max=limits.MAX_FEATURE_SCALE)
    seed: seed_property(min=0)
    flow: flow_property()
    output: output_property()
    resolution: resolution_property()
    __annotations__ |= sampling_properties(bounded=True)


class LichenDisplaced(bpy.types.PropertyGroup):
    """A material that the artist had linked to the object, in a slot where ours is now."""

    slot: IntProperty()
    link: StringProperty(default="OBJECT")
    material: PointerProperty(type=bpy.types.Material)


class LichenRecord(bpy.types.PropertyGroup):
    """What to give back to an object when its texture is removed. original: the one that a copy stands in for."""

    version: IntProperty(default=1)
    displaced: CollectionProperty(type=LichenDisplaced)
    original: PointerProperty(type=bpy.types.Object)
