"""Checking that this installation works."""

import importlib.metadata
import platform
from collections.abc import Callable

from lichen import __version__
from lichen.base.errors import LichenError
from lichen.base.messages import Check
from lichen.base.threads import thread_count
from lichen.compute.devices import INSTALL_TORCH, gpus, torch_version
from lichen.compute.progress import Listener, Progress
from lichen.jobs.trials import TRIALS, run_trial
from lichen.library.catalogue import list_models, models_folder

_PACKAGES = ("numpy", "scipy", "numba", "pillow", "openexr", "safetensors", "plyfile", "isal")


def doctor(*, on_progress: Listener | None = None) -> list[Check]:
    """Look at the packages, models and devices, and texture a small mesh, which also compiles the kernels."""
    progress = Progress(on_progress)
    probes: dict[str, Callable[[], str]] = {
        "lichen": lambda: (
            f"{__version__} on Python {platform.python_version()}, {platform.system()} {platform.machine()}"
        ),
        "packages": lambda: ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES),
        "models": _models,
        "torch": lambda: (
            torch_version() or f"not installed; only field models, training and GPUs need it. {INSTALL_TORCH}"
        ),
        "devices": lambda: ", ".join([*gpus(), f"cpu ({thread_count()} threads)"]),
        "kernels": lambda: "compiled; " + ", ".join(run_trial(name, progress) for name in TRIALS),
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
