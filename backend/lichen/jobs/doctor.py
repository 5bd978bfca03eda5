"""Checking that this installation works."""

import importlib.metadata
import platform
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lichen import __version__
from lichen.devices import INSTALL_TORCH, gpus, torch_version
from lichen.errors import LichenError
from lichen.kernels import thread_count
from lichen.library import list_models, models_folder
from lichen.progress import Listener, Progress

_PACKAGES = ("numpy", "scipy", "numba", "pillow", "safetensors", "plyfile")


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str


def doctor(*, on_progress: Listener | None = None) -> list[Check]:
    """Look at the packages, models and devices, and texture a small mesh, which also compiles the kernels."""
    progress = Progress(on_progress)
    probes: dict[str, Callable[[], str]] = {
        "lichen": lambda: (
            f"{__version__} on Python {platform.python_version()}, {platform.system()} {platform.machine()}"
        ),
        "packages": lambda: ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES),
        "models": _models,
        "torch": lambda: torch_version() or f"not installed; only training and GPUs need it. {INSTALL_TORCH}",
        "devices": lambda: ", ".join([*gpus(), f"cpu ({thread_count()} threads)"]),
        "kernels": lambda: _trial(progress),
    }
    checks = []
    for name, probe in probes.items():
        try:
            checks.append(Check(name, True, probe()))
        except Exception as error:  # reporting what is broken is the job
            checks.append(Check(name, False, f"{type(error).__name__}: {error}"))
    return checks


def _models() -> str:
    if not (presets := list_models()):
        raise LichenError(f"there are none in {models_folder()}. Install Lichen again.")
    return ", ".join(preset.name for preset in presets)


def _trial(progress: Progress) -> str:
    from lichen.jobs.generation import Settings, texture_meshes
    from lichen.surface.mesh import Mesh

    corners = np.vstack([np.zeros(3), np.eye(3)])
    mesh = Mesh.from_triangles(corners, np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]))
    (result,) = texture_meshes([mesh], Settings(feature_scale=8, resolution=128, device="cpu"), progress)
    if result.baked is None or result.baked.maps["albedo"].std(axis=(0, 1)).max() < 1:
        raise LichenError("a trial texture came out flat.")
    return f"compiled, and textured a trial mesh with {result.cells:,} cells"
