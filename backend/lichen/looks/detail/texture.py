"""A finished look, laid over its shape's detail."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array, dot, tangential, unit
from lichen.compute.progress import Progress
from lichen.looks.detail.detail import SurfaceDetail
from lichen.looks.masks import ambient_light
from lichen.looks.masks.cause import normals_at
from lichen.looks.masks.fields import Field
from lichen.looks.shape import Shape
from lichen.materials.channels import Samples
from lichen.materials.wrapping import WrappedTexture
from lichen.methods import Synthesis
from lichen.surface.caching import SurfaceCache


def over_detail(shape: Shape, cache: SurfaceCache, make: Callable[[], Synthesis], progress: Progress) -> Synthesis:
    """Make a look, once the shape's detail has been checked, and turn its normals to lie on that."""
    detail = shape.detail
    if detail is None:
        return make()
    with progress.stage("Reading detail", 0.0, 0.0):
        warnings = detail.prepare()
    made = make()
    made = replace(made, warnings=(*warnings, *made.warnings))
    if not detail.region.any():
        return made
    facts = made.facts | {"detail": 1}
    ambient = None
    if detail.sculpts and "ambient_occlusion" not in facts:  # a method's own result has only its pattern's occlusion
        ambient = ambient_light(shape, cache)
        facts["ambient_occlusion"] = 1
    return replace(made, texture=OverDetail(made.texture, detail, ambient), facts=facts)


@dataclass(frozen=True)
class OverDetail(WrappedTexture):
    """A `SurfaceTexture`. ambient: the occlusion to add, if the texture lacks the shape's."""

    detail: SurfaceDetail
    ambient: Field | None = None

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        samples = self.texture.sample(triangles, barycentric)
        shape = self.detail.shape
        places = shape.locate(triangles, barycentric)
        sides = shape.sides[triangles, None]
        shading = unit(normals_at(shape, places)) * sides
        normals = self.detail.normals(places) * sides
        if samples.tilt is not None:
            normals = _bumped(normals, shading, tangential(samples.tilt, shading))
        samples = replace(samples, tilt=tangential(normals, shading))
        if self.ambient is None:
            return samples
        occlusion = self.ambient.at(places) * (1 if samples.occlusion is None else samples.occlusion)
        return replace(samples, occlusion=occlusion)


def _bumped(normals: Array, shading: Array, tilts: Array) -> Array:
    """Tilt some normals as the shading normals are tilted, by the shortest rotation from those to these."""
    turned = tilts - (dot(tilts, normals) / np.maximum(1 + dot(shading, normals), 0.2))[:, None] * (shading + normals)
    return turned + np.sqrt((1 - dot(tilts, tilts)).clip(0))[:, None] * normals
