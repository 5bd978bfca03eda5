"""What Generate Texture asks of each method: to prepare a mesh, and then to make a texture for each seed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lichen.baking.snapshot import View
from lichen.base.errors import InputError
from lichen.base.limits import MAX_FIELD_CELLS
from lichen.compute.arrays import Array
from lichen.compute.devices import check_packages, require_torch
from lichen.compute.progress import Progress
from lichen.jobs.texture.settings import UP, Settings
from lichen.library.catalogue import find_model
from lichen.library.model_file import ModelFile, read_model
from lichen.materials.channels import SurfaceTexture
from lichen.materials.colouring import Kept, Labels
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.synthesis import synthesize
from lichen.surface.cells import cell_size_for
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import Mesh

_PREVIEW_SECONDS = 0.3
_PREVIEW_SIDE = 256
_PACKAGES = {"diffusion": ("diffusers", "robust_laplacian"), "field": ("diffusers",)}  # besides torch


@dataclass(frozen=True)
class Hints:
    """What a job knows of a mesh besides its shape."""

    kept: Kept | None = None
    labels: Labels | None = None


@dataclass(frozen=True)
class Made:
    """cells: how many points the method worked on. size: their spacing."""

    texture: SurfaceTexture
    cells: int
    size: float


class Make(Protocol):
    def __call__(self, seed: int, device: str, progress: Progress) -> Made: ...


class Maker(Protocol):
    """scale_name: the setting that makes the pattern larger, if there is one."""

    scale_name: str | None

    def check(self, mesh: Mesh, hints: Hints) -> None:
        """Refuse, before any work, hints that the model cannot follow."""

    def prepare(self, mesh: Mesh, surface: Surface, hints: Hints, largest: float, progress: Progress) -> Make:
        """largest: the area of the job's largest mesh."""


def load_maker(settings: Settings) -> Maker:
    path = find_model(settings.model)
    model = read_model(path)
    makers: dict[str, Callable[[ModelFile, str, Settings], Maker]] = {
        "nca": _Grower,
        "diffusion": _Colourist,
        "field": _Imitator,
    }
    check_runnable(model, str(path))
    return makers[model.method](model, str(path), settings)


def check_runnable(model: ModelFile, path: str) -> None:
    """Without importing torch."""
    if model.method not in ("nca", *_PACKAGES):
        raise InputError(f"{path} is a model for {model.method!r}, which Generate Texture cannot run. Update Lichen.")
    if model.method in _PACKAGES:
        check_packages(f"A {model.method} model", *_PACKAGES[model.method])


class _Grower:
    scale_name: str | None = "feature scale"

    def __init__(self, model: ModelFile, path: str, settings: Settings) -> None:
        self._automaton, self._settings = Automaton.from_file(model, path), settings

    def check(self, mesh: Mesh, hints: Hints) -> None:
        _refuse_labels(hints)
        if hints.kept is not None:
            raise InputError("This model covers the whole mesh. To keep some faces, choose a diffusion or field model.")

    def prepare(self, mesh: Mesh, surface: Surface, hints: Hints, largest: float, progress: Progress) -> Make:
        settings, size = self._settings, cell_size_for(largest, self._settings.feature_scale)

        def make(seed: int, device: str, progress: Progress) -> Made:
            texture = synthesize(surface, self._automaton, size, seed, UP[settings.up], device, progress, settings.flow)
            return Made(texture, len(texture.cells), size)

        return make


class _Colourist:
    scale_name: str | None = None

    def __init__(self, model: ModelFile, path: str, settings: Settings) -> None:
        require_torch("A diffusion model")
        from lichen.methods.diffusion.files import from_file

        self._network, self._settings = from_file(model, path), settings

    def check(self, mesh: Mesh, hints: Hints) -> None:
        _refuse_labels(hints)

    def prepare(self, mesh: Mesh, surface: Surface, hints: Hints, largest: float, progress: Progress) -> Make:
        from lichen.methods.diffusion.synthesis import DiffusionSampler

        with progress.stage("Finding the spectrum", 0.0, 1.0) as stage:
            sampler = DiffusionSampler(mesh, surface, self._network, hints.kept, stage)

        def make(seed: int, device: str, progress: Progress) -> Made:
            with progress.stage("Denoising", 0.0, 1.0) as stage:
                watch = _previewing(mesh, self._settings.up, stage)
                texture = sampler.sample(seed, self._settings.steps, device, watch)
            return Made(texture, texture.points, texture.detail_size)

        return make


class _Imitator:
    scale_name: str | None = "feature scale"

    def __init__(self, model: ModelFile, path: str, settings: Settings) -> None:
        require_torch("A field model")
        from lichen.methods.field.model import FieldModel

        self._model, self._settings = FieldModel.from_file(model, path), settings
        if self._model.denoiser.size.cells > MAX_FIELD_CELLS * settings.feature_scale**2:
            least = math.ceil(100 * (self._model.denoiser.size.cells / MAX_FIELD_CELLS) ** 0.5) / 100
            raise InputError(f"With this model the feature scale must be {least:g} or more.")

    def check(self, mesh: Mesh, hints: Hints) -> None:
        self._labels(mesh, hints)

    def prepare(self, mesh: Mesh, surface: Surface, hints: Hints, largest: float, progress: Progress) -> Make:
        from lichen.methods.field.synthesis import FieldSampler

        size = self._settings.feature_scale * (largest / self._model.denoiser.size.cells) ** 0.5
        with progress.stage("Placing cells", 0.0, 1.0) as stage:
            sampler = FieldSampler(mesh, surface, self._model, size, self._labels(mesh, hints), hints.kept, stage)

        def make(seed: int, device: str, progress: Progress) -> Made:
            with progress.stage("Denoising", 0.0, 1.0) as stage:
                watch = _previewing(mesh, self._settings.up, stage)
                return Made(sampler.sample(seed, self._settings.steps, device, watch), len(sampler.cells), size)

        return make

    def _labels(self, mesh: Mesh, hints: Hints) -> Array:
        if hints.labels is None:
            return np.full(len(mesh.triangles), -1)
        return hints.labels.among(self._model.labels, mesh.name)


def _refuse_labels(hints: Hints) -> None:
    if hints.labels is not None:
        raise InputError("Only a model that was learned from an object follows labels. Turn them off.")


def _previewing(mesh: Mesh, up: str, progress: Progress) -> Callable[[float, Callable[[], SurfaceTexture]], None]:
    """Reports the share that is done, and now and then a picture, in at most a fifth of the time."""
    view, due = None if progress.viewer is None else View(mesh, _PREVIEW_SIDE, up), 0.0

    def watch(done: float, so_far: Callable[[], SurfaceTexture]) -> None:
        nonlocal due
        progress(done)
        if view is not None and progress.viewer is not None and (began := time.monotonic()) >= due:
            texture = so_far()
            progress.viewer({"image": view.picture(lambda *places: texture.sample(*places).albedo)})
            due = began + max(_PREVIEW_SECONDS, 5 * (time.monotonic() - began))

    return watch
