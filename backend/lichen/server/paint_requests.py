"""The add-on's `paint` request: a list of actions on a painting. See docs/formats.md."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from lichen.base import paint_messages as paint
from lichen.base.limits import CHUNK
from lichen.base.messages import CheckGrafting, ModelContent, Warnings
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.jobs.paint.painting import Painting, graftable
from lichen.server.conversions import for_blender, targets_of
from lichen.surface.caching import Surfaces

_KEPT = 3  # paintings; the add-on opens an older one again
_DRAFT_STRIDE = 4


class OpenPaintings:
    def __init__(self, surfaces: Surfaces) -> None:
        self._surfaces = surfaces
        self._open: dict[int, Painting] = {}

    def answer(self, request: paint.Paint, progress: Progress) -> paint.Painted:
        painting, reply = self._open.pop(request.painting, None), paint.Painted()  # one that fails is not kept
        if (given := request.open) is not None:
            (target,), automata = targets_of(given.meshes, [given.guides]), graftable(_files(given.models))[0]
            painting = Painting(
                target, self._surfaces.of([target.mesh])[0], automata, given.settings, given.earlier, progress
            )
            cells, anchors = painting.live.cells, vars(painting.anchors)
            opened = paint.Opened(painting.rebuilt, cells.size, len(cells), anchors, _unsaved(painting))
            reply = paint.Painted(opened=opened, warnings=painting.warnings)
        if painting is None:
            return paint.Painted(lost=True)
        for action in request.actions:
            painting.catch_up()
            _act(painting, action, reply, progress)
        moving = bool(request.actions) and isinstance(request.actions[-1], paint.Dab)
        texels, maps = painting.sketch() if moving else painting.texels(_DRAFT_STRIDE if request.draft else 1)
        self._open = dict([*self._open.items(), (request.painting, painting)][-_KEPT:])
        return replace(reply, texels=texels, maps=maps, growing=moving or bool(painting.live.heat.any()))

    def catch_up(self) -> None:
        """Grow what is under the last dab while Blender shows it. The next request repeats any failure."""
        with suppress(Exception):
            for painting in self._open.values():
                painting.catch_up()


def check_grafting(request: CheckGrafting, _: Progress) -> Warnings:
    return Warnings(graftable(_files(request.models))[1])


def _files(models: list[ModelContent]) -> list[tuple[str, bytes]]:
    return [(model.name, model.content.tobytes()) for model in models]


def _unsaved(painting: Painting) -> dict[str, Array]:
    live = painting.live
    numbers = np.unique(np.flatnonzero(live.unsaved) // CHUNK)
    live.unsaved[:] = False
    return {str(number): live.rows[number * CHUNK : (number + 1) * CHUNK].copy() for number in numbers}


def _act(painting: Painting, action: paint.Action, reply: paint.Painted, progress: Progress) -> None:
    live = painting.live
    match action:
        case paint.Dab():
            painting.dab(action)
        case paint.UseModels(models):
            live.use(graftable(_files(models))[0])
        case paint.Mask(corners):
            painting.mask = None if corners is None else painting.anchors.read(corners)
        case paint.Fill(corners, rule):
            painting.fill(corners, rule)
        case paint.Settle(steps, at_most):
            hot = np.flatnonzero(live.heat)
            if at_most is None or len(hot) <= at_most:
                live.settle(hot, steps)
        case paint.Grow(steps):
            live.play(steps)
        case paint.Reset():
            painting.reset()
        case paint.Redraw():
            live.unshown[:] = True
        case paint.Commit(revision):
            painting.finish_growing(progress)
            reply.commits.append(paint.Committed(revision, _unsaved(painting)))
        case paint.Restore(chunks):
            for number, rows in chunks.items():
                live.write(int(number) * CHUNK + np.arange(len(rows)), rows)
            live.unsaved[:] = False
        case paint.Bake(resolution, uv):
            baked = replace(painting.deliver(resolution, progress, uv), facts={"cells": len(live.rows)})
            reply.meshes.append(for_blender(baked))
        case paint.Animate(folder, frames, steps, from_seed, resolution):
            reply.files.update(painting.animate(Path(folder), range(*frames), steps, from_seed, resolution, progress))
