"""Where a layer lies: a measure of the geometry, broken up by noise and the materials' heights, and cut sharply."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lichen.base.look import Layer
from lichen.compute.arrays import Array, dot, length, perpendicular, unit
from lichen.compute.noise import fractal_noise
from lichen.looks import fields
from lichen.looks.painted_mask import PaintedField
from lichen.looks.shape import Places, Shape
from lichen.surface.caching import SurfaceCache

Measure = Callable[[Places], Array]
_OCTAVES = 0.42 ** np.arange(6)  # wavelengths, as shares of the longest
_CERTAIN = 3.2  # standard deviations; farther from the border, no noise is worked out


@dataclass(frozen=True)
class Style:
    """thresholds: of the measure, at amounts of 0 and 1. noise: its spread. longest: its wavelength, in widths.

    roughness: each octave's amplitude over the last. below, own: how much high ground below, or its own, draws it.
    width, thickness: defaults in metres, on an object of one square metre.
    """

    thresholds: tuple[float, float]
    noise: float
    longest: float
    roughness: float
    below: float
    own: float
    width: float
    thickness: float


# Wear takes high ground first. What grows or settles takes low ground first, as a grafted automaton does.
STYLES = {
    "edges": Style((1.45, 0.1), 0.25, 9.0, 0.8, 0.05, 0.03, 0.011, -0.0004),
    "crevices": Style((1.3, 0.05), 0.17, 4.0, 0.85, -0.05, 0.07, 0.028, 0.0002),
    "up": Style((1.3, 0.4), 0.13, 3.0, 0.62, -0.035, 0.04, 0.1, 0.0006),
    "ground": Style((1.3, 0.0), 0.17, 1.2, 0.68, -0.05, 0.06, 0.2, 0.0002),
    "blotches": Style((1.15, 0.15), 0.22, 3.0, 0.68, -0.05, 0.06, 0.1, 0.0002),
    "painted": Style((0.5, 0.5), 0.12, 1.0, 0.7, -0.06, 0.06, 0.05, 0.0003),
}


@dataclass(frozen=True)
class Mask:
    """measure: 0 on the border, but for the noise. wavelengths, amplitudes: of that. spacing: a texel, in metres."""

    shape: Shape
    measure: Measure
    style: Style
    wavelengths: Array
    amplitudes: Array
    seed: float
    softness: float
    sign: int
    thickness: float
    spacing: float = 1e-3

    def filtered(self, spacing: float) -> "Mask":
        octave_weights = np.clip(self.wavelengths / spacing / 2 - 0.8, 0, 1)
        return replace(
            self,
            amplitudes=(self.amplitudes * octave_weights)[octave_weights > 0],
            wavelengths=self.wavelengths[octave_weights > 0],
            spacing=spacing,
        )

    def candidates(self, places: Places) -> tuple[Array, Array]:
        """The points that it may cover, and the score there before the heights."""
        scores, margin = self.sign * self.measure(places), _CERTAIN * self.style.noise + 0.5 * self.softness
        which = np.flatnonzero(scores > -margin)
        scores = scores[which] + self.sign * self._noise(places.points[which])
        kept = scores > -(
            2.5 * (abs(self.style.below) + self.style.own) * (1 + 2 * self.softness) + 0.5 * self.softness + 0.1
        )
        return which[kept], scores[kept]

    def cover(self, places: Places, scores: Array, below: Array, own: Array) -> tuple[Array, Array, Array]:
        """(n,) from 0 to 1; the points on the border; and the (border, 3) tilt of its step. below, own: levels."""
        grainy = 1 + 2 * self.softness  # a soft border thins out grain by grain
        levels = self.sign * self.style.below * below.clip(-2.5, 2.5) + self.style.own * own.clip(-2.5, 2.5)
        final, soft = scores + grainy * levels, self.softness
        steepest = self.spacing * (
            12 * np.sqrt(np.square(self.amplitudes / self.wavelengths).sum()) + 3 / self.wavelengths.max(initial=np.inf)
        )
        border = np.flatnonzero(np.abs(final) < (steepest if soft < 0.25 else 0))
        slopes, ramps = self._slopes(places.some(border), scores[border]), np.full(len(final), soft + 1e-6, np.float32)
        ramps[border] += 1.1 * self.spacing * length(slopes)
        cover = (0.5 + final / ramps).clip(0, 1)
        # The step is drawn a little wider than the border, or it would fall between the texels.
        wall = 2.2 * self.spacing * length(slopes) + soft + 1e-6
        on_step = (1 - np.abs(final[border]) / (0.5 * wall)).clip(0)
        return cover, border, -(2 * self.thickness * on_step / wall)[:, None] * slopes

    def _noise(self, points: Array) -> Array:
        return fractal_noise(points, self.wavelengths, self.amplitudes, self.seed)

    def _slopes(self, places: Places, scores: Array) -> Array:
        """(n, 3), the score's gradient along the surface, by differences a texel apart."""
        shape, slopes = self.shape, np.zeros((len(places), 3), np.float32)
        corners, normals = (
            shape.mesh.vertices[shape.mesh.faces[places.triangles]] * shape.metres,
            shape.normals[places.faces],
        )
        opposite = np.cross(normals[:, None], corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]])
        scale = dot(opposite[:, 0], corners[:, 0] - corners[:, 1])
        gradients = opposite / np.where(np.abs(scale) > 1e-14 * shape.area, scale, np.inf)[:, None, None]
        across = perpendicular(normals + 1e-12)
        for way in (across, unit(np.cross(normals, across))):
            moved = shape.locate(places.triangles, places.barycentric + self.spacing * dot(gradients, way[:, None]))
            change = self.sign * (self.measure(moved) + self._noise(moved.points)) - scores
            slopes += (change / self.spacing)[:, None] * way
        return slopes


