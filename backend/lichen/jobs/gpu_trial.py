"""The process that runs one method, or training, on the CPU and on a GPU, and compares results and times."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import NoReturn

import numpy as np

from lichen.base.batch.processes import serve
from lichen.base.methods import METHODS
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array, unit
from lichen.compute.devices import (
    AUTOMATA,
    FAILURES,
    FIELD_TRAINING,
    SEEING,
    TRAINING,
    describe_failure,
    flushing_denormals,
    require_torch,
)
from lichen.compute.kernels import in_parallel
from lichen.compute.progress import Progress
from lichen.compute.verdicts import Verdict
from lichen.jobs import field_trial
from lichen.jobs.trial_networks import random_image_tower, random_resnet, random_text_tower
from lichen.library.catalogue import ancestor_path
from lichen.library.model_file import read_model
from lichen.materials.texture_set import TextureSet
from lichen.methods import Target, load_method
from lichen.methods.nca.automaton import load_automaton
from lichen.methods.nca.decoder import Decoder
from lichen.sheets.exemplar import study
from lichen.sheets.model import PREFIX
from lichen.sheets.rule import SHAPES
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh

_TOLERANCE = 0.05  # of the values' mean deviation. Some GPUs multiply with only ten bits
_LAYERS = (12, 2)  # of a tower: its own, and in a small job
_DECODED = "rust"  # a preset that has a decoder
_SMALL_SCALE = 2
_SMALL_ITERATIONS = 8
_SAMPLES = 1 << 15  # at a time, as the baker takes them


@dataclass(frozen=True)
class _Outcome:
    job: str
    values: Array
    seconds: float

    def agrees_with(self, expected: "_Outcome") -> bool:
        deviation = np.abs(expected.values - expected.values.mean(axis=0)).mean()
        return bool(np.abs(self.values - expected.values).mean() < _TOLERANCE * deviation)


def main() -> NoReturn:
    serve(lambda order: {"verdict": asdict(try_gpu(order["method"], order["gpu"], order["full_size"]))})


def try_gpu(method: str, gpu: str | None, full_size: bool = False) -> Verdict:
    """full_size: as a click with the default options, in place of a small job."""
    began = time.perf_counter()
    try:
        if gpu is not None:
            _start(gpu)
    except Exception as error:
        return Verdict(fault=describe_failure(error))
    starting = time.perf_counter() - began
    jobs = {SEEING: _see, TRAINING: _train, AUTOMATA: _train_automata}
    jobs["field"] = lambda full_size, device: _Outcome(*field_trial.inpaint(_octahedron(), full_size, device))
    jobs[FIELD_TRAINING] = lambda full_size, device: _Outcome(*field_trial.train(_octahedron(), full_size, device))
    run = partial(jobs.get(method) or partial(_texture, method), full_size)
    expected = _best_of_two(run, "cpu")
    verdict = Verdict(expected.job, expected.seconds, starting=starting)
    if gpu is None:
        return verdict
    try:
        found = _best_of_two(run, gpu)
    except Exception as error:
        return replace(verdict, fault=describe_failure(error))
    if FAILURES.latest:  # the decoder falls back by itself
        return replace(verdict, fault=FAILURES.latest)
    fault = "" if found.agrees_with(expected) else "its result differs from the CPU's"
    return replace(verdict, gpu_seconds=found.seconds, fault=fault)


def _start(gpu: str) -> None:
    require_torch("A GPU")
    import torch

    (torch.ones(8, device=gpu) + 1).cpu()


def _best_of_two(run: Callable[[str], _Outcome], device: str) -> _Outcome:
    """The first run also loads or compiles kernels."""
    return min(run(device), run(device), key=lambda outcome: outcome.seconds)


def _octahedron() -> Mesh:
    faces = np.array([[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]])
    return Mesh.from_triangles(np.vstack([np.eye(3), -np.eye(3)]) * [0.5, 0.4, 0.3], faces)


def _texture(name: str, full_size: bool, device: str) -> _Outcome:
    """The colours of an octahedron. Each run has a cache of its own, or it would get the last one's state."""
    mesh = _octahedron()
    options = ModelOptions(model=_DECODED if name == "nca" else str(METHODS[name].preset))
    small = replace(options, feature_scale=_SMALL_SCALE if name == "nca" else 1, steps=4)
    cache = SurfaceCache(clean(mesh))
    random = np.random.default_rng(0)
    sampler = load_method(options if full_size else small).prepare(Target(mesh), cache, cache.surface.area, Progress())
    # Of these two, only an automaton's texture is decoded on the GPU, so only its texels are worth timing.
    count = _SAMPLES * ((64 if full_size else 16) if name == "nca" else 1)
    triangles = np.sort(random.integers(len(mesh.faces), size=count))
    weights = random.dirichlet(np.ones(3), count)
    progress = Progress()
    began = time.perf_counter()
    made = sampler(0, device, progress)
    colours = in_parallel(lambda a, b: made.texture.sample(triangles[a:b], weights[a:b]).albedo, count, _SAMPLES)
    seconds = time.perf_counter() - began - progress.seconds.get("Placing cells", 0)  # the CPU's in any case
    return _Outcome(f"{made.facts['cells']:,} cells, {count:,} texels", np.concatenate(colours), seconds)


