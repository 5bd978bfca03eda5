"""Dividing a refined mesh into cores: geodesic growth from random seeds, then Lloyd relaxation.

Growth lays each face flat beside the one that it was reached from, so distances are straight lines in the plane
however thin the triangles are.
"""

import heapq
from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, sum_by
from lichen.compute.kernels import kernel
from lichen.compute.progress import Progress
from lichen.methods.patches.refining import RefinedMesh, areas_of, attach

_SPACING = 0.83  # between seeds, which leaves one to a unit of area
_LLOYD_STEPS = 5


class _Fronts(NamedTuple):
    """For each face: the seed that has it, its distance, and the turn and shift into that seed's plane."""

    owners: Array
    distances: Array
    frames: Array
    settled: Array


def grow_cores(refined: RefinedMesh, passable: Array, progress: Progress) -> Array:
    """(faces,), the connected core that each is in. Growth crosses only the half-edges that are `passable`."""
    count = len(refined.corners)
    twins = np.where(passable, refined.twins, -1).astype(np.int32)
    fronts = _Fronts(
        np.zeros(count, np.int32), np.full(count, np.inf), np.zeros((count, 2), complex), np.full(count, -1, np.int32)
    )
    areas, centres = np.abs(areas_of(refined.corners)) + 1e-300, refined.corners.mean(axis=1)
    random = np.random.default_rng(0)  # not the artist's seed, so that a layout serves them all
    order = np.argsort(random.standard_exponential(count) / np.maximum(areas, 1e-30))
    seeds = _scatter(refined.corners, twins, fronts, order)
    for step in range(_LLOYD_STEPS + 1):
        progress((step + 1) / (_LLOYD_STEPS + 2))
        fronts.distances[:], fronts.settled[:] = np.inf, -1
        _flood(refined.corners, twins, fronts, seeds, 0, np.inf)
        if step < _LLOYD_STEPS:
            offsets = fronts.frames[:, 0] * centres + fronts.frames[:, 1]
            sums = sum_by(fronts.owners, np.stack([areas * offsets.real, areas * offsets.imag, areas], 1), len(seeds))
            centroids = (sums[:, 0] + 1j * sums[:, 1]) / sums[:, 2]
            seeds = _lowest(fronts.owners, np.abs(offsets - centroids[fronts.owners]), seeds)
    return fronts.owners


@kernel
def _flood(corners: Array, twins: Array, fronts: _Fronts, seeds: Array, first: int, radius: float) -> None:
    """Give the seeds, numbered from `first`, the faces within `radius` that are nearer to them than to any so far."""
    owners, distances, frames, settled = fronts
    heap = [(0.0, seed) for seed in seeds]
    heapq.heapify(heap)
    for number, seed in enumerate(seeds):
        owners[seed], distances[seed] = first + number, 0.0
        frames[seed, 0], frames[seed, 1] = 1, (corners[seed, 0] + corners[seed, 1] + corners[seed, 2]) * (-1 / 3)
    while heap:
        face = heapq.heappop(heap)[1]
        if settled[face] == first:
            continue
        settled[face] = first
        turn, shift = frames[face, 0], frames[face, 1]
        for side in range(3):
            twin = twins[3 * face + side]
            other = twin // 3
            if twin < 0 or settled[other] == first:
                continue
            frame = attach(
                corners, twin, turn * corners[face, (side + 1) % 3] + shift, turn * corners[face, side] + shift
            )
            centre = frame[0] * (corners[other, 0] + corners[other, 1] + corners[other, 2]) * (1 / 3) + frame[1]
            distance = np.sqrt(centre.real**2 + centre.imag**2)
            if distance < min(distances[other], radius):
                owners[other], distances[other] = owners[face], distance
                frames[other, 0], frames[other, 1] = frame
                heapq.heappush(heap, (distance, np.int64(other)))


@kernel
def _scatter(corners: Array, twins: Array, fronts: _Fronts, order: Array) -> Array:
    seeds = new.empty(len(order), np.int64)
    count = np.int64(0)
    for face in order:
        if fronts.distances[face] == np.inf:
            seeds[count] = face
            _flood(corners, twins, fronts, seeds[count : count + 1], count, _SPACING)
            count += 1
    return seeds[:count]


@kernel
def _lowest(groups: Array, values: Array, members: Array) -> Array:
    """The item with the lowest value in each group, given any one of each."""
    for item in range(len(groups)):
        if values[item] < values[members[groups[item]]]:
            members[groups[item]] = item
    return members
