"""The end of every job: a `SurfaceTexture` becomes maps or values on vertices, with any warnings."""

from dataclasses import dataclass

from lichen.baking.atlas import texel_spacing, unwrap, why_unfit
from lichen.baking.attributes import sample_vertices, vertex_spacing
from lichen.baking.baker import Baked, bake
from lichen.base import limits
from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.materials.channels import Samples, SurfaceTexture
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import Mesh, check_mesh


@dataclass(frozen=True)
class Delivered:
    """`baked` maps, or the material at the mesh's `vertices`. relief: see `SurfaceTexture`."""

    baked: Baked | None
    vertices: Samples | None
    relief: float
    warnings: tuple[str, ...]


def check_output(output: str, choices: tuple[str, ...], resolution: int, seed: int) -> None:
    if problem := limits.output_problem(resolution, seed):
        raise InputError(problem)
    if output not in choices:
        raise InputError(f"The output must be {' or '.join(choices)}, not {output!r}.")


def choose_uv(mesh: Mesh, resolution: int) -> tuple[Array, str | None]:
    """The mesh's own UV map if it is fit. Otherwise a new one, and what was wrong with the old."""
    check_mesh(mesh)
    fault = why_unfit(mesh)
    return (mesh.uv, None) if mesh.uv is not None and fault is None else (unwrap(mesh, resolution), fault)


def deliver(
    mesh: Mesh,
    surface: Surface,
    texture: SurfaceTexture,
    resolution: int | None,
    keep_uv: bool,
    scale_name: str | None,
    progress: Progress,
) -> Delivered:
    """Bake at a resolution, or with None colour the vertices.

    keep_uv: bake into the mesh's UV map without checking it, because it came from `choose_uv`.
    scale_name: the setting that makes the pattern larger, for warnings to name.
    """
    warnings = []
    if surface.area < 0.95 * mesh.areas.sum():
        warnings.append(
            f"{mesh.name} has doubled faces, which Cycles shades dark in any material. Merge by Distance removes them."
        )
    if resolution is None:
        spacing = vertex_spacing(mesh)
        with progress.stage("Colouring vertices", 0.0, 1.0):
            vertices = sample_vertices(mesh, texture.filtered(0.5 * spacing))
        if spacing > 3 * texture.detail_size:
            remedy = (
                f"Bake maps, subdivide it, or raise the {scale_name}" if scale_name else "Bake maps, or subdivide it"
            )
            warnings.append(f"{mesh.name} is too coarse to hold the detail in vertex colours. {remedy}.")
        return Delivered(None, vertices, texture.relief, tuple(warnings))
    with progress.stage("Unwrapping", 0.0, 0.2):
        uv = mesh.uv if keep_uv and mesh.uv is not None else choose_uv(mesh, resolution)[0]
    spacing = texel_spacing(mesh, uv, resolution)
    with progress.stage("Baking", 0.2, 1.0) as stage:
        baked = bake(mesh, uv, texture.filtered(spacing), resolution, stage)
    if spacing > 2**0.5 * texture.detail_size:
        other = f" or the {scale_name}" if scale_name else ""
        warnings.append(f"{resolution} px is too few for the detail on {mesh.name}. Raise the resolution{other}.")
    return Delivered(baked, None, texture.relief, tuple(warnings))
