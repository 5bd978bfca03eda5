"""Growing each patch on past its core, flattening that ring with the core fixed, and fading it out."""

import heapq
from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.progress import Progress
from lichen.methods.patches.cores import Cores, group_faces
from lichen.methods.patches.flattening import distortion, make_piece, relax, slim
from lichen.methods.patches.refining import RefinedMesh, areas_of, attach, following, sides_of

LAYERS = 4
_MAX_DISTORTION = 0.6
_MAX_FACES = 30_000


class Layers(NamedTuple):
    """The patches on each face, its own core first.

    patches: (faces, LAYERS), or -1. places, weights: (faces, LAYERS, 3), at its corners, in each patch's plane.
    """

    patches: Array
    places: Array
    weights: Array


def add_overlaps(
    refined: RefinedMesh, cores: Cores, passable: Array, width: float, reach: float, progress: Progress
) -> Layers:
    """Rings are `width` wide, and stay within `reach` of their patch's centre."""
    starts, faces = group_faces(cores.owners)
    twins = np.where(passable, refined.twins, -1).astype(np.int32)
    owners = np.repeat(cores.owners, 3)
    rim = np.flatnonzero((refined.twins < 0) | (owners != owners[refined.twins]))
    perimeters = np.bincount(owners[rim], np.abs(sides_of(refined.corners, rim)), cores.count) + 1e-30
    # A narrow core, such as a bevel's, gets a narrow ring and gives way to its neighbours.
    thickness = 2 * np.bincount(cores.owners, np.abs(areas_of(refined.corners))) / perimeters
    widths = np.minimum(width, 1.5 * thickness)
    strengths = np.clip(thickness / 0.15, 0.05, 1)

    def grow(first: int, last: int) -> list[tuple[Array, ...]]:
        slots = np.zeros(len(faces), np.int32)
        arguments = refined.corners, twins, cores.owners, cores.places, slots
        return [_ring(*arguments, faces[starts[p] : starts[p + 1]], widths[p], reach) for p in range(first, last)]

    rings = [ring for batch in in_parallel(grow, cores.count, 32, progress) for ring in batch]
    ring_faces, ids, places, weights = (np.concatenate(column) for column in zip(*rings, strict=True))
    patches = np.repeat(np.arange(cores.count), [len(ring[0]) for ring in rings])
    ids += starts_of(np.array([len(ring[3]) for ring in rings]))[patches, None]

    # Where too many overlap, the weakest are faded out at those vertices, so that dropping them leaves no edge.
    unfolded = areas_of(places[ids].astype(np.complex64)) >= 0
    for dropping in (True, False):
        totals = weights[ids].sum(axis=1) * strengths[patches] * unfolded
        order = np.flatnonzero(totals > 0)
        order = order[np.argsort(ring_faces[order] - totals[order] / 4, kind="stable")]
        layer = 1 + np.arange(len(order)) - starts_of(np.bincount(ring_faces[order]))[ring_faces[order]]
        if dropping:
            excess = ids[order[layer >= LAYERS]]
            weights[excess[weights[excess] < 1]] = 0
    kept, where = order[layer < LAYERS], (ring_faces[order[layer < LAYERS]], layer[layer < LAYERS])
    layers = Layers(
        np.full((len(faces), LAYERS), -1, np.int32),
        np.zeros((len(faces), LAYERS, 3), np.complex64),
        np.zeros((len(faces), LAYERS, 3), np.float32),
    )
    layers.patches[:, 0], layers.places[:, 0] = cores.owners, cores.places
    layers.weights[:, 0] = strengths[cores.owners, None]
    layers.patches[where], layers.places[where] = patches[kept], places[ids[kept]]
    layers.weights[where] = weights[ids[kept]] * strengths[patches[kept], None]
    return layers


