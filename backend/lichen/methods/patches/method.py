"""Three-level patch synthesis (Schuster and others) as a `Method`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.base.options import PatchOptions
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.materials.images import decode
from lichen.materials.texture_set import TextureSet
from lichen.methods import Sampler, Synthesis, Target
from lichen.methods.patches.direct import direct_mesh
from lichen.methods.patches.exemplar import study
from lichen.methods.patches.layout import lay_out
from lichen.methods.patches.synthesis import Plan, make_plan, redraw, synthesize
from lichen.methods.patches.views import LayoutView
from lichen.surface.caching import SurfaceCache


class PatchMethod:
    name, device = "patches", "cpu"

    def __init__(self, material: TextureSet, options: PatchOptions) -> None:
        images = (options.mask, options.points)
        mask, points = (decode(path, read_file(Path(path)), "mask").pixels if path else None for path in images)
        self._material, self._options = material.without_hidden_colours(), options
        self._exemplar = study(self._material, options.tileable, mask, points)
        make_plan(material, self._exemplar, replace(options, tile_size=None), 1.0)  # refuses what no mesh could take

    def check(self, target: Target) -> None:
        if self._options.pin == "strokes" and target.guides.strokes is None:
            raise InputError("There are no annotations. Draw a stroke with its Placement set to Surface.")

    def plan(self, area: float, up: str = "z") -> Plan:
        """area: in the unit of the tile size."""
        return make_plan(self._material, self._exemplar, replace(self._options, pin=self._options.pin or up), area)

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        mesh, guides, options = target.mesh, target.guides, self._options
        plan = self.plan(mesh.unit**2 * area, target.up)
        tile_size, plan = float(plan.tile_size), replace(plan, tile_size=float(np.float32(plan.tile_size / mesh.unit)))
        layout = cache.get(
            "layout",
            (plan.layout_settings, digest(guides.sharp, guides.seams, guides.strokes)),
            lambda: lay_out(mesh, cache.surface, guides, plan.layout_settings, progress),
        )
        if options.pin == "strokes" and options.symmetry and target.alone and not layout.pinned:
            raise InputError(f"No annotation stroke lies on {mesh.name}. Draw one with its Placement set to Surface.")
        facts = {"patches": len(layout.turns), "tile_size": tile_size}
        warnings = self._material.warnings if target.number == 0 else ()  # once for a job

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            if options.view != "texture":
                return Synthesis(LayoutView(layout, options.view, options.rotation), facts, warnings=warnings)
            # With the number, copies of one mesh do not all look the same.
            texture = synthesize(layout, plan, [seed, target.number], progress)
            for turn, polygons in enumerate(guides.redraws, 1):
                texture = redraw(texture, plan, polygons[mesh.polygons], [seed, target.number, turn])
            return Synthesis(
                texture, facts, lambda: direct_mesh(mesh, texture), warnings=warnings, scale_name="tile size"
            )

        return sample
