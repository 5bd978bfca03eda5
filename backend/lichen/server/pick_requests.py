"""The add-on's request for the pieces that a click chooses among."""

import numpy as np

from lichen.base.pick_messages import FindPieces, Pieces
from lichen.compute.progress import Progress
from lichen.looks.picking.pieces import pieces_of
from lichen.materials.colouring import Colouring, Slot
from lichen.methods import Target
from lichen.server.conversions import mesh_of
from lichen.surface.caching import Surfaces
from lichen.surface.joining import by_polygon, join
from lichen.surface.mesh import standardised


def find_pieces(request: FindPieces, progress: Progress) -> Pieces:
    with progress.stage("Finding parts", 0.0, 1.0):
        meshes = [mesh_of(each) for each in request.meshes]
        whole = standardised(join(meshes))
        (cache,) = Surfaces().of([whole])
        pieces = pieces_of(Target(whole, own=_slots_of(request)), cache, request.pick)
    of, sets = (np.concatenate(by_polygon(meshes, each)) for each in (pieces.of, pieces.sets))
    return Pieces(of, sets, pieces.chances)


def _slots_of(request: FindPieces) -> Colouring | None:
    slots: list[Slot] = []
    slot_of = []
    for mesh in request.meshes:
        if mesh.labels is None:
            return None
        slot_of.append(mesh.labels.of[mesh.polygons] + len(slots))
        slots += map(Slot, mesh.labels.names)
    return Colouring(tuple(slots), np.concatenate(slot_of))
