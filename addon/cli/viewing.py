"""Showing a batch's objects for a while."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy


@contextmanager
def in_view(objects: list[Any]) -> Iterator[None]:
    """Blender works out where an object is, and what its modifiers make, only while a view layer shows it."""
    collection = bpy.data.collections.new("Lichen")
    hidden = [obj for obj in objects if obj.hide_viewport]
    bpy.context.scene.collection.children.link(collection)
    for obj in objects:
        collection.objects.link(obj)
        obj.hide_viewport = False
    bpy.context.view_layer.update()
    yield
    bpy.data.collections.remove(collection)
    for obj in hidden:
        obj.hide_viewport = True
