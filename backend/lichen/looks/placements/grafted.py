"""A grown layer's cells with what the brush has done to them, carried over from the cells that were painted."""

from collections.abc import Sequence

import numpy as np

from lichen.base.errors import InputError
from lichen.base.limits import MAX_GRAFTS
from lichen.base.messages import ModelContent, StoredPainting
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.library.model_file import parse_model
from lichen.methods import UP, Subsurface
from lichen.methods.nca import brush
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.flow import flow_on
from lichen.methods.nca.live import SHARES, STATE, LiveTexture, blank_rows
from lichen.methods.nca.synthesis import settled_state
from lichen.surface.anchors import Anchors, nearest_places
from lichen.surface.cells import cells_of

_HEALING = 0.2  # of the time to grow, for a pattern that has been carried to other cells
_GAP = 2.5  # cells; a place farther than this from any old cell is new
_STEPS_AT_ONCE = 24


def graftable(files: Sequence[ModelContent]) -> tuple[list[Automaton], list[str]]:
    """The automata in some model files, and a warning if the last may not blend with the first."""
    if len(files) > MAX_GRAFTS:
        raise InputError(f"A layer can grow {MAX_GRAFTS} materials. Remove one everywhere before adding another.")
    models = [parse_model(file.content.tobytes(), file.name) for file in files]
    automata = [Automaton.from_file(model, file.name) for model, file in zip(models, files, strict=True)]
    shapes = [
        f"{each.channels} channels, {len(each.hidden_bias)} units and {each.perception} weights" for each in automata
    ]
    base = files[0].name
    name = files[-1].name
    if shapes[-1] != shapes[0]:
        raise InputError(f"{name} cannot be grafted onto {base}: it has {shapes[-1]}, and {base} has {shapes[0]}.")
    related = len(files) == 1 or (models[0].lineage and models[-1].lineage == models[0].lineage)
    return automata, [] if related else [f"{name} and {base} share no ancestor, so they may not blend well."]


class GraftedCells:
    """live: the cells and their rows. anchors: where those lie. rebuilt: the rows are not the stored ones.

    settings: a hash of all that the pattern was grown with. When that changes, it is grown again.
    """

    def __init__(
        self,
        part: Subsurface,
        options: ModelOptions,
        cell_size: float,
        seed: int,
        models: Sequence[ModelContent],
        stored: StoredPainting | None,
        progress: Progress,
    ) -> None:
        self.part = part
        self.warnings: list[str] = []
        target = part.target
        automata = graftable(models)[0]
        with progress.stage("Placing cells", 0.0, 0.35) as stage:
            cells = cells_of(part.cache, cell_size, seed, UP[target.up], stage)
            self.anchors = Anchors.of(target.mesh, cells)
        keys = repr((options.feature_scale, options.flow, options.orientation, options.from_zero, seed))
        fields = target.guides.vectors, target.guides.strokes, models[0].content
        self.settings = digest(np.frombuffer(keys.encode(), np.uint8), *fields).hex()[:16]
        with progress.stage("Growing", 0.35, 1.0) as stage:
            turns, speeds = flow_on(target, cells, options)
            if stored is None:
                rows = blank_rows(len(cells), automata[0].channels)
                rows[:, STATE] = settled_state(
                    cells, automata[0], turns, speeds, seed, "cpu", stage, options.from_zero
                )[0]
                heat = np.zeros(len(cells))
            else:
                rows, heat = self._carried(stored, cell_size)
            self.rebuilt = stored is None or bool(heat.any())
            self.live = LiveTexture(cells, automata[0], turns, speeds, rows, seed)
            self.live.use(automata)
            self.live.warm(np.arange(len(cells)), heat)
            self.finish_growing(stage)

    def finish_growing(self, progress: Progress) -> None:
        longest = int(self.live.heat.max())
        for step in range(0, longest, _STEPS_AT_ONCE):
            self.live.settle(np.flatnonzero(self.live.heat), _STEPS_AT_ONCE)
            progress(step / longest)

    def on_cells(self, corners: Array) -> Array:
        """(cells,), from values at the (triangles, 3) corners of the whole mesh."""
        if self.part.region is not None:
            corners = corners[self.part.region]
        return self.anchors.read(corners)

    def fill(self, corners: Array, rule: int) -> None:
        """Graft a rule by weights at the (triangles, 3) corners."""
        amounts = self.on_cells(corners).clip(0, 1)
        which = np.flatnonzero(amounts > 0.01)
        brush.graft(self.live, which, amounts[which], rule)
        self.live.warm(which)
        self.live.warm(self.live.regions.widened(which, 2), _HEALING)

    def reset(self) -> None:
        """Go back to the zero state, and keep what was painted where."""
        rows = self.live.rows.copy()
        rows[:, STATE] = 0
        self.live.write(np.arange(len(rows)), rows)

    def _carried(self, stored: StoredPainting, size: float) -> tuple[Array, Array]:
        """The stored rows on these cells, and how much of the time to grow each cell needs."""
        before = np.concatenate(stored.chunks)
        positions = self.anchors.positions
        if stored.positions.shape == positions.shape and np.abs(stored.positions - positions).max() < 0.2 * size:
            rows = before.copy()
            is_new = np.zeros(len(rows), bool)
            heat = 0.0
        else:
            spacing = max(size, (self.part.cache.surface.area / len(before)) ** 0.5)
            nearest, gaps = nearest_places(stored, self.anchors, spacing)
            rows = before[nearest]
            is_new = gaps > _GAP
            heat = _HEALING
            rows[is_new] = blank_rows(1, rows[:, STATE].shape[1])
            self._warn_of_losses(stored, before, spacing)
        is_new |= stored.settings not in ("", self.settings)
        rows[is_new, STATE] = 0
        return rows, np.where(is_new, 1.0, heat)

    def _warn_of_losses(self, stored: StoredPainting, rows: Array, size: float) -> None:
        is_grafted = rows[:, SHARES.start] < 0.5
        is_lost = nearest_places(self.anchors, stored, size)[1] > _GAP
        lost = is_lost[is_grafted].sum() / max(is_grafted.sum(), 1)
        if lost > 0.005:
            name = self.part.target.mesh.name
            self.warnings.append(f"{lost:.0%} of what was grafted on {name} could not be kept, as its faces are gone.")
