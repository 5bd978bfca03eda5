"""Flattening every core. One that is not a disc, folds or stretches is split and tried again."""

from dataclasses import dataclass

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, components, starts_of, sum_by
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.progress import Progress
from lichen.methods.patches.flattening import breadth_first, distortion, make_piece, mean_distortion, relax, slim
from lichen.methods.patches.refining import RefinedMesh, areas_of, attach

MAX_RADIUS = 0.95  # from a core's centre to its farthest corner
_MAX_DISTORTION = 0.12  # root mean square
_MAX_FACES = 30_000  # beyond this, a band matrix is slow
_FINE, _TOO_MUCH, _CURLED = 0, 1, 2


@dataclass(frozen=True)
class Cores:
    """owners: (faces,), each face's patch. places: (faces, 3), its corners in that patch's plane, round the origin.

    distortion: (faces,), of lengths: 0.05 is 5%.
    """

    owners: Array
    places: Array
    distortion: Array

    @property
    def count(self) -> int:
        return int(self.owners.max()) + 1


def group_faces(owners: Array) -> tuple[Array, Array]:
    """Patch p has the faces `faces[starts[p]:starts[p + 1]]`. Returns starts and faces."""
    return starts_of(np.bincount(owners)), np.argsort(owners, kind="stable")


def flatten_cores(refined: RefinedMesh, owners: Array, centres: Array, normals: Array, progress: Progress) -> Cores:
    """centres, normals: (faces, 3), in space."""
    owners = owners.copy()
    places, errors = np.empty_like(refined.corners), np.zeros(len(owners), np.float32)
    slots = np.empty(len(owners), np.int64)
    waiting = np.arange(len(owners))
    while len(waiting):
        starts, order = group_faces(np.unique(owners[waiting], return_inverse=True)[1])
        waiting = waiting[order]
        slots[waiting] = np.arange(len(waiting)) - np.repeat(starts[:-1], np.diff(starts))
        verdicts = _flatten_all(refined, owners, slots, starts, waiting, places, errors, progress)
        groups = np.repeat(np.arange(len(verdicts)), np.diff(starts))
        waiting, groups = waiting[verdicts[groups] != _FINE], groups[verdicts[groups] != _FINE]
        if len(waiting):
            features = np.hstack([centres[waiting], normals[waiting]])
            halves = _halve(features, np.abs(areas_of(refined.corners[waiting])), groups, verdicts == _CURLED)
            owners[waiting] = owners.max() + 1 + _connected(refined, waiting, 2 * groups + halves)
        progress = progress.span(1, 1)
    return Cores(np.unique(owners, return_inverse=True)[1].astype(np.int32), places, errors)


def _flatten_all(
    refined: RefinedMesh,
    owners: Array,
    slots: Array,
    starts: Array,
    faces: Array,
    places: Array,
    errors: Array,
    progress: Progress,
) -> Array:
    def flatten(first: int, last: int) -> list[int]:
        groups = (faces[starts[core] : starts[core + 1]] for core in range(first, last))
        return [_flatten(refined.corners, refined.twins, owners, slots, group, places, errors) for group in groups]

    return np.concatenate(in_parallel(flatten, len(starts) - 1, 16, progress))


def _halve(features: Array, areas: Array, groups: Array, curled: Array) -> Array:
    """Split each group across its longest axis, or, if it is curled, by the way that its faces look.

    The second cuts a tube lengthwise into two discs, where the first would make ever shorter tubes.
    """
    present, groups = np.unique(groups, return_inverse=True)
    count = len(present)
    shares = (areas + 1e-30) / np.bincount(groups, areas + 1e-30)[groups]
    features = features - sum_by(groups, shares[:, None] * features, count)[groups]
    extents = np.sqrt(np.bincount(groups, shares * np.square(features[:, :3]).sum(axis=1))) + 1e-30
    features[:, :3] *= 0.3 / extents[groups, None]
    features[:, 3:] *= curled[present][groups, None]
    moments = np.stack([sum_by(groups, (shares * column)[:, None] * features, count) for column in features.T], axis=1)
    halves = (features * np.linalg.eigh(moments)[1][:, :, -1][groups]).sum(axis=1) > 0
    sizes = np.bincount(groups)
    undivided = (np.bincount(groups, halves) % sizes == 0)[groups]
    return np.where(undivided, 2 * (np.arange(len(groups)) - starts_of(sizes)[groups]) >= sizes[groups], halves)


