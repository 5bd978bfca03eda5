"""The add-on's `paint` request: a list of actions on a painting. See docs/formats.md."""

from pathlib import Path

import numpy as np

from lichen.base.limits import CHUNK
from lichen.base.wire import Message
from lichen.compute.progress import Progress
from lichen.jobs.paint.painting import Earlier, Painting, PaintSettings, graftable
from lichen.methods.nca.brush import Dab
from lichen.server.conversions import for_blender, meshes_of
from lichen.surface.anchors import Anchors

_KEPT = 3  # paintings; the add-on opens an older one again
_DRAFT_STRIDE = 4


class OpenPaintings:
    """The paintings that are open."""

    def __init__(self) -> None:
        self._open: dict[int, Painting] = {}

    def answer(self, request: Message, progress: Progress) -> Message:
        painting = self._open.pop(request["painting"], None)  # one that fails half way is not kept
        reply: Message = {"warnings": [], "commits": []}
        if "open" in request:
            painting = _open(request["open"], progress)
            live = painting.live
            reply["opened"] = {"rebuilt": painting.rebuilt, "cell_size": live.cells.size, "cells": len(live.rows)}
            reply["opened"] |= {"anchors": vars(painting.anchors), "chunks": _unsaved(painting)}
            reply["warnings"] += painting.warnings
        if painting is None:
            return {"lost": True}
        for action in request["actions"]:
            _act(painting, action, reply, progress)
        reply["texels"], reply["maps"] = painting.texels(_DRAFT_STRIDE if request.get("draft") else 1)
        self._open = dict([*self._open.items(), (request["painting"], painting)][-_KEPT:])
        return reply | {"growing": bool(painting.live.heat.any())}


def check_models(request: Message, _: Progress) -> Message:
    return {"warnings": graftable(_files(request["models"]))[1]}


def _files(models: list[Message]) -> list[tuple[str, bytes]]:
    return [(model["name"], model["content"].tobytes()) for model in models]


def _open(given: Message, progress: Progress) -> Painting:
    earlier = given["earlier"]
    if earlier is not None:
        rows = np.concatenate(earlier["chunks"])
        earlier = Earlier(Anchors(**earlier["anchors"]), rows, earlier["same_faces"], earlier["regrow"])
    automata, settings = graftable(_files(given["models"]))[0], PaintSettings(**given["settings"])
    return Painting(meshes_of(given)[0], automata, settings, earlier, progress)


def _unsaved(painting: Painting) -> Message:
    live = painting.live
    numbers = np.unique(np.flatnonzero(live.unsaved) // CHUNK)
    live.unsaved[:] = False
    return {str(number): live.rows[number * CHUNK : (number + 1) * CHUNK].copy() for number in numbers}


def _act(painting: Painting, action: Message, reply: Message, progress: Progress) -> None:
    live, given = painting.live, {name: value for name, value in action.items() if name != "do"}
    match action["do"]:
        case "dab":
            painting.dab(Dab(**given))
        case "models":
            live.use(graftable(_files(given["models"]))[0])
        case "mask":
            painting.mask = None if given["corners"] is None else painting.anchors.read(given["corners"])
        case "fill":
            painting.fill(**given)
        case "settle":
            hot = np.flatnonzero(live.heat)
            if len(hot) <= given.get("at_most", len(hot)):
                live.settle(hot, given["steps"])
        case "grow":
            live.grow(np.arange(len(live.rows)), given["steps"])
        case "reset":
            painting.reset()
        case "redraw":
            live.unshown[:] = True
        case "commit":
            painting.finish_growing(progress)
            reply["commits"].append({"revision": given["revision"], "chunks": _unsaved(painting)})
        case "restore":
            for number, rows in given["chunks"].items():
                live.write(int(number) * CHUNK + np.arange(len(rows)), rows)
            live.unsaved[:] = False
        case "bake":
            reply["meshes"] = [for_blender(painting.deliver(given["resolution"], progress), cells=len(live.rows))]
        case "animate":
            folder, frames = Path(given.pop("folder")), range(*given.pop("frames"))
            reply["files"] = painting.animate(folder, frames, **given, progress=progress)
