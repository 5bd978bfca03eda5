"""Wear that the artist has keyframed."""

from typing import Any

import bpy

_PATH = "lichen_layers.wear"


def wear_curve(mesh: Any) -> Any:
    """The F-curve of a mesh's Wear, or None."""
    animation = mesh.animation_data
    action = animation and animation.action
    if action is None:
        return None
    if getattr(action, "layers", None):  # from Blender 4.4
        bags = (strip.channelbag(animation.action_slot) for layer in action.layers for strip in layer.strips)
        curves = [curve for bag in bags if bag is not None for curve in bag.fcurves]
    else:
        curves = list(getattr(action, "fcurves", ()))
    return next((curve for curve in curves if curve.data_path == _PATH and not curve.mute), None)


def wear_at(curve: Any, frame: float) -> float:
    return round(min(max(float(curve.evaluate(frame)), 0.0), 1.0), 5)


def is_played_back(mesh: Any, wear: float) -> bool:
    """Whether Blender sets the value itself, while it evaluates the scene and nothing may be changed."""
    if mesh.is_evaluated:
        return True
    curve = wear_curve(mesh)
    return curve is not None and abs(wear_at(curve, bpy.context.scene.frame_current_final) - wear) < 2e-5
