"""The layers that a prompt's effects stand for: rust, moss, snow and the others in words.txt."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from lichen.base.look import AUTO, Layer, read_look
from lichen.library.catalogue import looks_folder

_ON_METAL = ("rust",)


def effect_layers(effects: Mapping[str, float], on_metal: bool) -> list[Layer]:
    """A group for each effect. on_metal: give those that lie on metal and paint alone, and not the others."""
    return [
        replace(_group(name), wear=round(min(0.5 * strength**0.7, 1.0), 2))
        for name, strength in effects.items()
        if strength and (name in _ON_METAL) == on_metal
    ]


def without_refused(layers: Sequence[Layer], effects: Mapping[str, float]) -> list[Layer]:
    """Take out a finish's own rust, dirt or mud where the prompt asks for none."""
    refused = [name for name, strength in effects.items() if not strength]
    return [
        layer
        for layer in layers
        if not layer.is_masked or not any(name in f"{layer.name} {layer.material}".lower() for name in refused)
    ]


@cache
def _group(name: str) -> Layer:
    return read_look(looks_folder() / AUTO / f"{name}.json", looks_folder()).as_group()
