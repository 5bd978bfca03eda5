"""Wear patterns: the order in which the texels of a real surface decayed. Each is a model file of the method "wear"."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from lichen.base.errors import InputError
from lichen.base.look import is_path
from lichen.compute.arrays import Array
from lichen.library.catalogue import SUFFIX, models_folder
from lichen.library.model_file import Facts, ModelFile, read_model

METHOD = "wear"
RANGE = 3.2  # standard deviations, either way
_VERSION = 1
_LEVELS = 127  # that the range is stored in; finer ones would only store the photo's noise


@dataclass(frozen=True)
class WearPattern:
    """order: (rows, columns) that tile, top row first, in standard deviations. The highest decayed first.

    size: its true width in metres. follows: "any", "down" if it hangs, or "grain" if its rows run along the grain.
    """

    order: Array
    size: float
    follows: str

    def to_file(self) -> ModelFile:
        levels = np.round((self.order.clip(-RANGE, RANGE) / RANGE + 1) / 2 * _LEVELS).astype(np.uint8)
        png = io.BytesIO()
        Image.fromarray(levels).save(png, "PNG", optimize=True)
        tensors = {"order.png": np.frombuffer(png.getvalue(), np.uint8)}
        return ModelFile(METHOD, {"version": _VERSION, "follows": self.follows}, tensors, facts=Facts(size=self.size))


def bundled_patterns() -> dict[str, Path]:
    return {path.stem: path for path in sorted((models_folder() / "wear").glob(f"*{SUFFIX}"))}


def find_pattern(name: str) -> Path:
    """Find the file for a bundled pattern's name, or for a path."""
    bundled = bundled_patterns()
    if name.lower() in bundled:
        return bundled[name.lower()]
    if not is_path(name):
        raise InputError(f"There is no pattern called {name!r}. Choose one of {', '.join(bundled)}, or a file.")
    if not Path(name).is_file():
        raise InputError(f"The pattern {name} does not exist. Check the path.")
    return Path(name)


def read_pattern(path: Path) -> WearPattern:
    model = read_model(path)
    if model.method != METHOD:
        raise InputError(f"{path} is a model, and not a wear pattern. Choose a file made by `lichen train wear`.")
    try:
        if model.config["version"] > _VERSION:
            raise InputError(f"{path} was made by a newer Lichen. Update Lichen.")
        with Image.open(io.BytesIO(model.tensors["order.png"].tobytes()), formats=["PNG"]) as image:
            levels = np.asarray(image.convert("L"), np.float32)
        return WearPattern((2 * levels / _LEVELS - 1) * RANGE, model.facts.size or 1.0, str(model.config["follows"]))
    except (KeyError, TypeError, ValueError, OSError) as error:
        raise InputError(f"{path} is damaged, or is not a wear pattern. Train it again.") from error
