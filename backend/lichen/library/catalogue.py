"""The models that come with Lichen."""

from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

from lichen.base.errors import InputError
from lichen.library.model_file import ModelFile, read_header

SUFFIX = ".safetensors"


@dataclass(frozen=True)
class Preset:
    """source: the folder name of the exemplar that the model learned. The rest are its `Facts`."""

    name: str
    method: str
    source: str
    credit: str
    kind: str
    tags: tuple[str, ...]
    size: float | None
    grain: str
    lattice: bool


def describe(model: ModelFile, name: str = "") -> Preset:
    """The header alone is enough."""
    return Preset(name, model.method, model.source, model.credit, **asdict(model.facts))


def models_folder() -> Path:
    """Inside the package in a wheel; beside `backend` in a checkout and in the add-on."""
    package = Path(__file__).resolve().parents[1]
    return package / "models" if (package / "models").is_dir() else package.parents[1] / "models"


def looks_folder() -> Path:
    return models_folder() / "looks"


def ancestor_path(method: str) -> Path:
    """The model that a method's presets were all trained from."""
    return models_folder() / "ancestors" / f"{method}{SUFFIX}"


def list_models() -> list[Preset]:
    """The bundled presets, by name."""
    return [describe(read_header(path), name) for name, path in _bundled().items()]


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
    folder = models_folder()
    return _listed(folder, folder.stat().st_mtime_ns if folder.is_dir() else 0)


@lru_cache(maxsize=1)
def _listed(folder: Path, _changed: int) -> dict[str, Path]:
    """A look asks dozens of times in each bake, so the folder is read again only when it has changed."""
    return {path.stem: path for path in sorted(folder.glob(f"*{SUFFIX}"))}
