"""How a new layer's mask suits its material: dust is soft, snow is thick, and rust has the shapes of rust."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..kinds import kind_of, words_of
from .layer import Layer

_POWDER = {"softness": 0.95, "opacity": 0.6, "thickness": 0.0, "relief": 0.3, "show_through": 0.85}
_BY_WORD: dict[str, dict[str, Any]] = {
    "dust": _POWDER,
    "soot": _POWDER,
    "dirt": _POWDER,
    "snow": {"softness": 0.1, "thickness": 0.006},
    "moss": {"softness": 0.2, "thickness": 0.002, "pattern": "rosettes"},
    "lichen": {"softness": 0.05, "thickness": 0.0005, "pattern": "rosettes"},
    "rust": {"softness": 0.1, "pattern": "rust_spots"},
    "rusty": {"softness": 0.1, "pattern": "rust_spots"},
    "paint": {"pattern": "flakes", "show_through": 0.3},
}
_BY_KIND: dict[str, dict[str, Any]] = {"ground": {"softness": 0.45}, "fabric": {"softness": 0.8, "thickness": 0.0}}


def suited(layer: Layer, kind: str = "") -> Layer:
    """Give a new masked layer the settings that its material wants. kind: the material's, if that is known."""
    if layer.mask == "none" or not layer.material:
        return layer
    name = Path(layer.material).stem
    by_word = next((_BY_WORD[word] for word in words_of(name) if word in _BY_WORD), None)
    keys = dict(by_word or _BY_KIND.get(kind or kind_of(name), {}))
    if layer.mask in ("streaks", "scratches", "painted"):  # their shapes are their own
        keys.pop("pattern", None)
    return replace(layer, **keys)
