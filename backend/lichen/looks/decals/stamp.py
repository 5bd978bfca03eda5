"""A decal's artwork on its wrap, as the values that layers blend."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from PIL import Image
from scipy import ndimage

from lichen.compute.arrays import Array
from lichen.looks.decals.artwork import Artwork
from lichen.looks.decals.wrapping import Wrap
from lichen.looks.placements.sheets import Sheet
from lichen.looks.shape import Places
from lichen.looks.values import ALBEDO, COLUMNS, EMISSION, HEIGHT, METALLIC, OCCLUSION, OPACITY, ROUGHNESS, TILT
from lichen.materials.images import resize, to_floats

_PAINT_ROUGHNESS = 0.55  # of an image that has no roughness map
_OVERSAMPLING = 1.3  # of the image's pixels over the texels, which makes up for bilinear filtering's blur
_MOST_PIXELS = 6_000_000
_PROBE = 128  # columns, for the statistics
_BEVEL = 0.45  # the blur of an embossed border, as a share of its height
_FIRST_COLUMNS = {"albedo": ALBEDO.start, "height": HEIGHT, "roughness": ROUGHNESS, "occlusion": OCCLUSION}
_FIRST_COLUMNS |= {"metallic": METALLIC, "normal": TILT.start}


@dataclass(frozen=True)
class Outline:
    """A decal's outline at n points. cover, rise: (n,), from 0 to 1. slope: (n, 3), of the rise, in a metre."""

    cover: Array
    rise: Array
    slope: Array


@dataclass(frozen=True)
class Stamp:
    """A `Source`. thickness: how far it is embossed. spacing: a texel. Both are in metres."""

    artwork: Artwork
    wrap: Wrap
    thickness: float
    spacing: float = 1e-3

    @property
    def sparse_maps(self) -> frozenset[str]:
        return frozenset(self.artwork.maps.maps.keys() & {"emission"})

    @property
    def mean(self) -> Array:
        return self._statistics()[0]

    @property
    def spread(self) -> Array:
        return self._statistics()[1]

    def filtered(self, spacing: float) -> "Stamp":
        stamp = replace(self, spacing=spacing)
        stamp._outline_image()  # now, and not once on each of the baker's threads
        stamp._values_image()
        return stamp

    def touched(self, places: Places) -> Array:
        """Find the points that lie on its rectangle."""
        return np.flatnonzero(places.remembered(self.wrap, self.wrap.at)[1] >= 0)

    def outline(self, places: Places) -> Outline:
        image, border = self._outline_image()
        cover, rise, *slope = self._read(image, places, border).T
        return Outline(cover, rise, self._in_space(slope[0] + 1j * slope[1], places) / self.wrap.site.width)

    def values(self, places: Places) -> Array:
        values = self._read(self._values_image(), places)
        values[:, HEIGHT] *= self.wrap.site.width
        values[:, TILT] = self._in_space(values[:, TILT.start] + 1j * values[:, TILT.start + 1], places)
        return values

    def sparse_values(self, places: Places) -> Array:
        values = np.ones((len(places), OPACITY + 1), np.float32)
        values[:, EMISSION] = self._read(_resampled(self.artwork, "emission", self._columns), places)
        return values

    @property
    def _columns(self) -> int:
        """How wide an image these texels can hold. It moves in steps, so that sizing a decal seldom resamples it."""
        wanted = 2 ** (np.ceil(3 * np.log2(_OVERSAMPLING * self.wrap.site.width / max(self.spacing, 1e-9))) / 3)
        own = max(pixels.shape[1] for pixels in self.artwork.maps.maps.values())
        return int(max(min(wanted, max(own, 512), np.sqrt(_MOST_PIXELS / self.artwork.aspect)), 2))

    def _values_image(self) -> Array:
        is_one_colour = self.artwork.maps.albedo.size == 3 and self.artwork.is_print
        return _values_image(self.artwork, 2 if is_one_colour else self._columns)

    def _outline_image(self) -> tuple[Array, int]:
        """The bevel is at least a texel wide, or it would fall between the texels."""
        site = self.wrap.site
        blur = max(min(_BEVEL * abs(self.thickness), 0.02 * min(site.width, site.height)), 0.6 * self.spacing)
        pixels = min(round(blur / site.width * self._columns, 1), self._columns)
        return _outline_image(self.artwork, self._columns, pixels if self.thickness else 0.0)

    def _statistics(self) -> tuple[Array, Array]:
        values = _values_image(self.artwork, _PROBE).reshape(-1, COLUMNS).astype(float)
        values[:, HEIGHT] *= self.wrap.site.width
        values[:, TILT] = 0
        weights = _opacity(self.artwork, _PROBE).reshape(-1) + 1e-9
        mean = np.average(values, axis=0, weights=weights)
        return mean, np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights))

    def _read(self, image: Array, places: Places, border: int = 0) -> Array:
        """Interpolate an image that spans the decal, and a border of so many pixels round it."""
        site = self.wrap.site
        on_decal = places.remembered(self.wrap, self.wrap.at)[0]
        rows, columns = image.shape[:2]
        x = ((on_decal.real / site.width + 0.5) * (columns - 2 * border) + border - 0.5).clip(0, columns - 1)
        y = ((on_decal.imag / site.height + 0.5) * (rows - 2 * border) + border - 0.5).clip(0, rows - 1)
        left = np.minimum(x.astype(int), columns - 2)
        low = np.minimum(y.astype(int), rows - 2)
        across = (x - left).astype(np.float32)[:, None]
        lower, upper = ((1 - across) * image[row, left] + across * image[row, left + 1] for row in (low, low + 1))
        return lower + (y - low).astype(np.float32)[:, None] * (upper - lower)

    def _in_space(self, vectors: Array, places: Places) -> Array:
        """Turn (n,) vectors in the decal's plane into (n, 3) along the surface."""
        nodes = places.remembered(self.wrap, self.wrap.at)[1]
        return (vectors.conj()[:, None] * self.wrap.axes[nodes]).real.astype(np.float32)


