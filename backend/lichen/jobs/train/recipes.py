"""What every kind of training has in common: its options, the command that states them, and its summary."""

import hashlib
import math
import shlex
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import ClassVar

from lichen.base.errors import InputError
from lichen.base.limits import MAX_SEED
from lichen.training.schedule import Budget

DEFAULT_MINUTES = 15.0


@dataclass(frozen=True)
class TrainingSummary:
    """What a training run did. loss: the mean of the last iterations."""

    output: str
    device: str
    iterations: int
    loss: float
    seconds: dict[str, float]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class BaseRecipe:
    """Options are checked when it is made. A command leaves out those that have their default, unless STATED."""

    RANGES: ClassVar[dict[str, tuple[float, float]]] = {}
    CHOICES: ClassVar[dict[str, tuple[str, ...]]] = {}
    STATED: ClassVar[tuple[str, ...]] = ("seed",)
    PATHS: ClassVar[tuple[str, ...]] = ()

    minutes: float | None = None
    iterations: int | None = None
    seed: int = 0
    credit: str = ""

    def __post_init__(self) -> None:
        if self.minutes is None and self.iterations is None:
            object.__setattr__(self, "minutes", DEFAULT_MINUTES)
        if self.minutes is not None and not 0 < self.minutes < math.inf:
            raise InputError(f"The minutes must be more than 0, not {self.minutes:g}.")
        for name, (low, high) in ({"iterations": (1, 10**9), "seed": (0, MAX_SEED)} | self.RANGES).items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"The {name.replace('_', ' ')} must be between {low} and {high}, not {value}.")
        for name, choices in self.CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"The {name} must be {' or '.join(choices)}, not {value!r}.")

    @property
    def budget(self) -> Budget:
        return Budget(self.minutes, self.iterations)

    def name_run(self, content: bytes) -> str:
        """A digest of the data and of the options, but for those that may change when a run goes on."""
        free = ("minutes", "iterations", "credit", "ancestor")
        values = {each.name: (getattr(self, each.name), each.default) for each in fields(self) if each.name not in free}
        # Defaults are left out, so that a later version with more options still knows this one's checkpoints.
        shaping = sorted((name, str(value)) for name, (value, default) in values.items() if value != default)
        return hashlib.sha256(str(shaping).encode() + content).hexdigest()

    def command(self, method: str, flag: str, subject: str | PathLike[str] | None, output: Path) -> str:
        """With the names of files, and not their folders."""
        learned = [] if subject is None else _option(flag, Path(subject).resolve().name)
        words = ["lichen", "train", method, *learned, "-o", output.name]
        for each in sorted(fields(self), key=lambda each: each.name in ("seed", "credit")):
            value, flag = getattr(self, each.name), each.name.replace("_", "-")
            if value == each.default and each.name not in self.STATED:
                continue
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            elif each.name in self.PATHS and Path(value).exists():
                words += _option(flag, Path(value).resolve().name)
            else:
                for item in value if isinstance(value, list | tuple) else [value]:
                    words += _option(flag, str(item))
        return shlex.join(words)


def _option(flag: str, value: str) -> list[str]:
    return [f"--{flag}={value}"] if value.startswith("-") else [f"--{flag}", value]
