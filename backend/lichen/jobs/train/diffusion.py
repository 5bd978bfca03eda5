"""Training a diffusion model on a folder of coloured meshes."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lichen.base.errors import InputError
from lichen.base.files import check_writable
from lichen.base.folders import mesh_files_in
from lichen.base.options import DiffusionTraining
from lichen.base.schema import Front, takes
from lichen.compute.progress import Listener, Progress
from lichen.formats import read_coloured, up_of
from lichen.jobs.train.recipes import TrainingSummary, budget_of, name_run, recipe_of, train_on
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model, write_model
from lichen.methods.diffusion.configuration import SIZES, Configuration
from lichen.methods.diffusion.files import from_file, to_file
from lichen.methods.diffusion.labelling import KINDS
from lichen.training.schedule import run_training
from lichen.training.team import Team, join_team

if TYPE_CHECKING:
    from lichen.methods.diffusion.training import Example


def is_held_out(file: Path, share: float) -> bool:
    """By its name alone, so that a file stays on its side when the folder changes."""
    return hashlib.sha256(file.stem.encode(errors="replace")).digest()[0] < 256 * share


@takes(Front.COMMAND, DiffusionTraining)
def train_diffusion(
    dataset: str | PathLike[str],
    output: str | PathLike[str],
    *,
    checkpoint: str | PathLike[str] | None = None,
    on_progress: Listener | None = None,
    on_warning: Callable[[str], None] | None = None,
    **given: Any,
) -> TrainingSummary:
    """Learn the colours of the OBJ, PLY, glTF and GLB files in a folder, and write a model file. Needs torch.

    given: minutes, iterations, size and the others in docs/diffusion.md.
    on_warning: is told of each file that is skipped, before training starts. The summary lists them too.
    An interrupted run goes on from `checkpoint`, by default `output` + ".checkpoint", when it is called again.
    """
    folder, target, options = Path(dataset), Path(output), DiffusionTraining(**given)
    check_writable(target)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Choose the folder that holds the meshes.")
    files = [file for file in mesh_files_in(folder, options.exclude) if not is_held_out(file, options.hold_out)]
    if not files:
        raise InputError(f"{folder} has no OBJ, PLY, glTF or GLB files to train on. Choose another folder.")
    stored = Path(checkpoint or f"{target}.checkpoint")
    learn = partial(_learn, folder, files, target, stored, options, on_progress, on_warning)
    return train_on(options.device, Progress(on_progress), learn)


def _learn(
    folder: Path,
    files: list[Path],
    target: Path,
    checkpoint: Path,
    options: DiffusionTraining,
    on_progress: Listener | None,
    on_warning: Callable[[str], None] | None,
    device: str,
) -> TrainingSummary:
    import torch

    from lichen.methods.diffusion.parameters import TrainableDenoiser
    from lichen.methods.diffusion.training import Trainer

    torch.manual_seed(options.seed)
    kinds = KINDS if options.kinds else ()
    if options.ancestor is None:
        network = TrainableDenoiser(replace(SIZES[options.size], blind=options.blind, kinds=kinds))
    else:
        ancestor = from_file(read_model(path := find_model(str(options.ancestor))), str(path))
        network = TrainableDenoiser.of(
            ancestor, replace(ancestor.configuration, kinds=ancestor.configuration.kinds or kinds)
        )
    if options.kinds and not network.configuration.grouped:
        raise InputError("Only a small network learns kinds. Choose that size, and such an ancestor or none.")
    began = time.monotonic()
    with join_team(device) as (team, device):
        progress = Progress(on_progress if team.leads else None)
        with progress.stage("Reading", 0.0, 0.05) as stage:
            examples, warnings = _read_share(folder, files, network.configuration, team, stage)
        if on_warning is not None and team.leads:
            for warning in warnings:
                on_warning(warning)
        names = "\0".join(f"{file.relative_to(folder).as_posix()}" for file in files)
        run = name_run(options, (to_file(network.frozen()).checksum() + names).encode(errors="replace"))
        trainer = Trainer(network.to(device), examples, options.batch, options.seed, team, options.swap)
        with progress.stage("Training", 0.05, 1.0) as stage:
            loss = run_training(
                trainer, budget_of(options), checkpoint, run, stage, time.monotonic() - began, team=team
            )
    if team.leads:
        command = recipe_of(options, "diffusion", "dataset", folder, target)
        model = replace(
            to_file(trainer.average.frozen()), source=folder.resolve().name, credit=options.credit, recipe=command
        )
        write_model(target, model)
        checkpoint.unlink(missing_ok=True)
    return TrainingSummary(str(target), device, trainer.iteration, loss, progress.seconds, warnings)


def _read_share(
    folder: Path, files: list[Path], configuration: Configuration, team: Team, progress: Progress
) -> tuple[list["Example"], list[str]]:
    """This member's meshes, and what the whole team had to skip."""
    from lichen.methods.diffusion.training import Example

    def read(share: list[Path]) -> tuple[list[Example], list[str]]:
        examples, problems = [], []
        for index, file in enumerate(share):
            progress(index / len(share))
            try:
                mesh, colouring = read_coloured(file)
                if problem := colouring.problem(str(file)):
                    raise InputError(problem)
                examples.append(Example.of(mesh, colouring, configuration, up_of(file)))
            except InputError as error:
                problems.append(str(error))
        return examples, problems

    examples, own = read(files[team.rank :: team.size])
    problems = sorted(problem for each in team.gather(own) for problem in each)
    if len(problems) == len(files):
        raise InputError(f"No mesh in {folder} has colours to learn. For example, {problems[0]}")
    return examples or read(files)[0], [f"Skipped: {problem}" for problem in problems]
