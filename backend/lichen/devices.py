"""Choosing where a method runs. torch is imported only when it could make a difference."""

import importlib.metadata
import importlib.util
import os
import re

from lichen.errors import InputError
from lichen.kernels import thread_count

INSTALL_TORCH = "Click Install torch in Lichen's preferences, or install lichen-texture with its [torch] extra."


def torch_version() -> str | None:
    """The version of torch that this Python would import, or None."""
    try:
        return importlib.metadata.version("torch") if importlib.util.find_spec("torch") else None
    except importlib.metadata.PackageNotFoundError:
        return None


def require_torch(purpose: str) -> None:
    """Import torch, set up for the CPU, or say how to get it."""
    if torch_version() is None:
        raise InputError(f"{purpose} needs torch. {INSTALL_TORCH}")
    # By default OpenMP's threads spin while they wait, which is many times slower when another program has a core.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    import torch

    torch.set_num_threads(thread_count())
    torch.set_flush_denormal(True)  # Gradients fade into denormal numbers, which x86 multiplies slowly.


def gpus() -> list[str]:
    """The GPU devices that work here, best first."""
    version = torch_version()
    if version is None or version.endswith("+cpu"):
        return []
    try:
        import torch
    except (ImportError, OSError):  # a broken torch must not take the CPU kernels down with it
        return []
    return ["cuda"] * torch.cuda.is_available() + ["mps"] * torch.backends.mps.is_available()


def choose_device(device: str) -> str:
    """Resolve "auto" to CUDA, then MPS, then "cpu", and refuse a device that is not there."""
    if device == "auto":
        return [*gpus(), "cpu"][0]
    if device == "cpu":
        return device
    match = re.fullmatch(r"(cuda|mps)(?::(\d+))?", device)
    if match is None:
        raise InputError(f"There is no device called {device!r}. Choose auto, cpu, cuda or mps.")
    if torch_version() is None:
        raise InputError(f"The {device} device needs torch. {INSTALL_TORCH}")
    if match[1] not in gpus() or int(match[2] or 0) >= _count(match[1]):
        raise InputError(f"torch finds no {device} device on this computer. Choose auto or cpu.")
    return device


def _count(kind: str) -> int:
    import torch

    return torch.cuda.device_count() if kind == "cuda" else 1
