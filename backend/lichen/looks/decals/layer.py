"""A decal as a layer of a look: where its copies lie, and how one is blended over what is below."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.base.look import Layer, decal_axes, front_of, middle_of_side
from lichen.compute.arrays import Array, length, unit
from lichen.compute.memo import digest
from lichen.looks.adjusting import Adjustment
from lichen.looks.blending import Placed, PlacedGroup, PlacedLayer, Stack, blend_stacks
from lichen.looks.decals.artwork import artwork_of
from lichen.looks.decals.nodes import Ground, find_site
from lichen.looks.decals.stamp import Stamp
from lichen.looks.decals.wrapping import Wrap, wrap_decal
from lichen.looks.masks import Mask
from lichen.looks.measuring import shape_of
from lichen.looks.shape import Places
from lichen.looks.values import HEIGHT, OCCLUSION, TILT
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.rays import sphere_directions

_DEPTH = 0.08  # of a decal's longer side, by default
_GROOVE_SHADE = 0.35  # how much darker the occlusion is at the bottom of an engraving
_DIRECTIONS = 400  # in which the surface nearest to a place is sought


@dataclass(frozen=True)
class PlacedDecal:
    """One copy of a decal. region: (triangles,), those that it may touch. content: its artwork, or what it stencils."""

    layer: Layer
    region: Array
    mask: Mask | None
    stamp: Stamp
    content: PlacedLayer | PlacedGroup

    @property
    def members(self) -> list[Placed]:
        return [self.content]

    @property
    def relief(self) -> float:
        return abs(self.stamp.thickness)

    def filtered(self, spacing: float) -> "PlacedDecal":
        mask = self.mask and self.mask.filtered(spacing)
        return replace(self, mask=mask, stamp=self.stamp.filtered(spacing), content=self.content.filtered(spacing))

    def blend(self, places: Places, which: Array, stack: Stack) -> None:
        """Its ink goes where the coat below has worn away. Its relief is the object's, and stays."""
        assert stack.intact is not None
        touched = self.stamp.touched(places)
        if not len(touched):
            return
        places = places.some(touched)
        which = which[touched]
        outline = self.stamp.outline(places)
        masked = np.ones(len(which), np.float32) if self.mask is None else self.mask.rough_cover(places)
        top, shares = self.content.material(places, stack, which)
        shares = shares * outline.cover * masked * stack.intact[which].clip(0, 1) ** (2 * self.layer.wear)
        blend_stacks(
            stack, which, replace(top, intact=stack.intact[which]), shares, 0.0, self.content.layer.show_through
        )
        thickness = self.stamp.thickness * masked
        stack.values[which, HEIGHT] += thickness * outline.rise
        stack.values[which, TILT] -= thickness[:, None] * outline.slope
        if self.stamp.thickness < 0:
            stack.values[which, OCCLUSION] *= 1 - _GROOVE_SHADE * masked * outline.rise


@dataclass(frozen=True)
class DecalCover:
    """Where a decal's copies lie, for a picture of its mask."""

    stamps: list[Stamp]
    mask: Mask | None

    def filtered(self, spacing: float) -> "DecalCover":
        return DecalCover([stamp.filtered(spacing) for stamp in self.stamps], self.mask and self.mask.filtered(spacing))

    def rough_cover(self, places: Places) -> Array:
        cover = np.zeros(len(places), np.float32)
        for stamp in self.stamps:
            touched = stamp.touched(places)
            cover[touched] = np.maximum(cover[touched], stamp.outline(places.some(touched)).cover)
        return cover if self.mask is None else cover * self.mask.rough_cover(places)


def stencilled(layer: Layer) -> Layer:
    """Give the layer that a stencil shows: its material or its group, at their true size and with no mask."""
    plain = Layer(material="any")
    keys = "decal", "text", "at", "facing", "size", "angle", "wear"
    return replace(layer, **{key: getattr(plain, key) for key in keys})


def printed(layer: Layer, stamp: Stamp, region: Array) -> PlacedLayer:
    """Give the content of a decal that shows its own artwork."""
    layer = replace(layer, show_through=1.0) if stamp.artwork.is_print else layer
    return PlacedLayer(layer, region, None, stamp, Adjustment.of(layer, stamp.mean, stamp.spread, None))