def make_mask(shape: Shape, cache: SurfaceCache, layer: Layer, wear: float, weights: Array | None, seed: float) -> Mask:
    """weights: (triangles, 3), of the layer's vertex group."""
    kind = "painted" if layer.mask == "none" else layer.mask
    style, amount = STYLES[kind], min(2 * wear * layer.amount, 1.0)
    # Chips are larger on a wardrobe than on a mug, but not in proportion. They stay wide enough to be baked.
    width = layer.width or max(style.width * shape.size**0.6, style.width * shape.size / 4.9)
    threshold = style.thresholds[0] + amount * (style.thresholds[1] - style.thresholds[0])
    geometry = _geometry(shape, cache, layer.mask, width) if amount > 0 or kind == "painted" else None
    painted = None
    if layer.dabs:
        painted = cache.get(("painted", layer.dabs[0]), shape, lambda: PaintedField(shape)).after(layer.dabs)

    def measure(places: Places) -> Array:
        scores = (
            np.full(len(places), -1.5, np.float32) if geometry is None else geometry(places) - np.float32(threshold)
        )
        if weights is not None:
            scores = np.minimum(scores, 2 * dot(weights[places.triangles], places.barycentric) - 1)
        if painted is None:
            return scores
        strokes = painted.at(places) * (-1 if layer.invert else 1)
        return scores + np.abs(strokes) * (np.sign(strokes) - scores)

    amplitudes = style.roughness ** np.arange(len(_OCTAVES))
    amplitudes *= style.noise / np.linalg.norm(amplitudes)
    sign = -1 if layer.invert else 1
    thickness = sign * style.thickness * shape.size**0.6 if layer.thickness is None else layer.thickness
    return Mask(
        shape, measure, style, style.longest * width * _OCTAVES, amplitudes, seed, layer.softness, sign, thickness
    )


def _geometry(shape: Shape, cache: SurfaceCache, mask: str, width: float) -> Measure:
    def crevices(radius: float) -> fields.Field:
        return cache.get(f"crevices {radius:.4g}", shape, lambda: fields.find_crevices(shape, radius))

    if mask == "edges":
        edges = cache.get(f"edges {width:.4g}", shape, lambda: fields.find_edges(shape, 2 * width))
        sheltered = crevices(2 * width * STYLES["crevices"].width / STYLES["edges"].width)
        return lambda places: edges.at(places) ** np.float32(0.7) * (1 - 0.6 * sheltered.at(places).clip(0, 1))
    if mask == "crevices":
        field = crevices(2 * width)
        return lambda places: field.at(places) ** np.float32(0.7)
    if mask == "up":
        facing = 0.5 + 0.5 * (shape.corner_normals @ shape.up).astype(np.float32)
        return lambda places: dot(facing[places.triangles], places.barycentric)
    if mask == "ground":
        floor = (shape.vertices @ shape.up).min()
        return lambda places: (1 - (places.points @ shape.up - floor) / (2 * width)).astype(np.float32)
    return lambda places: np.full(len(places), {"none": 1.5, "blotches": 0.5, "painted": -0.5}[mask], np.float32)
