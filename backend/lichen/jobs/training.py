"""Training an automaton on a material."""

import hashlib
import math
import os
import shlex
import time
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from lichen.devices import INSTALL_TORCH, choose_device, torch_version
from lichen.errors import InputError
from lichen.files import check_writable
from lichen.kernels import thread_count
from lichen.library import ancestor_path, find_model
from lichen.limits import MAX_SEED
from lichen.materials.texture_set import load_texture_set
from lichen.methods.nca.automaton import Automaton
from lichen.modelfile import ModelFile, read_model, write_model
from lichen.progress import Listener, Progress
from lichen.training.schedule import Budget, run_training

DEFAULT_MINUTES = 15.0


@dataclass(frozen=True)
class TrainingSummary:
    """What `train_nca` did. loss: the mean of the last iterations."""

    output: str
    device: str
    iterations: int
    loss: float
    seconds: dict[str, float]


def train_nca(
    material: str | PathLike[str],
    output: str | PathLike[str],
    *,
    minutes: float | None = None,
    iterations: int | None = None,
    ancestor: str | PathLike[str] | None = None,
    from_scratch: bool = False,
    cells_across: int = 128,
    regularity: float = 1.0,
    steps: int = 192,
    seed: int = 0,
    credit: str = "",
    device: str = "auto",
    on_progress: Listener | None = None,
) -> TrainingSummary:
    """Learn a texture set's folder, or one image, and write a model file. Needs torch.

    minutes, iterations: the run ends at whichever comes first; 15 minutes if neither is given.
    ancestor: the model to start from; by default the presets' own, so that the result grafts with them.
    cells_across: how many cells span the exemplar. More gives larger, sharper shapes that are harder to learn.
    regularity: from 0 to 2. More makes each shape cleaner, and less keeps more variety among them.
    steps: how long the model grows when it is used.
    An interrupted run goes on from `output` + ".checkpoint" when it is called again with the same arguments.
    """
    target = Path(output)
    _check(minutes, iterations, cells_across, regularity, steps, seed)
    check_writable(target)
    textures = load_texture_set(Path(material))
    if torch_version() is None:
        raise InputError(f"Training needs torch. {INSTALL_TORCH}")
    device = choose_device(device)

    # By default OpenMP's threads spin while they wait, which is many times slower when another program has a core.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    import torch

    from lichen.methods.nca.appearance import prepare_exemplar
    from lichen.methods.nca.training import Trainer, new_automaton
    from lichen.training.features import Features, download_weights

    torch.set_num_threads(thread_count())
    torch.set_flush_denormal(True)  # Gradients fade into denormal numbers, which x86 multiplies slowly.
    began = time.monotonic()
    progress = Progress(on_progress)
    with progress.stage("Preparing", 0.0, 0.01):
        exemplar = prepare_exemplar(textures, cells_across)
        start, lineage = (new_automaton(np.random.default_rng(seed)), "") if from_scratch else _ancestor(ancestor)
        trainer = Trainer(replace(start, steps=steps), exemplar, Features(download_weights()), seed, device, regularity)

    minutes = DEFAULT_MINUTES if minutes is None and iterations is None else minutes
    options = {"--minutes": minutes, "--iterations": iterations, "--cells-across": cells_across, "--steps": steps}
    options["--regularity"] = None if regularity == 1 else regularity
    words = ["lichen", "train", "nca", "--material", Path(material).resolve().name, "-o", target.name]
    words += [str(word) for pair in options.items() if pair[1] is not None for word in pair] + ["--seed", str(seed)]
    words += ["--from-scratch"] if from_scratch else ["--ancestor", Path(ancestor).name] if ancestor else []
    recipe = shlex.join(words + (["--credit", credit] if credit else []))
    run = hashlib.sha256(
        f"{seed} {regularity:g} {start.to_file().checksum()}".encode() + exemplar.maps.tobytes()
    ).hexdigest()

    checkpoint = target.with_name(f"{target.name}.checkpoint")
    with progress.stage("Training", 0.01, 1.0) as stage:
        loss = run_training(trainer, Budget(minutes, iterations), checkpoint, run, stage, time.monotonic() - began)
    model: ModelFile = trainer.automaton().to_file()
    lineage = lineage or model.checksum()[:16]
    write_model(target, replace(model, source=textures.name, credit=credit, recipe=recipe, lineage=lineage))
    checkpoint.unlink(missing_ok=True)
    return TrainingSummary(str(target), device, trainer.iteration, loss, progress.seconds)


def _check(
    minutes: float | None, iterations: int | None, cells_across: int, regularity: float, steps: int, seed: int
) -> None:
    if minutes is not None and not 0 < minutes < math.inf:
        raise InputError(f"The minutes must be more than 0, not {minutes:g}.")
    for name, value, low, high in (
        ("iterations", iterations, 1, 10**9),
        ("cells across", cells_across, 32, 512),
        ("regularity", regularity, 0, 2),
        ("steps", steps, 1, 10_000),
        ("seed", seed, 0, MAX_SEED),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"The {name} must be between {low} and {high}, not {value}.")


def _ancestor(chosen: str | PathLike[str] | None) -> tuple[Automaton, str]:
    path = ancestor_path("nca") if chosen is None else find_model(str(chosen))
    model = read_model(path)
    automaton = Automaton.from_file(model, str(path))
    if automaton.perception != "tangent" or automaton.channels % 16 or automaton.bound != 1:
        raise InputError(f"{path} was not made by Lichen's trainer, so it cannot be an ancestor. Choose a preset.")
    return automaton, model.lineage
