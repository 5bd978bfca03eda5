"""What every kind of training has in common: its device, its budget, the command that states it, and its summary."""

import hashlib
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from lichen.base.options import TrainingOptions
from lichen.base.schema import table
from lichen.compute import devices
from lichen.compute.progress import Progress
from lichen.training.schedule import Budget
from lichen.training.team import is_under_torchrun


@dataclass(frozen=True)
class TrainingSummary:
    """What a training run did. loss: the mean of the last iterations."""

    output: str
    device: str
    iterations: int
    loss: float
    seconds: dict[str, float]
    warnings: list[str] = field(default_factory=list)


def train_on(
    device: str, progress: Progress, train: Callable[[str], TrainingSummary], trial: str = devices.TRAINING
) -> TrainingSummary:
    """Train on the device that was asked for. If a GPU fails, the CPU goes on from the last checkpoint."""
    devices.require_torch("Training")
    if is_under_torchrun():  # the members must agree, so none may choose by a trial, or leave its GPU
        device = [*devices.gpus(), "cpu"][0] if device == "auto" else device
        return train(devices.choose_device(device, trial, progress))
    summary = devices.attempt(train, devices.choose_device(device, trial, progress))[0]
    return replace(summary, warnings=[*devices.take_warnings(), *summary.warnings])


def budget_of(options: TrainingOptions) -> Budget:
    return Budget(options.minutes, options.iterations)


def name_run(options: TrainingOptions, content: bytes, also_free: Sequence[str] = ()) -> str:
    """A digest of the data and of the options, but for those that may change when a run goes on."""
    free = ("minutes", "iterations", "credit", "ancestor", "device", *also_free)
    # Defaults are left out, so that a later version with more options still knows this one's checkpoints.
    given = (each.name for each in table(type(options)).values() if getattr(options, each.name) != each.default)
    shaping = sorted((name, str(getattr(options, name))) for name in given if name not in free)
    return hashlib.sha256(str(shaping).encode() + content).hexdigest()


def recipe_of(
    options: TrainingOptions, method: str, flag: str, subject: str | PathLike[str] | None, output: Path
) -> str:
    """The command that trains a model again, with the names of files and not their folders."""
    learned = [] if subject is None else _option(flag, Path(subject).resolve().name)
    words = ["lichen", "train", method, *learned, "-o", output.name]
    for each in sorted(table(type(options)).values(), key=lambda each: {"seed": 1, "credit": 2}.get(each.name, 0)):
        value = getattr(options, each.name)
        flag = each.flag.removeprefix("--")
        if value is None or (value == each.default and not each.stated) or each.name == "device":
            continue
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif each.unit in ("path", "name or path") and Path(value).exists():
            words += _option(flag, Path(value).resolve().name)
        else:
            for item in value if each.repeats else [value]:
                words += _option(flag, str(item))
    return shlex.join(words)


def _option(flag: str, value: str) -> list[str]:
    return [f"--{flag}={value}"] if value.startswith("-") else [f"--{flag}", value]
