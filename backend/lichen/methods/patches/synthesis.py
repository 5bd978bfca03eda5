"""Aligned, warped and blended patches of a material."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lichen.base.errors import InputError
from lichen.base.limits import MAX_PATCHES
from lichen.base.options import PatchOptions
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.materials.texture_set import TextureSet
from lichen.methods.patches.exemplar import SIDE, PatchExemplar
from lichen.methods.patches.layout import Layout, LayoutSettings, reach_of
from lichen.methods.patches.placement import Earlier, place
from lichen.methods.patches.probes import PatchProbes, find_probes
from lichen.methods.patches.texture import PatchTexture
from lichen.methods.patches.warping import warp

TRIES = 4000
ROUNDS = 3
_PATCH_SIZE, _SMALLEST_PATCH_SIZE = 0.36, 0.06
_TILES_ACROSS = 3.5  # the square root of the area, when no tile size is given
_TRUE_TILES = (0.05, 70)  # the same, at which a material's true size is believed; more would be too many patches
_FULL_EFFORT = 3000  # patches; more than this are each too small to see, and share the tries out


@dataclass(frozen=True)
class Plan:
    """What all the meshes of a job share. tile_size and patch_size are settled here."""

    material: TextureSet
    exemplar: PatchExemplar
    settings: PatchOptions
    tile_size: float
    patch_size: float

    @property
    def layout_settings(self) -> LayoutSettings:
        rows, columns = self.exemplar.clearance.shape
        given = self.settings
        width = self.patch_size * self.tile_size * min(rows / columns, 1)
        return LayoutSettings(
            width, given.overlap, given.feature_angle, given.symmetry or 0, given.max_deviation, given.pin or "z"
        )


def make_plan(material: TextureSet, exemplar: PatchExemplar, settings: PatchOptions, area: float) -> Plan:
    """area: of the largest mesh. Refuses sizes that cannot work."""
    largest = float(exemplar.clearance.max()) / SIDE / reach_of(settings.overlap)
    # A patch that only just fits could lie in only one place, and would repeat.
    patch_size = settings.patch_size or min(_PATCH_SIZE, max(0.65 * largest, _SMALLEST_PATCH_SIZE))
    if patch_size > largest:
        smaller = f"Lower the patch size to {np.floor(100 * largest) / 100:g}" if largest >= 0.02 else ""
        if settings.mask is None:
            raise InputError(f"{material.name} does not tile, so a patch must fit inside it. {smaller}.")
        remedy = f"{smaller}, or paint" if smaller else "Paint"
        raise InputError(f"The mask leaves no room for a patch. {remedy} more of the mask white.")
    plan = Plan(material, exemplar, settings, settings.tile_size or _usual_tile_size(material, area), patch_size)
    if (excess := np.sqrt(area / MAX_PATCHES) / plan.layout_settings.width) > 1:
        raise InputError(
            f"A tile size of {plan.tile_size:g} would need about {min(excess, 1e6) ** 2 * MAX_PATCHES:,.0f} patches, "
            f"and the limit is {MAX_PATCHES:,}. Use a tile size of {1.06 * excess * plan.tile_size:.2g} or more."
        )
    return plan


def _usual_tile_size(material: TextureSet, area: float) -> float:
    """Its true size, unless that shows that the mesh is not in metres."""
    side = float(np.sqrt(area))
    if material.size is not None and _TRUE_TILES[0] < side / material.size < _TRUE_TILES[1]:
        return material.size
    return side / _TILES_ACROSS


def synthesize(layout: Layout, plan: Plan, seed: Sequence[int], progress: Progress) -> PatchTexture:
    """The meso and micro scales, on a layout that has had the macro scale."""
    with progress.stage("Matching", 0.0, 1.0) as stage:
        probes = find_probes(layout)
        warps = _draw(layout, plan, probes, np.random.default_rng(seed), stage)
    shape, settings = plan.exemplar.clearance.shape, plan.settings
    return PatchTexture(
        layout, plan.material, probes, warps, warps, shape, plan.tile_size, str(settings.blend), settings.grace
    )


def redraw(texture: PatchTexture, plan: Plan, triangles: Array, seed: Sequence[int]) -> PatchTexture:
    """Give the patches whose cores reach the true (triangles,) other content, which suits that of the rest."""
    layout = texture.layout
    faces, chosen = np.zeros(len(layout.surface.faces), bool), np.zeros(len(layout.turns), bool)
    faces[layout.surface.home[triangles]] = True
    chosen[layout.layers.patches[faces[layout.refined.parents], 0]] = True
    earlier = Earlier(texture.warps, chosen)
    return replace(texture, warps=_draw(layout, plan, texture.probes, np.random.default_rng(seed), Progress(), earlier))


def _draw(
    layout: Layout,
    plan: Plan,
    probes: PatchProbes,
    random: np.random.Generator,
    progress: Progress,
    earlier: Earlier | None = None,
) -> Array:
    settings, exemplar, effort = plan.settings, plan.exemplar, min(1.0, _FULL_EFFORT / len(layout.turns))
    tries = max(int(TRIES * effort), 300) if settings.match else 1
    scale, rotation = plan.patch_size * SIDE, np.radians(settings.rotation)
    warps = place(layout, exemplar, probes, scale, rotation, tries, random, progress.span(0.0, 0.6), earlier)
    if not settings.match:
        return warps
    rounds, which = max(round(ROUNDS * effort), 1), None if earlier is None else earlier.redrawn
    return warp(
        exemplar,
        probes,
        warps,
        layout.radii,
        settings.snap,
        rounds,
        random,
        progress.span(0.6, 1.0),
        settings.points is None,
        which,
    )
