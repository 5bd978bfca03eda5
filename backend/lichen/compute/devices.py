"""Choosing where a method runs. torch is imported only when it could make a difference."""

import importlib.metadata
import importlib.util
import os
import platform
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from lichen import __version__
from lichen.base.errors import InputError, LichenError
from lichen.base.machine import this_machine
from lichen.base.threads import thread_count
from lichen.compute import verdicts
from lichen.compute.progress import Progress

Result = TypeVar("Result")
INSTALL_TORCH = "Click Install torch in Lichen's preferences, or install lichen-texture with its [torch] extra."
# These have a trial, as each method has.
SEEING = "seeing"  # Auto's image tower
TRAINING = "training"
AUTOMATA = "automata"  # their training, which has little in common with the others'
FIELD_TRAINING = "field training"
_OUT_OF_MEMORY = "it ran out of memory"


@dataclass(frozen=True)
class Gpu:
    """device: torch's name for it. setting: all that a trial's verdict depends on."""

    device: str
    name: str
    setting: str


@dataclass
class Failures:
    """This process's. broken: why each device is no longer used, as CUDA does not recover from most errors.

    latest: the last fault of any kind. untold: warnings for the artist.
    """

    broken: dict[str, str] = field(default_factory=dict)
    latest: str = ""
    untold: list[str] = field(default_factory=list)

    def warn(self, warning: str) -> None:
        self.untold += [warning] * (warning not in self.untold)


FAILURES = Failures()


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


def find_gpu() -> tuple[Gpu | None, str]:
    """The GPU that this torch is built for, or why there is none. It does not import torch, which takes seconds."""
    if (version := torch_version()) is None:
        return None, "torch is not installed."
    if (toolkit := _toolkit()) is None and sys.platform != "darwin":
        cards = this_machine().cards
        advice = f" To use the {cards[0].name}, replace it by a CUDA build." if cards else ""
        return None, f"This torch is a CPU build.{advice}"
    machine = this_machine()
    if machine.system == "Darwin":
        device, name = "mps", "Apple GPU"
    elif toolkit == "hip":  # AMD's cards answer to CUDA's name
        device, name = "cuda", "AMD GPU"
    elif machine.cards:
        device, name = "cuda", machine.cards[0].name
    else:
        return None, machine.why_no_card
    facts = __version__, version, toolkit, name, machine.driver, platform.node(), platform.release(), thread_count()
    return Gpu(device, name, " ".join(map(str, facts))), ""


def _toolkit() -> str | None:
    """Such as "13.0", or "hip". The wheels on PyPI do not tell it in their version."""
    spec = importlib.util.find_spec("torch")
    with suppress(OSError):
        text = Path((spec and spec.origin) or "torch").with_name("version.py").read_text(encoding="utf-8")
        if found := re.search(r"^(cuda|hip)\b.*= ['\"](.+)['\"]", text, re.MULTILINE):
            return "hip" if found[1] == "hip" else found[2]
    return None


def gpus() -> list[str]:
    """The GPU devices that torch reports, best first. It may have no code for them."""
    if find_gpu()[0] is None:
        return []
    try:
        import torch
    except (ImportError, OSError):  # a broken torch must not take the CPU kernels down with it
        return []
    return ["cuda"] * torch.cuda.is_available() + ["mps"] * torch.backends.mps.is_available()


def check_device_name(device: str) -> None:
    if not re.fullmatch(r"auto|cpu|(cuda|mps)(:\d+)?", device):
        raise InputError(f"There is no device called {device!r}. Choose auto, cpu, cuda or mps.")


def choose_device(device: str, method: str, progress: Progress) -> str:
    """Resolve "auto" to the GPU if it works and helps for a method, and refuse a device that is not there."""
    if device == "auto":
        gpu = find_gpu()[0]
        if gpu is None or gpu.device in FAILURES.broken:
            return "cpu"
        method = "diffusion" if method == "look" else method  # which is what designs it
        if (verdict := verdicts.recall(gpu.setting, method)) is None:
            with progress.stage("Trying the GPU", 0.0, 0.0) as stage:
                verdict = try_afresh(gpu, method, stage)
            if verdict.fault:
                FAILURES.warn(f"The {gpu.name} failed its trial, so the CPU is used: {verdict.fault}.")
        return gpu.device if verdict.helps else "cpu"
    if device == "cpu":
        return device
    check_device_name(device)
    kind, _, number = device.partition(":")
    if torch_version() is None:
        raise InputError(f"The {device} device needs torch. {INSTALL_TORCH}")
    if kind not in gpus() or int(number or 0) >= _count(kind):
        raise InputError(
            f"torch finds no {device} device on this computer. {find_gpu()[1]}".strip() + " Choose auto or cpu."
        )
    return device


def try_afresh(gpu: Gpu, method: str, progress: Progress) -> verdicts.Verdict:
    verdict = verdicts.run_trial(method, gpu.device, progress)
    if verdict.fault != _OUT_OF_MEMORY:  # a render may have it for now
        verdicts.remember(gpu.setting, method, verdict)
    return verdict


def _count(kind: str) -> int:
    import torch

    return torch.cuda.device_count() if kind == "cuda" else 1


def attempt(work: Callable[[str], Result], device: str) -> tuple[Result, str]:
    """Do some work on a device, or on the CPU if that fails in any way. Returns the result and the device."""
    if device == "cpu" or device in FAILURES.broken:
        return work("cpu"), "cpu"
    try:
        return work(device), device
    except LichenError:
        raise
    except Exception as error:  # torch's have many classes: MPS refuses a type with a TypeError
        fault = describe_failure(error)
    with suppress(Exception):
        getattr(sys.modules["torch"], device.partition(":")[0]).empty_cache()
    result = work("cpu")  # if this fails too, the GPU was not to blame
    FAILURES.latest = fault
    if fault == _OUT_OF_MEMORY:
        FAILURES.warn(f"The GPU ({device}) ran out of memory, so the CPU took over.")
    else:
        FAILURES.broken[device] = fault
        FAILURES.warn(f"The GPU ({device}) failed, so the CPU took over: {fault}.")
    return result, "cpu"


def take_warnings() -> list[str]:
    """Those that nobody has been given yet."""
    warnings, FAILURES.untold = FAILURES.untold, []
    return warnings


def describe_failure(error: Exception) -> str:
    text = str(error).strip().partition("\n")[0].rstrip(".")
    if "out of memory" in text.lower():
        return _OUT_OF_MEMORY
    if "no kernel image" in text:
        return "this build of torch has no code for the card. Replace torch in Lichen's preferences"
    return text[:200] or type(error).__name__