@kernel
def _unfold_ring(
    corners: Array, twins: Array, owners: Array, flat: Array, slots: Array, core: Array, width: float
) -> tuple[Array, Array, Array]:
    """Lay faces out from the core's border, nearest first. Returns them, their corners and their distances.

    slots: working space, left holding one more than each face's place in the list.
    """
    patch = owners[core[0]]
    heap = [(0.0, 0) for _ in range(0)]
    # A way in: the half-edge, where its ends are, and the ends of the edge of the core that it came from.
    ways = [(np.int64(0), 0j, 0j, 0j, 0j) for _ in range(0)]
    for face in core:
        for side in range(3):
            twin = twins[3 * face + side]
            if twin >= 0 and owners[twin // 3] != patch:
                a, b = flat[face, (side + 1) % 3], flat[face, side]
                heap.append((0.0, len(ways)))
                ways.append((np.int64(twin), a, b, a, b))
    laid = [(np.int64(0), 0j, 0j, 0.0) for _ in range(0)]
    while heap and len(laid) < _MAX_FACES:
        edge, tail, head, a, b = ways[heapq.heappop(heap)[1]]
        face = edge // 3
        if slots[face]:
            continue
        turn, shift = attach(corners, edge, tail, head)
        centre = turn * (corners[face, 0] + corners[face, 1] + corners[face, 2]) * (1 / 3) + shift
        laid.append((face, turn, shift, _distance(centre, a, b)))
        slots[face] = len(laid)
        for side in range(3):
            twin = twins[3 * face + side]
            if twin >= 0 and owners[twin // 3] != patch and not slots[twin // 3]:
                tail, head = turn * corners[face, (side + 1) % 3] + shift, turn * corners[face, side] + shift
                if min(_distance(tail, a, b), _distance(head, a, b)) < 0.75 * width:
                    heapq.heappush(heap, (_distance(0.5 * (tail + head), a, b), len(ways)))
                    ways.append((np.int64(twin), tail, head, a, b))
    faces, distances = new.empty(len(laid), np.int64), new.empty(len(laid), np.float64)
    unfolded = new.empty((len(laid), 3), np.complex128)
    for slot, (face, turn, shift, distance) in enumerate(laid):
        faces[slot], distances[slot] = face, distance
        for corner in range(3):
            unfolded[slot, corner] = turn * corners[face, corner] + shift
    return faces, unfolded, distances


@kernel
def _distance(point: complex, a: complex, b: complex) -> float:
    """From a point to a segment."""
    edge, offset = b - a, point - a
    along = (offset * edge.conjugate()).real / (edge.real**2 + edge.imag**2 + 1e-300)
    offset -= min(max(along, 0.0), 1.0) * edge
    return np.sqrt(offset.real**2 + offset.imag**2)


@kernel
def _ring(
    all_corners: Array,
    all_twins: Array,
    owners: Array,
    flat: Array,
    slots: Array,
    core: Array,
    width: float,
    reach: float,
) -> tuple[Array, Array, Array, Array]:
    """One patch's ring: its faces, their (faces, 3) vertices, and each vertex's place and weight."""
    faces, unfolded, distances = _unfold_ring(all_corners, all_twins, owners, flat, slots, core, width)
    count = len(faces)
    if count == 0:
        return faces, new.empty((0, 3), np.int64), new.empty(0, np.complex128), new.empty(0, np.float64)

    # Faces that unfolded far apart, as round a cube's corner or behind a tube, stay apart, and the ring ends there.
    corners, twins = np.empty_like(unfolded), new.full(3 * count, -1, np.int64)
    on_core, on_rim, widest = new.zeros(3 * count, np.bool_), new.zeros(3 * count, np.bool_), 0.0
    for slot, face in enumerate(faces):
        for side in range(3):
            corners[slot, side], twin, edge = all_corners[face, side], all_twins[3 * face + side], 3 * slot + side
            on_rim[edge] = twin >= 0
            other = slots[twin // 3] - 1
            if twin < 0 or (other < 0 and owners[twin // 3] != owners[core[0]]):
                continue
            theirs = flat[twin // 3] if other < 0 else unfolded[other]
            tail, head = unfolded[slot, side], unfolded[slot, (side + 1) % 3]
            gap = max(abs(tail - theirs[(twin + 1) % 3]), abs(head - theirs[twin % 3]))
            if gap < 0.5 * max(distances[slot], distances[other] if other >= 0 else 0.0) + 0.4 * abs(head - tail):
                on_rim[edge], on_core[edge], widest = False, other < 0, max(widest, gap)
                twins[edge] = -1 if other < 0 else 3 * other + twin % 3
    for edge in range(3 * count):
        slots[faces[edge // 3]] = 0
        if twins[edge] >= 0 and twins[twins[edge]] != edge:
            twins[edge], on_rim[edge] = -1, True
    piece = make_piece(corners, twins)
    ids = piece.ids.reshape(-1)

    places, fixed = new.empty(piece.vertices, np.complex128), new.zeros(piece.vertices, np.bool_)
    for edge in range(3 * count):
        places[ids[edge]] = unfolded[edge // 3, edge % 3]
    for edge in range(3 * count):
        if on_core[edge]:
            face, side = divmod(all_twins[3 * faces[edge // 3] + edge % 3], 3)
            places[ids[edge]], places[ids[following(edge)]] = flat[face, (side + 1) % 3], flat[face, side]
            fixed[ids[edge]] = fixed[ids[following(edge)]] = True
    if widest > 1e-6:
        relax(piece, places, fixed, np.bool_(True))
        slim(piece, places, fixed)

    harmonic = new.zeros(piece.vertices, np.complex128)
    for vertex in range(piece.vertices):
        harmonic[vertex] = fixed[vertex]
        if not abs(places[vertex]) < reach:
            places[vertex] = places[vertex] * (reach / abs(places[vertex])) if abs(places[vertex]) < 1e9 else 0j
            fixed[vertex] = True
    for edge in range(3 * count):
        spoiled = piece.solid[edge // 3] and not distortion(piece, places, edge // 3) < _MAX_DISTORTION
        if on_rim[edge] or spoiled:
            fixed[ids[edge]] = fixed[ids[following(edge)]] = True
    relax(piece, harmonic, fixed, np.bool_(False))
    weights = new.empty(piece.vertices, np.float64)
    for vertex in range(piece.vertices):
        weights[vertex] = min(harmonic[vertex].real, 1.0) if harmonic[vertex].real > 1e-4 else 0.0
    return faces, piece.ids, places, weights