def _rows_for(artwork: Artwork, columns: int) -> int:
    return max(round(columns * artwork.aspect), 2)


def _opacity(artwork: Artwork, columns: int) -> Array:
    """(rows, columns, 1), bottom row first, as all the images here are."""
    rows = _rows_for(artwork, columns)
    if artwork.maps.opacity is None:
        return np.ones((rows, columns, 1), np.float32)
    return resize(artwork.maps.opacity, rows, columns, Image.Resampling.BILINEAR)[::-1].clip(0, 1)


@lru_cache(16)
def _outline_image(artwork: Artwork, columns: int, blur: float) -> tuple[Array, int]:
    """The cover, the rise, and the rise's slope in a width of the decal; and the pixels of their clear border."""
    border = int(3 * blur) + 2
    cover = np.pad(_opacity(artwork, columns)[..., 0], border)
    rise = ndimage.gaussian_filter(cover, blur, mode="constant")
    upward, across = np.gradient(rise)
    return np.dstack([cover, rise, columns * across, columns * upward]), border


@lru_cache(8)
def _values_image(artwork: Artwork, columns: int) -> Array:
    """Heights are in widths of the decal, and the first two columns of the tilt are its x and y."""
    maps = artwork.maps
    image = np.zeros((_rows_for(artwork, columns), columns, COLUMNS), np.float32)
    image[..., [ROUGHNESS, OCCLUSION, TILT.start, TILT.start + 1]] = _PAINT_ROUGHNESS, 1, 0.5, 0.5
    for kind in _FIRST_COLUMNS.keys() & maps.maps.keys():
        resampled = _resampled(artwork, kind, columns)[..., : 2 if kind == "normal" else 3]
        image[..., _FIRST_COLUMNS[kind] : _FIRST_COLUMNS[kind] + resampled.shape[2]] = resampled
    image[..., TILT.start : TILT.start + 2] = 2 * image[..., TILT.start : TILT.start + 2] - 1
    if maps.height is not None:
        image[..., HEIGHT] = (image[..., HEIGHT] - np.median(image[..., HEIGHT])) * Sheet(maps, 1.0).relief
    return image


@lru_cache(8)
def _resampled(artwork: Artwork, kind: str, columns: int) -> Array:
    """Resample a map, weighted by the opacity, so that the colour of clear pixels leaves no fringe."""
    pixels = artwork.maps.maps[kind]
    rows = _rows_for(artwork, columns)
    opacity = artwork.maps.opacity
    weights = np.ones((*pixels.shape[:2], 1), np.float32)
    if opacity is not None:
        weights = resize(opacity, pixels.shape[0], pixels.shape[1], Image.Resampling.BILINEAR) + np.float32(1e-4)

    def resized(plane: Array) -> Array:
        small = np.asarray(Image.fromarray(plane).resize((columns, rows), Image.Resampling.BILINEAR))[::-1]
        return small + 1e-2 * ndimage.uniform_filter(small, 3)  # clear pixels take their neighbours' colour

    total = resized(weights[..., 0])
    return np.dstack([resized(to_floats(plane) * weights[..., 0]) / total for plane in np.moveaxis(pixels, 2, 0)])
