"""The models that come with Lichen."""

from dataclasses import dataclass
from pathlib import Path

from lichen.base.errors import InputError
from lichen.library.model_file import read_model

SUFFIX = ".safetensors"


@dataclass(frozen=True)
class Preset:
    """source: the folder name of the exemplar that the model learned."""

    name: str
    method: str
    source: str
    credit: str


def models_folder() -> Path:
    """Inside the package in a wheel; beside `backend` in a checkout and in the add-on."""
    package = Path(__file__).resolve().parents[1]
    return package / "models" if (package / "models").is_dir() else package.parents[1] / "models"


def ancestor_path(method: str) -> Path:
    """The model that a method's presets were all trained from."""
    return models_folder() / "ancestors" / f"{method}{SUFFIX}"


def list_models() -> list[Preset]:
    """The bundled presets, by name."""
    models = {name: read_model(path) for name, path in _bundled().items()}
    return [Preset(name, model.method, model.source, model.credit) for name, model in models.items()]


def list_names() -> list[str]:
    return list(_bundled())


def find_model(model: str) -> Path:
    """The file for a preset's name, or for a path."""
    bundled = _bundled()
    if model.lower() in bundled:
        return bundled[model.lower()]
    path = Path(model)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    raise InputError(f"There is no model called {model!r}. Choose one of {', '.join(bundled)}, or a model file.")


def _bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(models_folder().glob(f"*{SUFFIX}"))}
