"""Whether a GPU gives a method's result, and faster than the CPU: tried once, and remembered.

The trial has a process of its own, because a driver that crashes or hangs would take the backend with it.
"""

import hashlib
import json
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from lichen.base.batch.processes import Children, Reply
from lichen.base.cache_folder import cache_folder
from lichen.base.errors import InputError
from lichen.base.files import write_files
from lichen.base.threads import WAKING_SECONDS, thread_count
from lichen.compute.progress import Progress

_FORMAT = {"format": "lichen-gpu-verdict", "version": 1}
_TRIAL = "import sys; sys.path[:] = sys.argv[1:]; from lichen.jobs.gpu_trial import main; main()"
_TRIAL_SECONDS = 600  # it may have to compile the kernels first
_SAVING = 0.1  # of the time, at least, as less is within a measurement's noise


@dataclass(frozen=True)
class Verdict:
    """job: what was timed. starting: the seconds that torch and the GPU take to load. fault: why it is of no use."""

    job: str = ""
    cpu_seconds: float = 0.0
    gpu_seconds: float = 0.0
    starting: float = 0.0
    fault: str = ""

    @property
    def helps(self) -> bool:
        return not self.fault and 0 < self.gpu_seconds < (1 - _SAVING) * self.cpu_seconds


def recall(setting: str, method: str) -> Verdict | None:
    """setting: all that the answer depends on, such as the card, its driver and torch."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = json.loads(_path(setting, method).read_bytes())
        verdict = Verdict(**stored["verdict"])
        typed = all(type(value) is type(getattr(Verdict, name)) for name, value in asdict(verdict).items())
        if typed and all(stored[name] == value for name, value in _FORMAT.items()):
            return verdict
    return None


def remember(setting: str, method: str, verdict: Verdict) -> None:
    about = {"setting": setting, "method": method, "verdict": asdict(verdict)}
    with suppress(InputError):
        write_files({_path(setting, method): json.dumps(_FORMAT | about, indent=1).encode()})


def run_trial(method: str, gpu: str | None, progress: Progress, full_size: bool = False) -> Verdict:
    """Without a GPU, it times the CPU alone."""
    path = [str(Path(each).absolute()) for each in sys.path]
    command = [sys.executable, "-I" if sys.flags.isolated else "-P", "-c", _TRIAL, *path]
    children = Children(command, thread_count(), _TRIAL_SECONDS)
    order, reply = {"source": "the trial", "method": method, "gpu": gpu, "full_size": full_size}, Reply()
    waiter = threading.Thread(target=lambda: reply.update(children.run(order)), daemon=True)
    waiter.start()
    try:
        while waiter.is_alive():
            progress(0.0)
            waiter.join(WAKING_SECONDS)
    finally:
        children.close()
    if "error" in reply:
        return Verdict(fault=reply["error"].removesuffix(" Raise the timeout.").rstrip("."))
    return Verdict(**reply["verdict"])


def _path(setting: str, method: str) -> Path:
    return cache_folder() / f"gpu-{method}-{hashlib.sha256(setting.encode()).hexdigest()[:16]}.json"
