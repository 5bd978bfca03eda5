"""Blender's importers and exporters, set to change as little as they can."""

from dataclasses import dataclass, field
from typing import Any

import bpy

from ..bundle import LichenError


@dataclass(frozen=True)
class Format:
    """Operators and their options. output: what it becomes, if it cannot hold maps."""

    importer: str
    reading: dict[str, Any] = field(default_factory=dict)
    exporter: str = ""
    writing: dict[str, Any] = field(default_factory=dict)
    output: str | None = None


_GLTF_IN = {"disable_bone_shape": True}
_GLTF_OUT = dict.fromkeys(("export_cameras", "export_lights", "export_extras", "export_tangents"), True)
_USD_OUT = {"root_prim_path": "", "relative_paths": True, "export_animation": True, "convert_world_material": False}
_USD_IN = {"import_visible_only": False, "merge_parent_xform": True, "create_world_material": False}
# Maps are written beforehand, to a folder of the file's own: Blender's `textures` would be shared with its neighbours.
_USD = Format(
    "wm.usd_import", _USD_IN, "wm.usd_export", _USD_OUT | {"export_textures": False, "export_textures_mode": "KEEP"}
)
_FBX_OUT = {"add_leaf_bones": False, "use_custom_props": True}

FORMATS = {
    ".blend": Format("wm.open_mainfile", {"load_ui": False, "use_scripts": False}),
    ".fbx": Format(
        "import_scene.fbx",
        {"anim_offset": 0},
        "export_scene.fbx",
        _FBX_OUT | {"path_mode": "COPY", "embed_textures": True},
    ),
    ".glb": Format("import_scene.gltf", _GLTF_IN, "export_scene.gltf", _GLTF_OUT | {"export_format": "GLB"}),
    ".gltf": Format("import_scene.gltf", _GLTF_IN, "export_scene.gltf", _GLTF_OUT | {"export_format": "GLTF_SEPARATE"}),
    ".obj": Format(
        "wm.obj_import",
        {},
        "wm.obj_export",
        {"path_mode": "RELATIVE", "export_pbr_extensions": True, "export_colors": True},
    ),
    ".usd": _USD,
    ".usda": _USD,
    ".usdc": _USD,
    ".usdz": Format("wm.usd_import", _USD_IN, "wm.usd_export", _USD_OUT),
    ".ply": Format("wm.ply_import", output="glb"),
    ".stl": Format("wm.stl_import", output="glb"),
}


def call(name: str, **options: Any) -> None:
    """Run an operator, with those of the options that this version of Blender has."""
    group, _, member = name.partition(".")
    operator = getattr(getattr(bpy.ops, group), member)
    try:
        known = operator.get_rna_type().properties.keys()
    except KeyError:
        raise LichenError(f"this Blender was built without {name}. Use one from blender.org.") from None
    if operator(**{key: value for key, value in options.items() if key in known}) != {"FINISHED"}:
        raise LichenError("Blender gave no reason. Try it by hand.")


def fbx_smoothing() -> dict[str, str]:
    """Unreal warns of an FBX without smoothing data. Blender writes true groups from 4.5, and marks faces before."""
    kinds = bpy.ops.export_scene.fbx.get_rna_type().properties["mesh_smooth_type"].enum_items.keys()
    return {"mesh_smooth_type": "SMOOTH_GROUP" if "SMOOTH_GROUP" in kinds else "FACE"}