def _connected(refined: RefinedMesh, faces: Array, labels: Array) -> Array:
    """Number the connected groups of some faces that share a label."""
    slots = np.full(len(refined.corners) + 1, -1)
    slots[faces] = np.arange(len(faces))
    across = slots[refined.twins.reshape(-1, 3)[faces] // 3]
    joined = (across >= 0) & (labels[across] == labels[:, None])
    return components(np.stack([np.nonzero(joined)[0], across[joined]], axis=1), len(faces))


@kernel
def _flatten(
    all_corners: Array, all_twins: Array, owners: Array, slots: Array, faces: Array, result: Array, errors: Array
) -> int:
    count = len(faces)
    if count > _MAX_FACES:
        return _TOO_MUCH
    corners, twins = new.empty((count, 3), np.complex128), new.full(3 * count, -1, np.int64)
    edges = 6 * count  # twice over
    for slot, face in enumerate(faces):
        for side in range(3):
            corners[slot, side], twin = all_corners[face, side], all_twins[3 * face + side]
            if twin >= 0 and owners[twin // 3] == owners[face]:
                twins[3 * slot + side] = 3 * slots[twin // 3] + twin % 3
                edges -= 1
    piece = make_piece(corners, twins)

    # Unfolding is exact on a plane, a cylinder or a cone. Elsewhere it leaves gaps, and is only where LSCM starts.
    unfolded, places = np.empty_like(corners), new.full(piece.vertices, np.inf + 0j, np.complex128)
    order, entries = breadth_first(twins, np.int64(0))
    gap = 0.0
    for face in order:
        turn, shift = 1 + 0j, 0j
        if entries[face] >= 0:
            before, side = divmod(twins[entries[face]], 3)
            turn, shift = attach(corners, entries[face], unfolded[before, (side + 1) % 3], unfolded[before, side])
        for corner in range(3):
            unfolded[face, corner], vertex = turn * corners[face, corner] + shift, piece.ids[face, corner]
            if places[vertex].real == np.inf:
                places[vertex] = unfolded[face, corner]
            gap = max(gap, abs(places[vertex] - unfolded[face, corner]))
    area, span = piece.areas.sum(), _farthest(places, places[0])
    # Holes do no harm if the faces round them close up in the plane, which those round a tube do not.
    is_disc = piece.vertices - edges // 2 + count == 1
    if not is_disc and (edges == 3 * count or gap > 0.1 * np.sqrt(area)):
        return _CURLED
    if gap > 1e-6:
        fixed = new.zeros(piece.vertices, np.bool_)
        other = _farthest(places, places[span])
        fixed[span] = fixed[other] = True
        relax(piece, places, fixed, np.bool_(True))
        covered = 0.0
        for face in range(count):
            a, b, c = places[piece.ids[face, 0]], places[piece.ids[face, 1]], places[piece.ids[face, 2]]
            covered += 0.5 * abs(((b - a).conjugate() * (c - a)).imag)
        for vertex in range(piece.vertices):
            places[vertex] *= np.sqrt(area / (covered + 1e-300))
        fixed[other] = False
        slim(piece, places, fixed)

    centre, folded = 0j, False
    for face in range(count):
        errors[faces[face]] = distortion(piece, places, face) if piece.solid[face] else 0.0
        folded |= not errors[faces[face]] < 10
        for corner in range(3):
            centre += piece.areas[face] / (3 * area) * places[piece.ids[face, corner]]
    if count > 1 and (folded or not mean_distortion(piece, places) < _MAX_DISTORTION):
        return _CURLED
    if count > 1 and not abs(places[_farthest(places, centre)] - centre) < MAX_RADIUS:
        return _TOO_MUCH
    for face in range(count):
        for corner in range(3):
            result[faces[face], corner] = places[piece.ids[face, corner]] - centre
    return _FINE


@kernel
def _farthest(places: Array, origin: complex) -> int:
    best, most = 0, 0.0
    for vertex in range(len(places)):
        offset = places[vertex] - origin
        if offset.real**2 + offset.imag**2 > most:
            best, most = vertex, offset.real**2 + offset.imag**2
    return best
