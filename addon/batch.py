"""Texture files without the UI: `blender -b --python addon/batch.py -- PATH... -o DIR --model NAME`."""

import importlib
import importlib.util
import sys
from pathlib import Path

import bpy


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--child-of"]:
        return int(importlib.import_module(f"{_package(arguments[1])}.cli.child").main())
    return int(importlib.import_module(f"{_package()}.cli.command").main(arguments))


def _package(installed: str = "") -> str:
    """The add-on, if Blender has it enabled. Otherwise register the one that this script is part of."""
    if installed.startswith("bl_ext.") and not hasattr(bpy.types.Scene, "lichen"):
        bpy.ops.preferences.addon_enable(module=installed)
    if hasattr(bpy.types.Scene, "lichen"):
        return str(bpy.types.LICHEN_OT_generate.__module__).removesuffix(".operators.generate")
    spec = importlib.util.spec_from_file_location("lichen_addon", Path(__file__).resolve().with_name("__init__.py"))
    assert spec is not None
    assert spec.loader is not None
    addon = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(addon)
    addon.register()
    return spec.name


if __name__ == "__main__":
    sys.exit(main(sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else []))
