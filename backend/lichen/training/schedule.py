"""Running a trainer until its budget is spent, with checkpoints."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from lichen.base.errors import Cancelled, InputError
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.library.model_file import ModelFile, read_model, write_model
from lichen.training.team import Team

CHECKPOINT_VERSION = 1
_CHECKPOINT_SECONDS = 30.0
_PREVIEW_SECONDS = 1.0

Watcher = Callable[[Array, Array], None]  # (rows, columns, 3) bytes of an image, and the losses so far


class Trainable(Protocol):
    iteration: int

    @property
    def preview(self) -> Array: ...

    def iterate(self, done: float) -> float: ...

    def snapshot(self) -> dict[str, Array]: ...

    def restore(self, arrays: dict[str, Array]) -> None: ...


@dataclass(frozen=True)
class Budget:
    """A run ends at whichever limit comes first."""

    minutes: float | None
    iterations: int | None

    def spent(self, seconds: float, iteration: int) -> float:
        return max(
            seconds / 60 / self.minutes if self.minutes else 0, iteration / self.iterations if self.iterations else 0
        )


def run_training(
    trainer: Trainable,
    budget: Budget,
    checkpoint: Path,
    run: str,
    progress: Progress,
    seconds: float = 0.0,
    watcher: Watcher | None = None,
    team: Team | None = None,
) -> float:
    """Train, going on from the checkpoint if there is one. Returns the mean loss of the last iterations.

    run: names the data and starting point, so that another run's checkpoint is never used or overwritten.
    seconds: how much of the budget the preparations took. team: its leader keeps the clock and the checkpoint.
    """
    team = team or Team()
    losses: list[float] = []
    if saved := team.follow(read_model(checkpoint) if team.leads and checkpoint.exists() else None):
        if saved.config.get("checkpoint_version", 0) > CHECKPOINT_VERSION:
            raise InputError(f"{checkpoint} was made by a newer Lichen. Update Lichen, or delete it to start again.")
        if saved.method != "checkpoint" or saved.config.get("run") != run:
            raise InputError(f"{checkpoint} belongs to a run with other settings. Delete it, or choose another output.")
        trainer.restore(saved.tensors)
        seconds, losses = saved.config["seconds"], saved.tensors["losses"].tolist()
    began, saved_at, shown_at = time.monotonic() - seconds, time.monotonic(), 0.0

    def save() -> None:
        config = {"checkpoint_version": CHECKPOINT_VERSION, "run": run, "seconds": time.monotonic() - began}
        if team.leads:
            write_model(checkpoint, ModelFile("checkpoint", config, trainer.snapshot() | {"losses": np.array(losses)}))

    while (done := team.follow(budget.spent(time.monotonic() - began, trainer.iteration))) < 1 or not losses:
        losses.append(trainer.iterate(min(done, 1.0)))
        if time.monotonic() - saved_at >= _CHECKPOINT_SECONDS:
            saved_at = time.monotonic()
            save()
        try:
            if watcher is not None and time.monotonic() - shown_at >= _PREVIEW_SECONDS:
                shown_at = time.monotonic()
                watcher(trainer.preview, np.array(losses, np.float32))
            progress(done)
        except Cancelled:
            save()
            raise
    return float(np.nanmean(losses[-100:]))
