"""Choosing where a method runs. torch is imported only when it could make a difference."""

import importlib.metadata
import importlib.util
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from lichen.base.errors import InputError
from lichen.base.threads import thread_count

Result = TypeVar("Result")
INSTALL_TORCH = "Click Install torch in Lichen's preferences, or install lichen-texture with its [torch] extra."


def torch_version() -> str | None:
    """The version of torch that this Python would import, or None."""
    try:
        return importlib.metadata.version("torch") if importlib.util.find_spec("torch") else None
    except importlib.metadata.PackageNotFoundError:
        return None


def check_packages(purpose: str, *others: str) -> None:
    """Say how to get torch, and other packages of its extra, if any is missing."""
    if torch_version() is None:
        raise InputError(f"{purpose} needs torch. {INSTALL_TORCH}")
    if absent := [name for name in others if name != "torch" and importlib.util.find_spec(name) is None]:
        raise InputError(f"{purpose} needs {' and '.join(absent)}. Install lichen-texture with its [torch] extra.")


def require_torch(purpose: str, *others: str) -> None:
    """Import torch, set up for the CPU. others: see `check_packages`."""
    check_packages(purpose, *others)
    # By default OpenMP's threads spin while they wait, which is many times slower when another program has a core.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    import torch

    torch.set_num_threads(thread_count())


@contextmanager
def flushing_denormals() -> Iterator[None]:
    """For long rollouts, whose gradients fade into denormal numbers, which x86 multiplies slowly.

    It must not be left on: SciPy's k-d tree then recurses without end on points that have many zeros.
    """
    import torch

    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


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


def check_device_name(device: str) -> None:
    if not re.fullmatch(r"auto|cpu|(cuda|mps)(:\d+)?", device):
        raise InputError(f"There is no device called {device!r}. Choose auto, cpu, cuda or mps.")


def choose_device(device: str) -> str:
    """Resolve "auto" to CUDA, then MPS, then "cpu", and refuse a device that is not there."""
    if device == "auto":
        return [*gpus(), "cpu"][0]
    if device == "cpu":
        return device
    check_device_name(device)
    kind, _, number = device.partition(":")
    if torch_version() is None:
        raise InputError(f"The {device} device needs torch. {INSTALL_TORCH}")
    if kind not in gpus() or int(number or 0) >= _count(kind):
        raise InputError(f"torch finds no {device} device on this computer. Choose auto or cpu.")
    return device


def _count(kind: str) -> int:
    import torch

    return torch.cuda.device_count() if kind == "cuda" else 1


def with_fallback(work: Callable[[str], Result], device: str) -> tuple[Result, str, list[str]]:
    """Do some work on a device, or on the CPU if its memory runs out. Returns the result, the device and warnings."""
    try:
        return work(device), device, []
    except RuntimeError as error:  # CUDA's error is one, and MPS has no class of its own
        if device == "cpu" or "out of memory" not in str(error).lower():
            raise
    import torch

    torch.cuda.empty_cache()
    return work("cpu"), "cpu", [f"The GPU ({device}) ran out of memory, so the CPU took over."]
