"""A painting: a live texture on one mesh, with the texels that show it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from lichen.baking.atlas import texel_spacing
from lichen.baking.canvas import Canvas
from lichen.baking.png import encode_pngs
from lichen.base.errors import InputError
from lichen.base.files import check_writable, write_files
from lichen.base.limits import MAX_GRAFTS
from lichen.base.options import PaintOptions
from lichen.base.paint_messages import Dab, Earlier
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.jobs.texture.delivery import Delivered, deliver, texels_of
from lichen.library.model_file import parse_model
from lichen.methods import UP, Target
from lichen.methods.nca import brush
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.flow import flow_on
from lichen.methods.nca.live import SHARES, STATE, LiveTexture, blank_rows
from lichen.methods.nca.synthesis import settled_state
from lichen.methods.nca.texture import CellTexture
from lichen.surface.anchors import Anchors
from lichen.surface.caching import SurfaceCache
from lichen.surface.cells import cell_size_for, cells_of
from lichen.surface.interpolation import find_cover, nearest_cells

_DAB_STEPS = 8
_HEALING = 0.2  # of the time to grow, for a pattern that has been carried to other cells
_GAP = 2.5  # cells; a place farther than this from any old cell is new


def graftable(files: Sequence[tuple[str, bytes]]) -> tuple[list[Automaton], list[str]]:
    """The automata in some named model files, and a warning if the last may not blend with the first."""
    if len(files) > MAX_GRAFTS:
        raise InputError(f"An object can wear {MAX_GRAFTS} materials. Remove one everywhere before adding another.")
    models = [parse_model(content, name) for name, content in files]
    automata = [Automaton.from_file(model, name) for model, (name, _) in zip(models, files, strict=True)]
    shapes = [
        f"{each.channels} channels, {len(each.hidden_bias)} units and {each.perception} weights" for each in automata
    ]
    (base, _), (name, _) = files[0], files[-1]
    if shapes[-1] != shapes[0]:
        raise InputError(f"{name} cannot be grafted onto {base}: it has {shapes[-1]}, and {base} has {shapes[0]}.")
    related = len(files) == 1 or (models[0].lineage and models[-1].lineage == models[0].lineage)
    related = related or any(automata[end].cascade for end in (0, -1))  # a sheet does not depend on its neighbours
    return automata, [] if related else [f"{name} and {base} share no ancestor, so they may not blend well."]


class Painting:
    """rebuilt: its rows are not the earlier painting's.

    (cells,) each: mask, where the brush may paint; sketched, whose texels have yet to be finished.
    """

    def __init__(
        self,
        target: Target,
        cache: SurfaceCache,
        automata: list[Automaton],
        settings: PaintOptions,
        earlier: Earlier | None,
        progress: Progress,
    ) -> None:
        mesh = target.mesh
        assert mesh.uv is not None
        self._cache = cache
        self._mesh, self._uv, self._spacing = mesh, mesh.uv, texel_spacing(mesh, mesh.uv, settings.resolution)
        with progress.stage("Placing cells", 0.0, 0.35) as stage:
            size = settings.cell_size or cell_size_for(cache.surface.area, settings.feature_scale)
            cells = cells_of(cache, size, settings.seed, UP[target.up], stage)
            self.anchors = Anchors.of(mesh, cells)
        self.mask: Array | None = None
        self._dabbed: Array | None = None
        self.sketched = np.zeros(len(cells), bool)
        self.warnings: list[str] = []
        cover = find_cover(cells)

        def cell_at(triangles: Array, weights: Array) -> Array:
            return nearest_cells(cells.net, cover, *cells.on_net(triangles, weights))

        with progress.stage("Growing", 0.35, 1.0) as stage, ThreadPoolExecutor(1) as beside:
            canvas = beside.submit(lambda: Canvas(texels_of(mesh, cache, settings.resolution), cell_at, len(cells)))
            base, (turns, speeds) = automata[0], flow_on(target, cells, settings)
            if earlier is None:
                rows, heat = blank_rows(len(cells), base.channels), np.zeros(len(cells))
                growing = settings.seed, "cpu", stage, settings.from_zero
                rows[:, STATE] = settled_state(cells, base, turns, speeds, *growing)[0]
            else:
                rows, heat = self._carry(earlier, size)
            self.rebuilt = earlier is None or bool(heat.any())
            self.live = live = LiveTexture(cells, base, turns, speeds, rows, settings.seed)
            live.use(automata)
            live.warm(np.arange(len(cells)), heat)
            self.finish_growing(stage)
            live.unsaved[:] = self.rebuilt
        self._canvas = canvas.result()

    def dab(self, touch: Dab) -> None:
        """Its cells grow at the next `catch_up`."""
        self._dabbed = brush.dab(self.live, touch, self.mask)

    def catch_up(self) -> None:
        if self._dabbed is not None:
            self.live.settle(self._dabbed, _DAB_STEPS)
            self._dabbed = None

    def fill(self, corners: Array, rule: int) -> None:
        """Graft by weights at the (triangles, 3) corners."""
        amounts = self.anchors.read(corners).clip(0, 1)
        which = np.flatnonzero(amounts > 0.01)
        brush.graft(self.live, which, amounts[which], rule)
        self.live.warm(which)
        self.live.warm(self.live.regions.widened(which, 2), _HEALING)

    def reset(self) -> None:
        """Back to the zero state, with what was painted."""
        rows = self.live.rows.copy()
        rows[:, STATE] = 0
        self.live.write(np.arange(len(rows)), rows)

    def finish_growing(self, progress: Progress) -> None:
        longest = int(self.live.heat.max())
        for step in range(0, longest, 24):
            self.live.settle(np.flatnonzero(self.live.heat), 24)
            progress(step / longest)

    def texels(self, stride: int = 1) -> tuple[Array, dict[str, Array]]:
        """Those that have changed since the last call, or have only been sketched."""
        texture, changed = self.live.show()
        self.sketched[changed] = True
        changed, self.sketched[:] = np.flatnonzero(self.sketched), False
        return self._canvas.paint(texture.filtered(self._spacing), changed, stride)

    def sketch(self) -> tuple[Array, dict[str, Array]]:
        """Like `texels`, while the brush moves: the colour alone, from every third texel."""
        texture, changed = self.live.show()
        self.sketched[changed] = True
        return self._canvas.paint(texture.filtered(self._spacing), changed, 3, colour_only=True)

    def deliver(self, resolution: int | None, progress: Progress, uv: Array | None = None) -> Delivered:
        """uv: (corners, 2), in place of the map that is painted in."""
        mesh = self._mesh if uv is None else replace(self._mesh, uv=uv)
        return deliver(mesh, self._cache, self._texture(), resolution, "feature scale", progress)

    def animate(
        self, folder: Path, frames: range, steps: int, from_seed: bool, resolution: int, progress: Progress
    ) -> dict[str, str]:
        """Write each frame's maps, and leave the painting as it was. Returns the first frame's files, by channel."""
        check_writable(folder / "albedo.png")
        everything, kept, files = np.arange(len(self.live.rows)), self.live.rows.copy(), []
        unsaved, spacing = self.live.unsaved.copy(), texel_spacing(self._mesh, self._uv, resolution)
        texels = texels_of(self._mesh, self._cache, resolution)
        try:
            if from_seed:
                self.reset()
            for number, frame in enumerate(frames):
                with progress.stage("Baking frames", number / len(frames), (number + 1) / len(frames)):
                    self.live.play(steps if number else 0)
                    pngs = encode_pngs(texels.bake(self._texture().filtered(spacing)).maps)
                    files.append({channel: folder / f"{channel}_{frame:04}.png" for channel in pngs})
                    write_files({files[-1][channel]: png for channel, png in pngs.items()})
        except BaseException:
            for path in (path for paths in files for path in paths.values()):
                path.unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
            raise
        finally:
            self.live.write(everything, kept)
            self.live.unsaved[:] = unsaved
        return {channel: str(path) for channel, path in files[0].items()}

    def _texture(self) -> CellTexture:
        unshown = self.live.unshown.copy()
        texture = self.live.show()[0]
        self.live.unshown |= unshown
        return texture

    def _carry(self, earlier: Earlier, size: float) -> tuple[Array, Array]:
        """The earlier rows on these cells, and how much of the time to grow each cell needs."""
        old, before = Anchors(**earlier.anchors), np.concatenate(earlier.chunks)
        old = old.moved_with(self._mesh) if earlier.same_faces else old
        same = old.positions.shape == self.anchors.positions.shape
        if same and np.abs(old.positions - self.anchors.positions).max() < 0.2 * size:
            rows, new, heat = before.copy(), np.zeros(len(before), bool), 0.0
        else:
            nearest, gaps = old.nearest_to(self.anchors, size)
            rows, new, heat = before[nearest], gaps > _GAP, _HEALING
        if heat and not earlier.same_faces:
            rows[new] = blank_rows(1, rows[:, STATE].shape[1])
            painted = before[:, SHARES.start] < 0.5
            lost = (self.anchors.nearest_to(old, size)[1] > _GAP)[painted].sum() / max(painted.sum(), 1)
            if lost > 0.005:
                self.warnings.append(
                    f"{lost:.0%} of what was grafted on {self._mesh.name} could not be kept, as its faces are gone."
                )
        new |= earlier.regrow
        rows[new, STATE] = 0
        return rows, np.where(new, 1.0, heat)
