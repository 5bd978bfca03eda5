"""Training on a material or a prompt: a cascade, or an automaton of one scale that grows on the mesh."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lichen.baking.thumbnail import thumbnail
from lichen.base.errors import InputError, LichenError
from lichen.base.files import check_writable, write_files
from lichen.base.limits import DEFAULT_CELLS_ACROSS
from lichen.base.options import NcaTraining
from lichen.base.schema import Front, table, takes
from lichen.compute.arrays import Array
from lichen.compute.devices import flushing_denormals
from lichen.compute.progress import Listener, Progress
from lichen.jobs.train.recipes import TrainingSummary, budget_of, name_run, recipe_of, train_on
from lichen.library.catalogue import ancestor_path, find_model
from lichen.library.model_file import Facts, ModelFile, read_model, write_model
from lichen.looks.model_sheets import sheet_of
from lichen.materials.images import to_floats
from lichen.materials.texture_set import TextureSet, load_texture_set
from lichen.methods.nca.automaton import ALBEDO, Automaton
from lichen.methods.nca.decoder import Decoder
from lichen.methods.nca.synthesis import flat_maps, flat_sample
from lichen.sheets.exemplar import study
from lichen.sheets.model import PREFIX, Cascade, is_cascade
from lichen.sheets.rule import SHAPES, new_weights
from lichen.training.schedule import Trainable, Watcher, run_training

if TYPE_CHECKING:
    from lichen.methods.nca.training import Objective

_ONE_SCALE = ("cells_across", "steps", "decoder", "motion", "features")
_LABELS = ("kind", "tag", "size", "grain")  # they may change when a run goes on
_Run = Callable[[Trainable, str], float]  # trains it under a name, and gives the loss


@takes(Front.COMMAND, NcaTraining)
def train_nca(
    material: str | PathLike[str] | None,
    output: str | PathLike[str],
    *,
    checkpoint: str | PathLike[str] | None = None,
    on_progress: Listener | None = None,
    on_preview: Watcher | None = None,
    **given: Any,
) -> TrainingSummary:
    """Learn a texture set or a photo, or with `material` None a `prompt`, and write a model file. Needs torch.

    given: minutes, iterations, prompt and the others in docs/training.md.
    on_preview: called now and then with an image of the albedo, and the losses so far.
    An interrupted run goes on from `checkpoint`, by default `output` + ".checkpoint", when it is called again.
    A thumbnail is written beside the model, unless a PNG of that name is there.
    """
    target = Path(output)
    options = NcaTraining(**given)
    began = time.monotonic()
    if (material is None) == (options.prompt is None):
        raise InputError("Give a material or a prompt to learn, and not both.")
    check_writable(target)
    textures = None if material is None else _learnable(load_texture_set(Path(material)), options)
    progress = Progress(on_progress)
    stored = Path(checkpoint or f"{target}.checkpoint")

    def run(trainer: Trainable, name: str) -> float:
        with progress.stage("Training", 0.01, 1.0) as stage, flushing_denormals():
            return run_training(trainer, budget_of(options), stored, name, stage, time.monotonic() - began, on_preview)

    return train_on(
        options.device, progress, partial(_learn, material, textures, target, stored, options, progress, run)
    )


def _learn(
    material: str | PathLike[str] | None,
    textures: TextureSet | None,
    target: Path,
    stored: Path,
    options: NcaTraining,
    progress: Progress,
    run: _Run,
    device: str,
) -> TrainingSummary:
    if textures is not None and not _wants_one_scale(options, stored):
        learned = _train_cascade(textures, options, device, progress, run)
    else:
        options = _for_one_scale(options, textures)
        learned = _train_one_scale(textures, options, device, progress, run, stored)
    model = learned.model
    grain = {None: model.facts.grain, "none": ""}.get(options.grain, str(options.grain))
    model = replace(
        model,
        source=textures.name if textures else str(options.prompt),
        credit=options.credit,
        recipe=recipe_of(options, "nca", "material", material, target),
        lineage=model.lineage or model.checksum()[:16],
        facts=Facts(options.kind or "", tuple(options.tag), options.size, grain, model.facts.lattice),
    )
    write_model(target, model)
    if not target.with_suffix(".png").exists():
        write_files({target.with_suffix(".png"): thumbnail(learned.sample)})
    stored.unlink(missing_ok=True)
    warnings = list(textures.warnings) if textures else []
    return TrainingSummary(str(target), device, learned.iterations, learned.loss, progress.seconds, warnings)


def _learnable(textures: TextureSet, options: NcaTraining) -> TextureSet:
    """Drop the maps that a model cannot hold, holes and lights, and say so."""
    notes = list(textures.notes)
    if options.kind == "metal" and options.metallic is None and textures.metallic is None:
        notes.append(
            f"{textures.name} has no metallic map, so the model is a non-metal. "
            "Give --metallic 1 for a bare metal, or --metallic 0 for a coated or rusted one."
        )
    dropped = [kind for kind in ("opacity", "emission") if kind in textures.maps]
    if dropped:
        notes.append(
            f"A model cannot learn the {' or '.join(dropped)} of {textures.name}. "
            "Patch synthesis and looks can use the set."
        )
    return replace(textures, opacity=None, emission=None, notes=tuple(notes))


@dataclass(frozen=True)
class _Learned:
    """sample: flat maps for its thumbnail."""

    model: ModelFile
    sample: dict[str, Array]
    iterations: int
    loss: float


def _wants_one_scale(options: NcaTraining, checkpoint: Path) -> bool:
    """Whether the run asks for something that only the automaton on the mesh has, or was begun as one."""
    if any(getattr(options, name) != table(NcaTraining)[name].default for name in _ONE_SCALE):
        return True
    if options.ancestor is not None and not is_cascade(read_model(find_model(options.ancestor))):
        return True
    return checkpoint.exists() and "pool.0" in read_model(checkpoint).tensors


def _train_cascade(textures: TextureSet, options: NcaTraining, device: str, progress: Progress, run: _Run) -> _Learned:
    from lichen.sheets.training import CascadeTrainer

    with progress.stage("Preparing", 0.0, 0.01), flushing_denormals():
        exemplar = study(textures if options.metallic is None else replace(textures, metallic=None))
        weights, lineage = _first_weights(options)
        trainer = CascadeTrainer(weights, [exemplar], options.seed, device)
    content = b"".join(each.tobytes() for each in (*textures.maps.values(), *weights.values()))
    loss = run(trainer, name_run(options, content, _LABELS))
    cascade = replace(trainer.cascade(), guidance=round(1 + options.regularity, 3))
    model = cascade.with_constants(_colour_of(options), options.metallic).to_file()
    model = replace(model, lineage=lineage, facts=Facts(grain=exemplar.grain, lattice=cascade.is_lattice))
    maps = {name: to_floats(pixels) for name, pixels in sheet_of(model, textures.name, 512).maps.items()}
    plain = np.ones_like(maps["albedo"][..., :1])
    tilt = (2 * maps.get("normal", 0.5 * plain) - 1) * np.array([1, 1, 0])
    return _Learned(model, {"roughness": 0.6 * plain, "occlusion": plain, "tilt": tilt} | maps, trainer.iteration, loss)


def _colour_of(options: NcaTraining) -> list[float] | None:
    return None if options.colour is None else [level / 255 for level in bytes.fromhex(options.colour[1:])]


def _first_weights(options: NcaTraining) -> tuple[Mapping[str, Array], str]:
    """Return the weights to start from, and their lineage."""
    if options.from_scratch:
        return new_weights(np.random.default_rng(options.seed)), ""
    if options.ancestor is None:
        model = read_model(ancestor_path("cascade"))
    else:
        model = read_model(find_model(options.ancestor))
        Cascade.from_file(model, options.ancestor)  # refuses a damaged one
    weights = {name: model.tensors[PREFIX + name].astype(np.float32) for name in SHAPES}
    return weights, model.lineage or model.checksum()[:16]


def _for_one_scale(options: NcaTraining, textures: TextureSet | None) -> NcaTraining:
    """With the choices that were left open."""
    across = options.cells_across or DEFAULT_CELLS_ACROSS
    # A decoder has something to learn only if the exemplar is finer than the cells.
    sharp = textures is not None and min(textures.albedo.shape[:2]) >= 3 * across
    return replace(
        options, cells_across=across, decoder=(sharp or None) if options.decoder is None else options.decoder
    )


def _train_one_scale(
    textures: TextureSet | None, options: NcaTraining, device: str, progress: Progress, run: _Run, checkpoint: Path
) -> _Learned:
    from lichen.methods.nca.training import AutomatonTrainer

    with progress.stage("Preparing", 0.0, 0.01), flushing_denormals():
        start, lineage = _starting_point(options)
        start, objective, content = _objective(start, textures, options, device)
        trainer = AutomatonTrainer(start, objective, options.seed, device)
    # The names of the first release's runs leave out what was then the default.
    free = (*_LABELS, "cells_across") if options.cells_across == DEFAULT_CELLS_ACROSS else _LABELS
    loss = run(trainer, name_run(options, start.to_file().checksum().encode() + content, free))
    automaton = trainer.automaton()
    if (colour := _colour_of(options)) is not None:
        offset = automaton.offset.copy()
        offset[ALBEDO] += colour - flat_maps(flat_sample(automaton, 96), 96)["albedo"].mean(axis=(0, 1))
        automaton = replace(automaton, offset=offset)
    sample = flat_sample(automaton, 96)
    _check_settles(sample.table[:, 0], checkpoint)
    model = replace(automaton.to_file(), lineage=lineage)
    return _Learned(model, flat_maps(sample, 384), trainer.iteration, loss)


def _starting_point(options: NcaTraining) -> tuple[Automaton, str]:
    """The ancestor, with the parts that this run wants, and its lineage."""
    from lichen.methods.nca.training import new_automaton

    random = np.random.default_rng(options.seed)
    if options.from_scratch:
        start = new_automaton(random)
        lineage = ""
    else:
        path = ancestor_path("nca") if options.ancestor is None else find_model(str(options.ancestor))
        model = read_model(path)
        if is_cascade(model):  # it has no rule of this kind to hand on
            path = ancestor_path("nca")
            model = read_model(path)
        start = Automaton.from_file(model, str(path))
        lineage = model.lineage
        if start.perception != "tangent" or start.channels % 16 or start.bound != 1:
            raise InputError(f"{path} was not made by Lichen's trainer, so it cannot be an ancestor. Choose a preset.")
    weight = start.hidden_weight
    if start.moving != options.motion:
        weight = np.pad(weight, [(0, 0), (0, 1)]) if options.motion else weight[:, :-1]
    decoder = (start.decoder or Decoder.new(random)) if options.decoder else None
    return replace(start, hidden_weight=weight, moving=options.motion, decoder=decoder, steps=options.steps), lineage


def _objective(
    start: Automaton, textures: TextureSet | None, options: NcaTraining, device: str
) -> tuple[Automaton, "Objective", bytes]:
    """The automaton with the readout that the objective needs, the objective, and the data that it holds."""
    import torch

    from lichen.methods.nca import appearance, prompting, training
    from lichen.training.features import load_features

    metallic = None if options.metallic is None else np.array([0] * 8 + [options.metallic], np.float32)
    if textures is None:
        loss = prompting.PromptLoss(str(options.prompt), *prompting.load_clip(str(options.clip)), torch.device(device))
        return replace(start, gain=prompting.GAIN, offset=prompting.OFFSET, metallic=metallic), loss, b""
    pixels = training.DECODED_PIXELS if start.decoder else appearance.PIXELS_PER_CELL
    exemplar = appearance.prepare_exemplar(textures, options.cells_across or DEFAULT_CELLS_ACROSS, pixels)
    metallic = exemplar.metallic if metallic is None else metallic
    features = load_features(str(options.features))
    return (
        replace(start, gain=exemplar.gain, offset=exemplar.offset, metallic=metallic),
        appearance.AppearanceLoss(exemplar, features, torch.device(device), options.regularity),
        exemplar.maps.tobytes(),
    )


def _check_settles(state: Array, checkpoint: Path) -> None:
    """The clamp keeps the loss finite even when the rule has run away, so look at what it grows.

    The presets have under 1% of their state at the limits. A rule that swings between them has 24% or more, and not all
    only because the state is a mean of the last steps.
    """
    if not np.mean(np.abs(state) < 0.999) > 0.9:
        checkpoint.unlink(missing_ok=True)
        raise LichenError(
            "Training diverged: the pattern runs to its limits. Nothing was saved. Train longer, or try another seed."
        )
