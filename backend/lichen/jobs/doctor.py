"""Checking that this installation works."""

import importlib.metadata
import platform
from collections.abc import Callable
from functools import partial

from lichen import __version__
from lichen.base.errors import Cancelled, LichenError
from lichen.base.messages import Check
from lichen.base.methods import METHODS
from lichen.base.threads import thread_count
from lichen.compute import devices, verdicts
from lichen.compute.devices import INSTALL_TORCH, torch_version
from lichen.compute.progress import Listener, Progress
from lichen.jobs.trials import TRIALS, run_trial
from lichen.library.catalogue import list_models, models_folder
from lichen.vision.store import find_tower, image_tower, text_tower

_PACKAGES = ("numpy", "scipy", "numba", "pillow", "openexr", "safetensors", "plyfile", "isal")
_TRAININGS = (devices.AUTOMATA, devices.FIELD_TRAINING, devices.TRAINING)
_ON_GPUS = [*(name for name, each in METHODS.items() if each.preset), devices.SEEING, *_TRAININGS]


def doctor(*, benchmark: bool = False, on_progress: Listener | None = None) -> list[Check]:
    """Look at the packages, models and devices, and texture a small mesh, which also compiles the kernels.

    It tries a GPU again. benchmark: also time a job of the usual size for each method, on the CPU and on the GPU.
    """
    progress = Progress(on_progress)
    probes: dict[str, Callable[[], str]] = {
        "lichen": lambda: (
            f"{__version__} on Python {platform.python_version()}, {platform.system()} {platform.machine()}"
        ),
        "packages": lambda: ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES),
        "models": _models,
        "towers": _towers,
        "torch": lambda: (
            torch_version() or f"not installed; only field models, training and GPUs need it. {INSTALL_TORCH}"
        ),
        "devices": lambda: _devices(progress),
        "kernels": lambda: "compiled; " + ", ".join(run_trial(name, progress) for name in TRIALS),
    }
    probes |= {name: partial(_times, name, progress) for name in _ON_GPUS if benchmark}
    checks = []
    for name, probe in probes.items():
        try:
            checks.append(Check(name, True, probe()))
        except Cancelled:
            raise
        except Exception as error:  # reporting what is broken is the job
            checks.append(Check(name, False, f"{type(error).__name__}: {error}"))
    return checks


def _devices(progress: Progress) -> str:
    """What runs where on the automatic device, and why."""
    cpu = f"cpu ({thread_count()} threads)"
    (gpu, reason) = devices.find_gpu()
    if gpu is None:
        return f"{cpu} runs everything. {reason}"
    if fault := devices.FAILURES.broken.get(gpu.device):
        return f"{cpu} runs everything until Lichen starts again. The {gpu.name} failed in a job: {fault}."
    places = []
    for name in _ON_GPUS:
        with progress.stage("Trying the GPU", 0.0, 0.0) as stage:
            verdict = devices.try_afresh(gpu, name, stage)
        times = f"the GPU takes {verdict.gpu_seconds:.2f} s and the CPU {verdict.cpu_seconds:.2f} s"
        why = f"the GPU failed: {verdict.fault}" if verdict.fault else times
        places.append(
            f"{name}{' and designing' * (name == 'diffusion')} on {gpu.device if verdict.helps else 'cpu'}, as {why}."
        )
    return " ".join([f"{gpu.device} ({gpu.name}), {cpu}.", *places, "All else is on cpu."])


def _times(name: str, progress: Progress) -> str:
    if (name in _TRAININGS or (name in METHODS and "torch" in METHODS[name].packages)) and torch_version() is None:
        return "not timed, as it needs torch"
    gpu = devices.find_gpu()[0]
    with progress.stage(f"Timing {name}", 0.0, 0.0) as stage:
        timed = verdicts.run_trial(name, gpu.device if gpu else None, stage, full_size=True)
    on_cpu = f"{timed.job}: cpu {timed.cpu_seconds:.2f} s"
    if timed.fault:
        raise LichenError(f"{on_cpu}; " * bool(timed.job) + timed.fault)
    if gpu is None:
        return f"{on_cpu}, no GPU"
    return f"{on_cpu}, {gpu.device} {timed.gpu_seconds:.2f} s, after {timed.starting:.1f} s to load torch"


def _models() -> str:
    if not (presets := list_models()):
        raise LichenError(f"there are none in {models_folder()}. Install Lichen again.")
    return ", ".join(preset.name for preset in presets)


def _towers() -> str:
    """Loading them finds any damage."""
    uses = {"image": (image_tower, "Auto cannot see"), "text": (text_tower, "prompts need everyday English")}
    return "; ".join(
        f"{name}: {find_tower(name)}" if load() else f"{name}: not installed, so {loss}"
        for name, (load, loss) in uses.items()
    )
