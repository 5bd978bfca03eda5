"""The codes of phrases: Lichen's own come with it, and any others need the text tower."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from lichen.compute.arrays import Array, unit
from lichen.library.catalogue import looks_folder
from lichen.library.model_file import ModelFile, read_model, write_model
from lichen.vision.store import REPOSITORY, text_tower
from lichen.vision.transformer import SCALES, quantised


def codes_file() -> Path:
    return looks_folder() / "phrases.safetensors"


@cache
def bundled_codes() -> dict[str, Array]:
    """The (width,) code of each phrase that `python -m tools.phrase_codes` has stored."""
    model = read_model(codes_file())
    codes = unit(model.tensors["codes"] * model.tensors["codes" + SCALES])
    return dict(zip(model.config["phrases"], codes, strict=True))


def phrase_codes(phrases: Sequence[str]) -> Array | None:
    """Find (phrases, width) codes with a length of 1, or None if any needs the text tower and that is not installed."""
    codes = bundled_codes()
    if others := [phrase for phrase in dict.fromkeys(phrases) if phrase not in codes]:
        tower = text_tower()
        if tower is None:
            return None
        codes = codes | dict(zip(others, tower.encode(others), strict=True))
    return np.array([codes[phrase] for phrase in phrases])


def write_codes(path: Path, codes: dict[str, Array]) -> None:
    tensors = quantised("codes", np.array(list(codes.values())))
    credit = f"Computed by the text tower of {REPOSITORY} (Google, Apache License 2.0)."
    recipe = "python -m tools.phrase_codes"
    write_model(path, ModelFile("phrases", {"phrases": list(codes)}, tensors, credit=credit, recipe=recipe))
