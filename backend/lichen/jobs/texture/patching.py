"""Patch synthesis, on meshes in memory."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.jobs.texture.delivery import Delivered, check_output, deliver
from lichen.materials.channels import SurfaceTexture
from lichen.materials.images import decode
from lichen.materials.texture_set import TextureSet
from lichen.methods.patches.direct import DirectMesh, direct_mesh
from lichen.methods.patches.exemplar import Exemplar, study
from lichen.methods.patches.layout import Guides, Layout, LayoutSettings, lay_out
from lichen.methods.patches.settings import PatchSettings
from lichen.methods.patches.synthesis import Plan, make_plan, synthesize
from lichen.methods.patches.views import LayoutView
from lichen.surface.cleaning import Surface, clean
from lichen.surface.mesh import Mesh, check_mesh


@dataclass(frozen=True, kw_only=True)
class PatchJob(PatchSettings):
    """output: "bake", "attribute" or "nodes". mask, points: image files."""

    output: str = "bake"
    resolution: int = 2048
    seed: int = 0
    mask: str | None = None
    points: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        outputs = ("bake", "attribute", "nodes") if self.view == "texture" else ("bake", "attribute")
        check_output(self.output, outputs, self.resolution, self.seed)


@dataclass(frozen=True)
class Patched(Delivered):
    """direct: for the "nodes" output."""

    direct: DirectMesh | None
    patches: int
    tile_size: float


@dataclass
class Layouts:
    """The last job's layouts, by the content of their meshes, so that another seed or blend reuses them."""

    kept: dict[bytes, Layout] = field(default_factory=dict)

    def surfaces(self, meshes: Sequence[Mesh], keys: Sequence[bytes]) -> list[Surface]:
        """Also forgets every other mesh."""
        self.kept = {key: self.kept[key] for key in keys if key in self.kept}
        return [
            self.kept[key].surface if key in self.kept else clean(mesh) for mesh, key in zip(meshes, keys, strict=True)
        ]

    def get(
        self, key: bytes, mesh: Mesh, surface: Surface, guides: Guides, settings: LayoutSettings, progress: Progress
    ) -> Layout:
        if key not in self.kept or self.kept[key].settings != settings:
            self.kept.pop(key, None)
            self.kept[key] = lay_out(mesh, surface, guides, settings, progress)
        return self.kept[key]


@dataclass
class Studies:
    """Plans for one material, mask and set of points, which are studied once."""

    exemplar: Exemplar | None = None

    def plan(self, material: TextureSet, job: PatchJob, area: float) -> Plan:
        if self.exemplar is None:
            images = (job.mask, job.points)
            mask, points = (decode(path, read_file(Path(path)), "mask").pixels if path else None for path in images)
            self.exemplar = study(material, job.tileable, mask, points)
        return make_plan(material, self.exemplar, job, area, job.mask is not None)


def patch_meshes(
    meshes: Sequence[Mesh],
    material: TextureSet,
    job: PatchJob,
    progress: Progress | None = None,
    *,
    guides: Sequence[Guides] | None = None,
    layouts: Layouts | None = None,
    studies: Studies | None = None,
    keep_uv: bool = False,
) -> Iterator[Patched]:
    """Texture some meshes at one world scale, yielding a result for each in turn."""
    progress, layouts = progress or Progress(), layouts or Layouts()
    guides = guides or [Guides()] * len(meshes)
    for mesh in meshes:
        check_mesh(mesh)
    with progress.stage("Cleaning", 0.0, 0.05):
        keys = [
            _digest(mesh.vertices, mesh.faces, *vars(marks).values())
            for mesh, marks in zip(meshes, guides, strict=True)
        ]
        surfaces = layouts.surfaces(meshes, keys)
    with progress.stage("Reading", 0.05, 0.08):
        unit = meshes[0].unit
        plan = (studies or Studies()).plan(material, job, unit**2 * max(surface.area for surface in surfaces))
        tile_size, plan = plan.tile_size, replace(plan, tile_size=float(np.float32(plan.tile_size / unit)))
    for index, (mesh, surface) in enumerate(zip(meshes, surfaces, strict=True)):
        share = progress.span(0.08, 1.0).span(index / len(meshes), (index + 1) / len(meshes))
        layout = layouts.get(keys[index], mesh, surface, guides[index], plan.layout_settings, share.span(0.0, 0.35))
        if job.pin == "strokes" and job.symmetry and len(meshes) == 1 and not layout.pinned:
            raise InputError(f"No annotation stroke lies on {mesh.name}. Draw one with its Placement set to Surface.")
        texture: SurfaceTexture
        if job.view != "texture":
            texture = LayoutView(layout, job.view, job.rotation)
        else:
            # Copies of one mesh would otherwise all look the same.
            texture = patched = synthesize(layout, plan, [job.seed, index], share.span(0.35, 0.65))
        if job.output == "nodes":
            yield Patched(None, None, patched.relief, (), direct_mesh(mesh, patched), len(layout.turns), tile_size)
            continue
        resolution = job.resolution if job.output == "bake" else None
        delivered = deliver(mesh, surface, texture, resolution, keep_uv, "tile size", share.span(0.65, 1.0))
        yield Patched(**vars(delivered), direct=None, patches=len(layout.turns), tile_size=tile_size)


def _digest(*arrays: Array | None) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(b"none" if array is None else repr(array.shape).encode() + array.tobytes())
    return digest.digest()
