"""Generate Texture, on meshes in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lichen import limits
from lichen.arrays import Array
from lichen.devices import choose_device
from lichen.errors import InputError
from lichen.library import find_model
from lichen.materials.channels import Samples, SurfaceTexture
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.synthesis import synthesize
from lichen.modelfile import read_model
from lichen.output.atlas import unwrap, uv_areas, why_unfit
from lichen.output.attributes import sample_vertices, vertex_spacing
from lichen.output.baker import Baked, bake
from lichen.progress import Progress
from lichen.surface.cells import cell_size_for
from lichen.surface.cleaning import Surface, clean
from lichen.surface.mesh import Mesh, check_mesh

_UP = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One description of a Generate Texture job, checked when it is made.

    model: a preset's name or a model file. output: "bake" or "attribute".
    feature_scale: 2 makes the pattern twice as large. At 1 it is sized to the largest mesh of the job.
    up: the axis that the pattern stands upright along.
    """

    model: str = "pebbles"
    output: str = "bake"
    feature_scale: float = 1.0
    resolution: int = 2048
    seed: int = 0
    device: str = "auto"
    up: str = "z"

    def __post_init__(self) -> None:
        if problem := limits.settings_problem(self.feature_scale, self.resolution, self.seed):
            raise InputError(problem)
        if self.output not in ("bake", "attribute"):
            raise InputError(f"The output must be bake or attribute, not {self.output!r}.")
        if self.up not in _UP:
            raise InputError(f"The up axis must be x, y or z, not {self.up!r}.")


@dataclass(frozen=True)
class Textured:
    """The result for one mesh: `baked` maps, or the material at its `vertices`."""

    baked: Baked | None
    vertices: Samples | None
    cells: int
    cell_size: float
    device: str
    warnings: tuple[str, ...]


def load_automaton(model: str) -> Automaton:
    path = find_model(model)
    return Automaton.from_file(read_model(path), str(path))


def choose_uv(mesh: Mesh, resolution: int) -> tuple[Array, str | None]:
    """The mesh's own UV map if it is fit. Otherwise a new one, and what was wrong with the old."""
    check_mesh(mesh)
    fault = why_unfit(mesh)
    return (mesh.uv, None) if mesh.uv is not None and fault is None else (unwrap(mesh, resolution), fault)


def texture_meshes(
    meshes: Sequence[Mesh], settings: Settings, progress: Progress | None = None, *, keep_uv: bool = False
) -> Iterator[Textured]:
    """Texture some meshes at one world scale, yielding a result for each in turn.

    keep_uv: bake into each mesh's UV map without checking it, because it came from `choose_uv`.
    """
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
        texture = synthesize(surface, automaton, size, settings.seed, _UP[settings.up], device, share.span(0.0, 0.75))
        baked, vertices = None, None
        if settings.output == "bake":
            with share.stage("Unwrapping", 0.75, 0.8):
                uv = mesh.uv if keep_uv and mesh.uv is not None else choose_uv(mesh, settings.resolution)[0]
            with share.stage("Baking", 0.8, 1.0) as stage:
                baked = bake(mesh, uv, texture, settings.resolution, stage)
            warnings = _map_warnings(mesh, uv, texture, settings.resolution)
        else:
            with share.stage("Colouring vertices", 0.75, 1.0):
                vertices = sample_vertices(mesh, texture)
            warnings = _vertex_warnings(mesh, texture)
        yield Textured(baked, vertices, len(texture.cells), size, device, warnings + _doubled(mesh, surface))


def _doubled(mesh: Mesh, surface: Surface) -> tuple[str, ...]:
    if surface.area > 0.95 * mesh.areas.sum():
        return ()
    return (
        f"{mesh.name} has doubled faces, which Cycles shades dark in any material. Merge by Distance removes them.",
    )


def _map_warnings(mesh: Mesh, uv: Array, texture: SurfaceTexture, resolution: int) -> tuple[str, ...]:
    texels = np.abs(uv_areas(uv, mesh.triangles)).sum() * resolution**2
    if texels >= 0.5 * mesh.areas.sum() / texture.detail_size**2:
        return ()
    return (f"{resolution} px is too few for the detail on {mesh.name}. Raise the resolution or the feature scale.",)


def _vertex_warnings(mesh: Mesh, texture: SurfaceTexture) -> tuple[str, ...]:
    if vertex_spacing(mesh) <= 3 * texture.detail_size:
        return ()
    return (
        f"{mesh.name} is too coarse to hold the detail in vertex colours. Bake maps, subdivide it, or raise the "
        "feature scale.",
    )