def stamps_of(layer: Layer, region: Array, target: Target, cache: SurfaceCache, name: object = None) -> list[Stamp]:
    """Wrap a decal and its mirror image round some (triangles,). A copy that misses them is left out.

    name: under which the wraps are kept.
    """
    if not region.any():
        return []
    shape = shape_of(target, cache)
    artwork = artwork_of(layer)
    if layer.material or layer.is_group or layer.opacity == 0 or (layer.colour and artwork.is_grey):
        artwork = artwork.as_stencil
    faces = digest(region)
    ground = cache.get(("decal ground", faces), shape, lambda: Ground.of(shape, region))
    at = target.mesh.from_world(layer.at) * shape.metres if layer.at else None
    placing = layer.facing, layer.size, layer.angle, layer.depth, layer.flip, layer.mirror, layer.mirror_normal
    inputs = ground, digest(at), placing, artwork.aspect, bool(layer.text)
    wraps = cache.get(("decal", name), inputs, lambda: _wraps(layer, ground, at, artwork.aspect))
    return [Stamp(artwork, wrap, layer.thickness or 0.0) for wrap in wraps]


def triangles_under(stamp: Stamp) -> Array:
    """Find the (triangles,) that a decal may touch."""
    return stamp.wrap.nodes.faces[stamp.wrap.site.ground.shape.surface.home]


def _wraps(layer: Layer, ground: Ground, at: Array | None, aspect: float) -> list[Wrap]:
    shape = ground.shape
    facing = (
        unit(np.array(layer.facing)) if layer.facing else front_of(shape.up) if at is None else _normal_near(ground, at)
    )
    width = layer.size or 0.0
    if at is None or not width:
        middle, suitable = middle_of_side(shape.vertices[shape.faces[ground.faces].reshape(-1)], facing, shape.up)
        at = _solid_place(ground, middle, facing) if at is None else at
        width = width or suitable / max(aspect, 1)
    axes = decal_axes(facing, shape.up, layer.angle)
    axes[0] *= -1 if layer.flip else 1
    copies = [(at, axes)]
    if layer.mirror != "none":
        copies.append(_mirrored(layer, at, axes, shape.vertices))
    depth = layer.depth or _DEPTH * width * max(aspect, 1)
    sites = (find_site(ground, *copy, width, width * aspect, depth) for copy in copies)
    wraps = (wrap_decal(site) for site in sites if site is not None)
    return [wrap for wrap in wraps if wrap is not None]


def _solid_place(ground: Ground, middle: Array, facing: Array) -> Array:
    """Keep the middle of a side, unless that is empty, as between a table's legs. Then take its best face."""
    if ground.caster.occluded(middle[None] + ground.caster.diagonal * facing, -facing)[0]:
        return middle
    shape = ground.shape
    centres = shape.centres[ground.faces]
    seen = shape.areas[ground.faces] * np.abs(shape.normals[ground.faces] @ facing)
    return centres[(seen / (length(centres - middle) + 1e-9)).argmax()]


def _mirrored(layer: Layer, at: Array, axes: Array, vertices: Array) -> tuple[Array, Array]:
    """Reflect a decal in the plane through the object's middle. A text still reads forwards."""
    normal = unit(np.array(layer.mirror_normal or np.eye(3)["xyz".index(layer.mirror)]))
    along = vertices @ normal
    reflected = axes - 2 * np.outer(axes @ normal, normal)
    reflected[0] *= -1 if layer.text else 1
    return at + (along.min() + along.max() - 2 * at @ normal) * normal, reflected


def _normal_near(ground: Ground, at: Array) -> Array:
    """Find the way that the surface nearest to a place looks. The rays start behind it, in case it lies on a face."""
    shape = ground.shape
    directions = sphere_directions(_DIRECTIONS)
    hits = ground.caster.first_hits(at - 1e-4 * ground.caster.diagonal * directions, directions)
    if (hits.faces >= 0).any():
        return shape.normals[ground.faces[hits.faces[hits.distances.argmin()]]]
    return shape.normals[ground.faces[length(shape.centres[ground.faces] - at).argmin()]]
