"""Generate Texture, on meshes in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lichen import limits
from lichen.devices import choose_device
from lichen.errors import InputError
from lichen.jobs.delivery import Delivered, check_output, deliver
from lichen.library import find_model
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.synthesis import synthesize
from lichen.modelfile import read_model
from lichen.progress import Progress
from lichen.surface.cells import cell_size_for
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh, check_mesh

_UP = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One description of a Generate Texture job, checked when it is made.

    model: a preset's name or a model file. output: "bake" or "attribute".
    feature_scale: 2 makes the pattern twice as large. At 1 it is sized to the largest mesh of the job.
    up: the axis that the pattern stands upright along. flow: the field that it hangs, and flows, along.
    """

    model: str = "pebbles"
    output: str = "bake"
    feature_scale: float = 1.0
    resolution: int = 2048
    seed: int = 0
    device: str = "auto"
    up: str = "z"
    flow: str = "down"

    def __post_init__(self) -> None:
        if problem := limits.settings_problem(self.feature_scale, self.resolution, self.seed):
            raise InputError(problem)
        check_output(self.output, ("bake", "attribute"), self.resolution, self.seed)
        if self.up not in _UP:
            raise InputError(f"The up axis must be x, y or z, not {self.up!r}.")
        if self.flow not in limits.FLOWS:
            raise InputError(f"The flow must be one of {', '.join(limits.FLOWS)}, not {self.flow!r}.")


@dataclass(frozen=True)
class Textured(Delivered):
    cells: int
    cell_size: float
    device: str


def load_automaton(model: str) -> Automaton:
    path = find_model(model)
    return Automaton.from_file(read_model(path), str(path))


def texture_meshes(
    meshes: Sequence[Mesh], settings: Settings, progress: Progress | None = None, *, keep_uv: bool = False
) -> Iterator[Textured]:
    """Texture some meshes at one world scale, yielding a result for each in turn. keep_uv: see `deliver`."""
    progress = progress or Progress()
    automaton, device = load_automaton(settings.model), choose_device(settings.device)
    for mesh in meshes:
        check_mesh(mesh)
    # Cleaning drops doubled faces, whose area must not count.
    with progress.stage("Cleaning", 0.0, 0.04):
        surfaces = [clean(mesh) for mesh in meshes]
    size = cell_size_for(max((surface.area for surface in surfaces), default=1.0), settings.feature_scale)
    for index, (mesh, surface) in enumerate(zip(meshes, surfaces, strict=True)):
        share = progress.span(0.04, 1.0).span(index / len(meshes), (index + 1) / len(meshes))
        texture = synthesize(
            surface, automaton, size, settings.seed, _UP[settings.up], device, share.span(0.0, 0.75), settings.flow
        )
        resolution = settings.resolution if settings.output == "bake" else None
        delivered = deliver(mesh, surface, texture, resolution, keep_uv, "feature scale", share.span(0.75, 1.0))
        yield Textured(**vars(delivered), cells=len(texture.cells), cell_size=size, device=device)