def _train(full_size: bool, device: str) -> _Outcome:
    """The first gradient of a cascade that learns some noise. Later ones drift apart with the rounding."""
    require_torch("Training")
    from lichen.sheets.training import CascadeTrainer

    noise = np.random.default_rng(0).integers(256, size=(128, 128, 3), dtype=np.uint8)
    count = 100 if full_size else _SMALL_ITERATIONS
    ancestor = read_model(ancestor_path("cascade")).tensors
    weights = {name: ancestor[PREFIX + name].astype(np.float32) for name in SHAPES}
    trainer = CascadeTrainer(weights, [study(TextureSet("Trial", noise))], 0, device)
    with flushing_denormals():
        trainer.iterate(0.0)
        means = [each.ravel() for name, each in trainer.snapshot().items() if name.startswith("mean.")]
        gradient = np.concatenate(means)
        began = time.perf_counter()
        for _ in range(count):
            trainer.iterate(0.0)
    return _Outcome(f"{count} iterations", gradient, time.perf_counter() - began)


def _see(full_size: bool, device: str) -> _Outcome:
    """The codes of two views and of a phrase. The copy of the towers to the device is part of each job."""
    layers = _LAYERS[0] if full_size else _LAYERS[1]
    image, text = random_image_tower(layers), random_text_tower(layers)
    views = np.random.default_rng(0).integers(256, size=(2, image.image_size, image.image_size, 3), dtype=np.uint8)
    began = time.perf_counter()
    if device != "cpu":
        image, text = image.on(device), text.on(device)
    codes = image.encode(views).whole, text.encode_tokens(np.arange(64)[None])
    return _Outcome(
        f"2 views and a phrase, {layers} layers", np.concatenate(codes).ravel(), time.perf_counter() - began
    )


def _train_automata(full_size: bool, device: str) -> _Outcome:
    """The first gradients of an automaton with a fine decoder that learns some noise, and that learns from words."""
    require_torch("Training")
    import torch

    from lichen.methods.nca.appearance import AppearanceLoss
    from lichen.methods.nca.exemplar import prepare_exemplar
    from lichen.methods.nca.judges import Siglip
    from lichen.methods.nca.prompting import PromptLoss
    from lichen.methods.nca.training import AutomatonTrainer
    from lichen.training.features import Features

    random, place = np.random.default_rng(0), torch.device(device)
    exemplar = prepare_exemplar(
        TextureSet("Trial", random.integers(256, size=(256, 256, 3), dtype=np.uint8)), 32, "fine"
    )
    start = replace(load_automaton(str(ancestor_path("nca"))), decoder=Decoder.new(random, "fine"))
    features = Features({name: torch.from_numpy(each) for name, each in random_resnet().items()})
    judge = Siglip(random_image_tower(1), lambda phrases: unit(random.normal(size=(len(phrases), 768))), place)
    losses = AppearanceLoss(exemplar, features, place), PromptLoss("noise", judge, start.gain, start.offset, place)
    trainers = [AutomatonTrainer(start, loss, 0, device) for loss in losses]
    gradients = []
    count = 16 if full_size else 2
    with flushing_denormals():
        for trainer in trainers:
            trainer.iterate(0.0)
            gradients += [each.ravel() for name, each in trainer.snapshot().items() if name.endswith(".mean")]
        began = time.perf_counter()
        for _ in range(count):
            trainers[0].iteration = 0  # each of the next few would first make its swatches
            trainers[0].iterate(0.0)
    seconds = time.perf_counter() - began
    return _Outcome(f"{count} iterations", np.concatenate(gradients), seconds)
