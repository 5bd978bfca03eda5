"""A look under the brush: its masks and its grown layer change, and the texels that show them follow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lichen.baking.atlas import texel_spacing
from lichen.base.look import Dab as MaskDab
from lichen.base.look import Look
from lichen.base.look.tips import with_dabs
from lichen.base.messages import ModelContent
from lichen.base.paint_messages import Dab
from lichen.compute.arrays import Array, length
from lichen.compute.progress import Progress
from lichen.jobs.paint.dirty_texels import DirtyTexels
from lichen.jobs.texture.delivery import texels_of
from lichen.looks.masks.tips import reach_of, read_tip
from lichen.looks.placements.grafted import GraftedCells
from lichen.looks.prepared import PreparedLook, leaves
from lichen.looks.texture_source import TextureSource
from lichen.materials.channels import SurfaceTexture
from lichen.methods.nca import brush
from lichen.surface.caching import SurfaceCache

_DAB_STEPS = 8
_SKETCH_STRIDE = 3
_BOX = 1 / 150  # of the shape's size, without cells
_MASK_MARGIN = 1 / 200  # of the shape's size: a mask's samples are about this far apart


class LiveLook:
    """cells: those of the grown layer that is alive, if one is. confined: (cells,), where the brush may change them."""

    def __init__(
        self,
        prepared: PreparedLook,
        cache: SurfaceCache,
        seed: int,
        grown: int | None,
        models: Sequence[ModelContent],
        resolution: int | None,
        progress: Progress,
    ) -> None:
        self.mesh = prepared.target.mesh
        self.cache = cache
        self.cells: GraftedCells | None = None
        self.confined: Array | None = None
        self._prepared = prepared
        self._seed = seed
        self._grown = grown
        self._dabbed: Array | None = None
        self._dirty: DirtyTexels | None = None
        box = _BOX * prepared.shape.size / prepared.shape.metres
        if grown is not None:
            node = next(each for each in leaves(prepared.nodes) if each.index == grown)
            self.cells = prepared.contents.grafted(node.layer, node.region, seed, models, progress)
            prepared.contents.live[grown] = prepared.contents.of_cells(self.cells, node.region)
            self.cells.live.unsaved[:] = False
            box = 2 * self.cells.live.cells.size
        if resolution is not None:
            assert self.mesh.uv is not None
            self._spacing = texel_spacing(self.mesh, self.mesh.uv, resolution)
            self._dirty = DirtyTexels(self.mesh, texels_of(self.mesh, cache, resolution), box)
            self._unpainted = np.zeros(self._dirty.canvas.groups[-1] + 1, bool)
            self._unfinished = self._unpainted.copy()
            self.redraw()

    @property
    def is_growing(self) -> bool:
        return self.cells is not None and bool(self.cells.live.heat.any())

    def dab(self, touch: Dab) -> None:
        """Its cells grow at the next `catch_up`."""
        assert self.cells is not None
        part = self.cells.part
        if part.region is not None and part.ranks is not None:
            if not part.region[touch.triangle]:
                return
            touch = replace(touch, triangle=int(part.ranks[touch.triangle]))
        allowed = self.confined
        if touch.tip:
            allowed = self._under_tip(touch, self.cells.live.cells.positions) * (1 if allowed is None else allowed)
            touch = replace(touch, radius=2**0.5 * touch.radius, falloff="constant")
        self._dabbed = brush.dab(self.cells.live, touch, allowed)

    def _under_tip(self, touch: Dab, positions: Array) -> Array:
        """Find how much a dab's tip covers of the cells at some (cells, 3) positions."""
        metres = self._prepared.shape.metres
        dab = (*np.multiply(touch.point, metres), *touch.normal, touch.radius * metres, 1, *touch.up, 0)
        near = np.flatnonzero(length(positions - touch.point) < reach_of(dab) / metres)
        amounts = np.zeros(len(positions))
        amounts[near] = read_tip(touch.tip).amounts(dab, positions[near] * metres)
        return amounts

    def catch_up(self) -> None:
        if self.cells is not None and self._dabbed is not None:
            self.cells.live.settle(self._dabbed, _DAB_STEPS)
            self._dabbed = None

    def dab_mask(self, index: int, dab: MaskDab, tip: str = "") -> None:
        look = self._prepared.look
        layer = look.entries[index].layer
        self.show_look(look.with_layer(index, **with_dabs(layer.dabs, layer.tips, [dab], tip)))

    def show_look(self, look: Look) -> None:
        """Go to a look that differs only in its dabs."""
        shape = self._prepared.shape
        for old, new in zip(self._prepared.look.entries, look.entries, strict=True):
            shorter, longer = sorted((old.layer.dabs, new.layer.dabs), key=len)
            changed = longer[len(shorter) :] if longer[: len(shorter)] == shorter else (*shorter, *longer)
            for dab in changed:
                radius = (reach_of(dab) + _MASK_MARGIN * shape.size) / shape.metres
                if self._dirty is not None:
                    self._mark(self._dirty.in_ball(np.array(dab[:3]) / shape.metres, radius))
        self._prepared = self._prepared.with_look(look)

    def redraw(self) -> None:
        if self._dirty is not None:
            self._mark(self._dirty.canvas.groups)

    def texture(self) -> SurfaceTexture:
        """The look as it is now."""
        if self.cells is not None and self._grown is not None:
            grown, changed = self.cells.live.show()
            if self._dirty is not None:
                self._mark(self._dirty.near_points(self.cells.live.cells.positions[changed]))
            whole = self.cells.part.on_whole(grown)
            content = self._prepared.contents.live[self._grown]
            assert isinstance(content.source, TextureSource)
            assert content.synthesis is not None
            self._prepared.contents.live[self._grown] = replace(
                content,
                source=replace(content.source, texture=whole),
                synthesis=replace(content.synthesis, texture=whole),
            )
        return self._prepared.sample(self._seed, "cpu", Progress()).texture

    def texels(self, stride: int = 1, sketch: bool = False) -> tuple[Array | None, dict[str, Array]]:
        """Those that have changed since the last call, or have only been sketched, with their bytes by channel.

        sketch: for a moving brush, the colour alone from every third texel.
        """
        if self._dirty is None:
            return None, {}
        texture = self.texture().filtered(self._spacing)
        groups = self._dirty.canvas.groups
        self._unfinished |= self._unpainted
        wanted = groups[(self._unpainted if sketch else self._unfinished)[groups]]
        self._unpainted[:] = False
        if sketch:
            return self._dirty.canvas.paint(texture, wanted, _SKETCH_STRIDE, colour_only=True)
        self._unfinished[:] = False
        return self._dirty.canvas.paint(texture, wanted, stride)

    def _mark(self, boxes: Array) -> None:
        self._unpainted[boxes[boxes < len(self._unpainted)]] = True
