"""The looks of one layer that Generate Texture makes from a model, and Patch Synthesis from a texture set."""

from typing import Any

from ..options import ModelOptions, PatchOptions
from .layer import PATCH_KEYS, Layer
from .model import Look


def look_of_model(options: ModelOptions, **keys: Any) -> Look:
    """keys: the layer's others, such as the faces to keep."""
    layer = Layer(
        material=options.model,
        over_glass=True,
        feature_scale=options.feature_scale,
        flow=options.flow,
        flow_attribute=options.flow_attribute if options.flow == "attribute" else "",
        angle=options.orientation,
        from_zero=options.from_zero,
        steps=options.steps,
        **keys,
    )
    return Look([layer], name=layer.title)


def look_of_patches(options: PatchOptions, material: str, **keys: Any) -> Look:
    """keys: the layer's others, such as the selections to draw again."""
    given = {name: getattr(options, name, key.default) for name, key in PATCH_KEYS.items()}
    settings = {name: value for name, value in given.items() if value != PATCH_KEYS[name].default}
    layer = Layer(material=material, over_glass=True, cut_out=True, placement="patches", patches=settings, **keys)
    return Look([layer], name=layer.title)
