"""A look's layers as one `SurfaceTexture`. One share, at each point, blends every channel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lichen.base.look import Layer
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel
from lichen.looks.masks import Mask
from lichen.looks.own import own_emission, own_opacity, own_values
from lichen.looks.shape import Places, Shape
from lichen.looks.values import (
    ALBEDO,
    COLUMNS,
    EMISSION,
    HEIGHT,
    LEVEL,
    METALLIC,
    OCCLUSION,
    OPACITY,
    ROUGHNESS,
    TILT,
    to_samples,
)
from lichen.materials.channels import Samples
from lichen.materials.colouring import Colouring

_LUMA = np.array([0.3, 0.59, 0.11])


class Source(Protocol):
    """A material on a shape. mean, spread: (columns,) of its values.

    sparse_maps: which of opacity and emission it has.
    """

    @property
    def sparse_maps(self) -> frozenset[str]: ...

    @property
    def mean(self) -> Array: ...

    @property
    def spread(self) -> Array: ...

    def filtered(self, spacing: float) -> "Source":
        """spacing: in metres."""

    def values(self, places: Places) -> Array:
        """(n, COLUMNS)."""

    def sparse_values(self, places: Places) -> Array:
        """(n, 4), the emission and the opacity."""


@dataclass(frozen=True)
class Coat:
    """A layer, ready to sample. region: (triangles,), where it shows. Its values become `values @ matrix + offset`."""

    layer: Layer
    source: Source
    region: Array
    mask: Mask | None
    matrix: Array
    offset: Array

    @property
    def is_solid(self) -> bool:
        """Then its holes go through the object. Those of any other coat show what lies under it."""
        return self.layer.is_solid

    @staticmethod
    def of(layer: Layer, source: Source, region: Array, mask: Mask | None) -> "Coat":
        matrix, mean, spread = np.eye(COLUMNS), source.mean, source.spread
        wanted = mean.astype(float)
        if layer.rgb is not None:
            # Light and dark scale with the new colour, as under a stain, and hues that differ stay apart.
            colour, brightness = np.array(layer.rgb), mean[ALBEDO] @ _LUMA + 0.02
            shading = np.outer(_LUMA, mean[ALBEDO] / brightness)
            hues = min((colour @ _LUMA + 0.02) / brightness, 1.0) * (np.eye(3) - shading)
            tones = np.outer(_LUMA, (colour + 0.02) / brightness)
            room = _room(colour, (spread[ALBEDO] @ _LUMA) * (colour + 0.02) / brightness)
            matrix[ALBEDO, ALBEDO], wanted[ALBEDO] = room * (tones + hues), colour
        if layer.roughness is not None:
            wanted[ROUGHNESS] = layer.roughness
            matrix[ROUGHNESS, ROUGHNESS] = _room(wanted[[ROUGHNESS]], spread[[ROUGHNESS]])
        if layer.metallic is not None:
            matrix[METALLIC, METALLIC], wanted[METALLIC] = 0, layer.metallic
        for columns in (slice(HEIGHT, HEIGHT + 1), TILT):
            matrix[columns, columns] *= layer.relief
        return Coat(layer, source, region, mask, matrix.astype(np.float32), (wanted - mean @ matrix).astype(np.float32))


def _room(means: Array, spreads: Array) -> float:
    """How much of a variation fits below 1 and above 0, so that clipping does not move its mean."""
    fits = (np.minimum(1 - means, means) + 0.012) / (1.5 * spreads + 1e-9)
    return float(np.clip(fits.min(), 0.15, 1))


@dataclass(frozen=True)
class BlendedLayers:
    """own: the artist's materials. bare: (triangles,), where they show. height: the height map's range in metres.

    cut_out, glows: whether the artist's materials have holes, and an emission map that shows.
    """

    shape: Shape
    coats: Sequence[Coat]
    own: Colouring | None
    bare: Array
    cut_out: bool
    height: float
    glows: bool = False

    @property
    def detail_size(self) -> float:
        return self.shape.size / self.shape.metres / 200  # fine grain is expected to go; this is about a chip

    @property
    def relief(self) -> float:
        return self.height / self.shape.metres

    def filtered(self, spacing: float) -> "BlendedLayers":
        metres = spacing * self.shape.metres
        coats = [
            replace(c, source=c.source.filtered(metres), mask=c.mask and c.mask.filtered(metres)) for c in self.coats
        ]
        return replace(self, coats=coats)

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        places, values = self.shape.locate(triangles, barycentric), np.zeros((len(triangles), COLUMNS), np.float32)
        values[:, [0, 1, 2, ROUGHNESS, OCCLUSION]] = 0.8, 0.8, 0.8, 0.5, 1
        has_holes = any(coat.is_solid and "opacity" in coat.source.sparse_maps for coat in self.coats)
        glows = self.glows or any("emission" in coat.source.sparse_maps for coat in self.coats)
        opacity = np.ones(len(triangles), np.float32) if has_holes else None
        emission = np.zeros((len(triangles), 3), np.float32) if glows else None
        if self.own is not None and len(bare := np.flatnonzero(self.bare[triangles])):
            values[bare] = own_values(self.shape, self.own, places.some(bare))
            if emission is not None and self.glows:
                emission[bare] = own_emission(self.own, places.some(bare))
        for coat in self.coats:
            if len(which := np.flatnonzero(coat.region[triangles])):
                _apply(coat, places, which, values, opacity, emission)
        if self.cut_out and self.own is not None:
            opacity = own_opacity(self.own, places) * (1 if opacity is None else opacity)
        return to_samples(values, self.height, self.shape.sides[triangles], opacity, emission)


def _apply(
    coat: Coat, places: Places, which: Array, values: Array, opacity: Array | None, emission: Array | None
) -> None:
    layer, mask, places = coat.layer, coat.mask, places.some(which)
    if mask is not None:
        near, scores = mask.candidates(places)
        which, places = which[near], places.some(near)
    own = coat.source.values(places) @ coat.matrix + coat.offset
    sparse = coat.source.sparse_values(places) if coat.source.sparse_maps else None
    shares = np.full(len(which), layer.opacity, np.float32)
    if sparse is not None and not coat.is_solid:
        shares *= sparse[:, OPACITY]
    if mask is None:
        _blend(values, which, own, shares, 0.0, layer.show_through)
    else:
        cover, border, step = mask.cover(places, scores, values[which, LEVEL], own[:, LEVEL])
        step, shares = step * shares[border, None], (shares * cover).astype(np.float32)
        _blend(values, which, own, shares, mask.thickness, layer.show_through)
        values[which[border], TILT] += step
    if opacity is not None and coat.is_solid:
        opacity[which] = 1 if sparse is None else sparse[:, OPACITY]
    if emission is not None:
        emission[which] += shares[:, None] * ((0 if sparse is None else sparse[:, EMISSION]) - emission[which])


@kernel
def _blend(values: Array, which: Array, own: Array, shares: Array, thickness: float, through: float) -> None:
    for row, point in enumerate(which):
        for column in range(COLUMNS):
            new, old = own[row, column], values[point, column]
            if column == HEIGHT or column > LEVEL:
                new += through * old + (thickness if column == HEIGHT else 0.0)
            elif column == LEVEL:
                new += through * (old - new)
            values[point, column] = old + shares[row] * (new - old)
