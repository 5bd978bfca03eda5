"""A look as JSON, with a line for each layer and only the keys that differ from their defaults."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..schema import table
from .layer import Layer, is_path
from .model import Look
from .parsing import FORMAT, VERSION


def to_json(look: Look, folder: Path | None = None) -> str:
    """folder: paths become relative to it."""
    if folder is not None:
        look = look.with_materials(lambda material: _relative(material, folder))
        look = look.with_pattern_files(lambda pattern: _relative(pattern, folder))
        look = look.with_decal_files(lambda path: _relative(path, folder))
    head: dict[str, Any] = {"format": FORMAT, "version": VERSION, "name": look.name, "wear": look.wear}
    if look.object_wear:
        head["object_wear"] = dict(look.object_wear)
    return _with_layers(head, look.layers, "") + "\n"


def _relative(material: str, folder: Path) -> str:
    if not is_path(material) or Path(material).drive != folder.absolute().drive:
        return material
    path = Path(os.path.relpath(material, folder)).as_posix()
    return path if is_path(path) else f"./{path}"


def _with_layers(keys: dict[str, Any], layers: Sequence[Layer], indent: str) -> str:
    """A JSON object whose last key is a list of layers."""
    opening = json.dumps(keys)[:-1] + (", " if keys else "")
    lines = ",\n".join(f"{indent}  {_layer(layer, indent + '  ')}" for layer in layers)
    return f'{opening}"layers": [\n{lines}\n{indent}]}}'


def _layer(layer: Layer, indent: str) -> str:
    known = table(Layer)
    keys = {name: value for name, value in vars(layer).items() if name != "layers" and value != known[name].default}
    return _with_layers(keys, layer.layers, indent) if layer.is_group else json.dumps(keys)
