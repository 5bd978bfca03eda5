"""Lichen textures any mesh without unwrapping it. See docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from lichen.errors import Cancelled, InputError, LichenError

if TYPE_CHECKING:
    from lichen.jobs.batching import batch
    from lichen.jobs.diffusion_training import train_diffusion
    from lichen.jobs.doctor import doctor
    from lichen.jobs.field_training import train_field, train_latents
    from lichen.jobs.importing import import_checkpoint
    from lichen.jobs.mesh_files import generate, patches
    from lichen.jobs.training import train_nca
    from lichen.library import list_models

__version__ = "0.1.0"
__all__ = [
    "Cancelled",
    "InputError",
    "LichenError",
    "batch",
    "doctor",
    "generate",
    "import_checkpoint",
    "list_models",
    "patches",
    "train_diffusion",
    "train_field",
    "train_latents",
    "train_nca",
]

_HOMES = {
    "batch": "jobs.batching",
    "doctor": "jobs.doctor",
    "generate": "jobs.mesh_files",
    "import_checkpoint": "jobs.importing",
    "patches": "jobs.mesh_files",
    "train_diffusion": "jobs.diffusion_training",
    "train_field": "jobs.field_training",
    "train_latents": "jobs.field_training",
    "train_nca": "jobs.training",
    "list_models": "library",
}


def __getattr__(name: str) -> Any:
    # Importing numba takes most of a second, which `lichen --help` should not wait for.
    if name not in _HOMES:
        raise AttributeError(f"module 'lichen' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lichen.{_HOMES[name]}"), name)
