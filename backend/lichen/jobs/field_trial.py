"""The GPU trial's jobs for field models. Each returns its description, the values to compare, and its seconds."""

import time
from dataclasses import replace

import numpy as np

from lichen.base.methods import METHODS
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array
from lichen.compute.devices import require_torch
from lichen.compute.progress import Progress
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.materials.colouring import Colouring, Kept, Slot
from lichen.materials.finish import Finish
from lichen.methods import Target, load_method
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh
from lichen.training.team import Team

_PRESET = str(METHODS["field"].preset)
_SMALL_SCALE = 1.5  # fewer cells would not keep a GPU busy
_SMALL_ITERATIONS = 3
_TRAINING_CELLS = 3000
_SAMPLES = 1 << 13


def inpaint(mesh: Mesh, full_size: bool, device: str) -> tuple[str, Array, float]:
    """Makes every map on all of a mesh but one face, which runs the encoder, the denoiser and the decoder."""
    options = ModelOptions(model=_PRESET)
    options = options if full_size else replace(options, feature_scale=_SMALL_SCALE, steps=4)
    cache = SurfaceCache(clean(mesh))
    target = Target(mesh, kept=Kept(_noisy_material(mesh), np.arange(len(mesh.triangles)) == 0))
    sampler = load_method(options).prepare(target, cache, cache.surface.area, Progress())
    random = np.random.default_rng(0)
    places = random.integers(1, len(mesh.triangles), size=_SAMPLES), random.dirichlet(np.ones(3), _SAMPLES)
    began = time.perf_counter()
    made = sampler(0, device, Progress())
    samples = (made.texture.filtered(0.0) if full_size else made.texture).sample(*places)
    values = np.column_stack([each for each in vars(samples).values() if each is not None])
    return f"{made.facts['cells']:,} cells, inpainted", values, time.perf_counter() - began


def train(mesh: Mesh, full_size: bool, device: str) -> tuple[str, Array, float]:
    """Gives the first gradient of the bundled denoiser on some noise. Later ones drift apart with the rounding."""
    require_torch("Training")
    from lichen.methods.field.model import FieldModel
    from lichen.methods.field.training import FieldTrainer, TrainingMesh

    model = FieldModel.from_file(read_model(find_model(_PRESET)), _PRESET).to(device)
    model.denoiser.size = replace(model.denoiser.size, cells=_TRAINING_CELLS, resamplings=1)
    subject = TrainingMesh(mesh, clean(mesh), _noisy_material(mesh), np.full(len(mesh.triangles), -1))
    trainer = FieldTrainer(model, subject, 0, Team())
    trainer.iterate(0.0)
    gradient = np.concatenate([each.ravel() for name, each in trainer.snapshot().items() if name.startswith("mean.")])
    count = 30 if full_size else _SMALL_ITERATIONS
    began = time.perf_counter()
    for _ in range(count):
        trainer.iterate(0.0)
    return f"{count} iterations", gradient, time.perf_counter() - began


def _noisy_material(mesh: Mesh) -> Colouring:
    colour, roughness, normal = np.random.default_rng(0).integers(96, 160, size=(3, 32, 32, 3), dtype=np.uint8)
    finish = Finish(roughness=1.0, maps={"roughness": lambda: roughness[..., :1], "normal": lambda: normal})
    slot = Slot("", np.ones(3), colour, finish=finish)
    return Colouring((slot,), np.zeros(len(mesh.triangles), int), mesh.vertices[mesh.faces, :2])
