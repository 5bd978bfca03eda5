"""Inpainting: which cells keep the codes of the old maps, and how the new maps meet the old."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.channels import Samples
from lichen.materials.colouring import Kept
from lichen.materials.wrapping import WrappedTexture
from lichen.methods.field.graph import GraphLevel
from lichen.methods.field.maps import ring_maps
from lichen.methods.field.model import Coder
from lichen.methods.field.texture import LatentTexture
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import Cells
from lichen.surface.mesh import Mesh

_MARKED = -0.85  # of a mask, from -1 to 1, once it is blurred to the samples of a ring


@dataclass(frozen=True)
class Surroundings:
    """What lies round a hole. rings: the old `ring_maps`. sure: (cells,), true where a ring sees none of the hole.

    nearness: (cells,), 1 on the kept cells, and fading over the next cell or two.
    """

    mesh: Mesh
    kept: Kept
    rings: Array
    sure: Array
    nearness: Array

    @staticmethod
    def of(mesh: Mesh, cells: Cells, graph: GraphLevel, kept: Kept, coder: Coder) -> "Surroundings":
        samples = coder.codec.size.samples
        triangles, weights = on_mesh(mesh, cells.surface, cells.net, cells.faces, cells.xy)
        outside = kept.share(triangles, weights) > 0.5
        sure = np.bincount(graph.owners, ~outside[graph.others]) == 0
        nearness = np.maximum(outside, 0.6 * (np.bincount(graph.owners, outside[graph.others]) > 0))
        if kept.mask is not None:
            # A scratch may pass between the cells.
            marks = ring_maps(mesh, cells, kept.mask, samples).max(axis=(1, 2))
            sure &= (marks < _MARKED) | kept.triangles[triangles]
            # A thin mark has no room to fade, and would show through.
            deep = nearness == 0
            for _ in range(3):
                deep = np.bincount(graph.owners, deep[graph.others]) > 0
            nearness = nearness * deep
        rings = ring_maps(mesh, cells, kept.colouring, samples, coder.all_maps)
        return Surroundings(mesh, kept, rings, sure, nearness)


@dataclass(frozen=True)
class Feathered(WrappedTexture):
    """A `SurfaceTexture` that fades into the old maps over the last cell or two before the kept faces."""

    texture: LatentTexture
    surroundings: Surroundings

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        mesh, kept = self.surroundings.mesh, self.surroundings.kept
        old = kept.colouring
        shares = 1 - kept.share(triangles, barycentric)
        inside = shares > 0
        places = triangles[inside], barycentric[inside]
        new = self.texture.sample(*places)
        nearness = (self.texture.blend(self.surroundings.nearness, *places) / 0.75).clip(0, 1)
        fade = 1 - nearness * nearness * (3 - 2 * nearness)

        def faded(before: Array, after: Array | None, weights: Array) -> Array:
            before[inside] += (weights * (np.asarray(after) - before[inside]).T).T
            return before

        # `Retouched` blends the colour by a mask's greys, for every method.
        albedo = faded(old.at(triangles, barycentric), new.albedo, fade)
        if new.tilt is None:
            return Samples(albedo)
        fade = fade * shares[inside]
        has_occlusion = any("occlusion" in slot.finish.maps for slot in old.slots)
        return Samples(
            albedo,
            tilt=faded(old.tilt_at(mesh.vertices, mesh.faces, triangles, barycentric), new.tilt, fade),
            height=faded(np.full(len(triangles), 0.5, np.float32), new.height, fade),
            roughness=faded(old.finish_at("roughness", triangles, barycentric), new.roughness, fade),
            metallic=faded(old.finish_at("metallic", triangles, barycentric), new.metallic, fade),
            occlusion=old.finish_at("occlusion", triangles, barycentric) if has_occlusion else None,
        )
