"""Moving, removing and grouping a look's layers. Each returns the new look, and the index of the layer to choose."""

from collections.abc import Sequence
from dataclasses import replace

from ..bundle import LichenError, look

Arranged = tuple[look.Look, int]


def _siblings(given: look.Look, index: int) -> tuple[list[look.Layer], int]:
    """The list that a layer is in, and its place there."""
    entry = given.entries[index]
    return list(entry.groups[-1].layers if entry.groups else given.layers), entry.path[-1]


def _with_siblings(given: look.Look, index: int, layers: Sequence[look.Layer], *chosen: int) -> Arranged:
    above = given.entries[index].path[:-1]
    changed = given.with_layer(given.index_of(above), layers=layers) if above else replace(given, layers=list(layers))
    return changed, changed.index_of((*above, *chosen))


def with_content(given: look.Look, index: int, content: look.Layer) -> Arranged:
    """The layer keeps its faces and its mask."""
    layers, place = _siblings(given, index)
    old = layers[place]
    new = replace(old, material=content.material, layers=content.layers, name=content.name, wear=content.wear)
    if old.is_decal:  # it becomes a stencil, which shows the material in its own colour
        new = replace(new, name=old.name, wear=old.wear, colour=None)
    placement = "auto" if old.placement == "grown" else old.placement
    layers[place] = replace(new, from_blender=False, painting="", placement=placement, keep="", labels="none")
    return _with_siblings(given, index, layers, place)


def removed(given: look.Look, index: int) -> Arranged:
    changed = given.with_replaced(index, [])
    return changed, min(index, len(changed.entries) - 1)


def unpainted(given: look.Look, index: int) -> Arranged:
    follows_strokes = given.entries[index].layer.flow == "strokes"
    strokes = given.entries[index].layer.strokes if follows_strokes else ()
    return given.with_layer(index, dabs=(), tips=(), painting="", strokes=strokes), index


def moved_up(given: look.Look, index: int) -> Arranged:
    return _moved(given, index, 1)


def moved_down(given: look.Look, index: int) -> Arranged:
    return _moved(given, index, -1)


def _moved(given: look.Look, index: int, step: int) -> Arranged:
    layers, place = _siblings(given, index)
    layer = layers.pop(place)
    place = min(max(place + step, 0), len(layers))
    layers.insert(place, layer)
    return _with_siblings(given, index, layers, place)


def grouped(given: look.Look, index: int) -> Arranged:
    layers, place = _siblings(given, index)
    layer = layers[place]
    if place == 0:
        layers[0] = look.Layer(layers=[layer])
        return _with_siblings(given, index, layers, 0)
    below = layers[place - 1]
    group = (
        replace(below, layers=[*below.layers, layer])
        if below.is_group and not below.is_decal
        else look.Layer(layers=[below, layer])
    )
    layers[place - 1 : place + 1] = [group]
    return _with_siblings(given, index, layers, place - 1)


def ungrouped(given: look.Look, index: int) -> Arranged:
    """The layers that leave a group keep to its faces."""
    entry = given.entries[index]
    if entry.layer.is_group and not entry.layer.is_decal:
        layers, place = _siblings(given, index)
        layers[place : place + 1] = [_on_faces_of(entry.layer, each) for each in entry.layer.layers]
        return _with_siblings(given, index, layers, place)
    if not entry.groups:
        raise LichenError(f"{entry.label} is in no group.")
    group = entry.groups[-1]
    group_index = given.index_of(entry.path[:-1])
    layers, place = _siblings(given, group_index)
    staying = [each for number, each in enumerate(group.layers) if number != entry.path[-1]]
    new = [*([replace(group, layers=staying)] if staying else []), _on_faces_of(group, entry.layer)]
    layers[place : place + 1] = new
    return _with_siblings(given, group_index, layers, place + len(new) - 1)


def _on_faces_of(group: look.Layer, layer: look.Layer) -> look.Layer:
    if layer.names_faces:
        return layer
    return replace(layer, on=group.on, parts=group.parts, clicks=group.clicks, faces=group.faces, slots=group.slots)
