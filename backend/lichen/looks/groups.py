"""What a group hands down to its layers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lichen.base.limits import MAX_SEED
from lichen.base.look import Layer

_MAIN = "Main"


def layers_of(group: Layer) -> list[Layer]:
    """Return a group's layers with its keys applied.

    Its seed and angle add to theirs, and its relief multiplies theirs. Its grain, strokes and placement stand where
    they have none. Its colour, tints, roughness, metal and size go to its main layer.
    """
    layers = [_inheriting(layer, group) for layer in group.layers]
    main = _main_index(layers)
    if main is None:
        return layers
    if group.colour is not None:
        layers = [_following(layer, layers[main], group) for layer in layers]
    given = {name: getattr(group, name) for name in ("colour", "tints", "roughness", "metallic", "size")}
    layers[main] = replace(layers[main], **{name: value for name, value in given.items() if value not in (None, ())})
    return layers


def _inheriting(layer: Layer, group: Layer) -> Layer:
    changes: dict[str, Any] = {
        "seed": (layer.seed + group.seed) % (MAX_SEED + 1),
        "angle": (layer.angle + group.angle) % 360 if group.angle else layer.angle,
        "relief": min(layer.relief * group.relief, 10.0),
        "grain": layer.grain or group.grain,
        "strokes": layer.strokes or group.strokes,
    }
    if layer.placement == "auto" and group.placement != "grown":  # few of a look's materials can grow
        changes["placement"] = group.placement
    changes = {name: value for name, value in changes.items() if value != getattr(layer, name)}
    return replace(layer, **changes) if changes else layer


def _main_index(layers: Sequence[Layer]) -> int | None:
    """The layer that is called Main, or else the highest one that covers most of what is below it."""
    named = [index for index, layer in enumerate(layers) if layer.name == _MAIN]
    covering = [index for index, layer in enumerate(layers) if layer.is_mostly_solid and not layer.hidden]
    return max(named or covering, default=None)


def _following(layer: Layer, main: Layer, group: Layer) -> Layer:
    """A layer such as Main Faded keeps its ratio to the main layer's colour."""
    if not layer.name.startswith(f"{_MAIN} ") or layer.rgb is None or main.rgb is None:
        return layer
    ratio = (np.mean(layer.rgb) + 0.02) / (np.mean(main.rgb) + 0.02)
    colour = (255 * ratio * np.array(group.rgb)).clip(0, 240).round().astype(np.uint8)
    return replace(layer, colour=f"#{colour.tobytes().hex()}")
