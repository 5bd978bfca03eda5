"""Placed patches as a `SurfaceTexture`."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel
from lichen.materials.channels import Samples
from lichen.materials.images import resize
from lichen.materials.texture_set import TextureSet
from lichen.methods.patches.blending import MODES, blend
from lichen.methods.patches.layout import Layout
from lichen.methods.patches.locating import Index, index_faces, locate
from lichen.methods.patches.overlaps import Layers
from lichen.methods.patches.probes import PatchProbes, overlap_values, warped
from lichen.methods.patches.stack import BLENDED, NORMAL, SCALARS, SPARSE, MapStack, stack_maps
from lichen.surface.tilting import tilt_in_space

_OVERSAMPLING = 1.5  # of the stack's pixels over the samples; with fewer, bilinear filtering makes false detail
_SMALL_BYTES = 8_000_000  # of a filtered image that is worth keeping
_SHARPENED = 2048  # pixels, up to which a magnified material is first doubled


@dataclass(frozen=True)
class PatchTexture:
    """warps: (patches, 10), into an image of `shape` rows and columns. tile: the material's width in world units.

    first_warps: before any patch was drawn again; they set the blend, so that the other patches stay as they were.
    spacing: how far apart it will be sampled.
    """

    layout: Layout
    material: TextureSet
    probes: PatchProbes
    warps: Array
    first_warps: Array
    shape: tuple[int, ...]
    tile: float
    mode: str
    grace: float
    spacing: float = 0.0
    _small: dict[float, "PatchTexture"] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def detail_size(self) -> float:
        # Fine grain is expected to go; losing what is coarser than this loses the material.
        return self.tile / min(self.material.albedo.shape[1], 96)

    @cached_property
    def relief(self) -> float:
        """The height that makes the height map as steep as the normal map."""
        if self.material.height is None or self.material.normal is None:
            return 0.02 * self.tile
        rows, columns = self.shape
        slopes = np.gradient(resize(self.material.height, rows, columns)[..., 0], axis=1) * columns
        tilts = 2 * resize(self.material.normal[..., :1], rows, columns)
        return self.tile * float(np.clip(tilts.std() / (slopes.std() + 1e-9), 0.002, 0.2))

    @cached_property
    def layers(self) -> Layers:
        """The layout's, with places in tiles: 1 + i is the image's top right corner."""
        layers = self.layout.layers
        return layers._replace(places=_in_tiles(layers.patches, layers.places, self.warps, *self.shape))

    @cached_property
    def stack(self) -> MapStack:
        aspect = self.material.albedo.shape[0] / self.material.albedo.shape[1]
        columns: float = max(pixels.shape[1] for pixels in self.material.maps.values())
        # Bilinear filtering alone would take a twentieth of the contrast out of a grainy material.
        columns = max(columns, min(2 * columns, _SHARPENED / max(aspect, 1)))
        columns = min(columns, max(_OVERSAMPLING * self.tile / (self.spacing or 1e-30), 8))
        return stack_maps(
            self.material, max(round(columns * aspect), 1), round(columns), columns * self.spacing / self.tile
        )

    @cached_property
    def likeness(self) -> Array:
        """How much overlapping patches agree in each blended channel, and in the tilt."""
        image = self.stack.image
        scale = complex(image.shape[1] / self.shape[1], image.shape[0] / self.shape[0])
        values = overlap_values(image, self.probes, self.first_warps, scale, 0.5 * scale - 0.5 - 0.5j).astype(float)
        if len(values) < 100:
            return np.zeros(BLENDED + 1)
        values[..., :3] = values[..., :3] @ self.stack.axes.T
        values -= values.mean(axis=(0, 1))
        shared = (values[:, 0] * values[:, 1]).mean(axis=0) / (np.square(values).mean(axis=(0, 1)) + 1e-9)
        return np.append(shared[:BLENDED], shared[NORMAL : NORMAL + 2].mean()).clip(0, 1)

    @cached_property
    def _index(self) -> Index:
        return index_faces(self.layout.refined)

    def filtered(self, spacing: float) -> "PatchTexture":
        """The last two small results are kept, as a change to any layer asks for the same preview and bake again."""
        texture = self._small.get(spacing) or replace(self, spacing=spacing)
        _ = texture.layers, texture.likeness, texture._index  # now, and not once on each of the baker's threads
        if texture.stack.image.nbytes <= _SMALL_BYTES:
            self._small[spacing] = texture
        for oldest in list(self._small)[:-2]:
            del self._small[oldest]
        return texture

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        layout, maps = self.layout, self.material.maps
        faces, weights = locate(layout.surface, layout.refined, self._index, triangles, barycentric)
        rule = self.stack, MODES.index(self.mode), self.grace, self.likeness
        values, tilts, sparse = blend(layout.refined.corners, self.layers, *rule, faces, weights)
        others = {kind: values[:, column] for kind, column in SCALARS.items() if kind in maps}
        if "opacity" in maps:
            others["opacity"] = sparse[:, SPARSE["opacity"].start].clip(0, 1)
        if "emission" in maps:
            others["emission"] = sparse[:, SPARSE["emission"]].clip(0, 1)
        if "normal" not in maps:
            return Samples(values[:, :3], **others)
        flat = tilts.view(np.float32).reshape(-1, 2)
        tilt = tilt_in_space(flat, layout.axes, layout.refined.parents[faces], layout.surface.flipped[triangles])
        return Samples(values[:, :3], tilt, **others)


@kernel
def _in_tiles(patches: Array, places: Array, warps: Array, rows: int, columns: int) -> Array:
    result = np.empty_like(places)
    for face in range(len(patches)):
        for layer in range(patches.shape[1]):
            shown = layer if patches[face, layer] >= 0 else 0  # an unused layer repeats the first
            for corner in range(3):
                pixel = warped(warps[patches[face, shown]], places[face, shown, corner])
                result[face, layer, corner] = complex((pixel.real + 0.5) / columns, (pixel.imag + 0.5) / rows)
    return result
