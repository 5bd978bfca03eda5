"""The strokes of the Annotate tool, which can give a material its direction."""

from typing import Any

import bpy
import numpy as np

from ..bundle import LichenError
from .geometry import Array


def strokes_from(origin: Any, metres: float) -> list[list[float]]:
    """The segments as a layer holds them: each one's two ends, in metres from a point in the world."""
    segments = stroke_segments(bpy.context.scene)
    if not np.ptp(segments, axis=1).any():
        raise LichenError("There are no annotations. Draw a stroke with its Placement set to Surface.")
    return list(((segments - np.array(origin)) * metres).reshape(-1, 6).round(6).tolist())


def stroke_segments(scene: Any) -> Array:
    """(segments, 2, 3) ends in world space, from the visible layers."""
    annotation = scene.annotation if hasattr(scene, "annotation") else scene.grease_pencil
    frames = [layer.active_frame for layer in getattr(annotation, "layers", ()) if not layer.annotation_hide]
    segments = [np.empty((0, 2, 3))]
    for stroke in (stroke for frame in frames if frame is not None for stroke in frame.strokes):
        points = np.array([point.co for point in stroke.points]).reshape(-1, 3)
        segments.append(np.stack([points[:-1], points[1:]], axis=1))
    return np.concatenate(segments)
