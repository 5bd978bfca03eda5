"""Laying some faces flat: least-squares conformal maps, SLIM and harmonic functions.

On a triangle, a map to the plane is z ↦ αz + βz̄, which stretches by |α| + |β| and |α| - |β|. All three problems are
solved by steps of one form, a weighted Laplacian's inverse times a gradient, so they share their code.
"""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel
from lichen.methods.patches.cholesky import Band, factorise, new_band, solve
from lichen.methods.patches.refining import direction, following

THINNEST = 1e-3  # height over base; a thinner triangle is treated as this thin, and may fold unnoticed
_WORTH_SLIM = 0.025  # root mean square length distortion
_SLIM_STEPS = 8


class Piece(NamedTuple):
    """Faces that are laid flat together.

    ids: (faces, 3), their vertices, numbered breadth first. slopes: (faces, 3), each corner's hat function's gradient.
    solid: (faces,), those with enough area for their distortion to matter.
    """

    ids: Array
    slopes: Array
    areas: Array
    solid: Array
    vertices: int


@kernel
def breadth_first(twins: Array, start: int) -> tuple[Array, Array]:
    """An order of all faces, and the half-edge that each was entered by, or -1. twins: among these faces only."""
    count = len(twins) // 3
    order, entries = new.empty(count, np.int64), new.full(count, -2, np.int64)
    front = back = 0
    for root in range(start, start + count):
        if entries[root % count] == -2:
            order[back], entries[root % count] = root % count, -1
            back += 1
        while front < back:
            for edge in range(3 * order[front], 3 * order[front] + 3):
                if twins[edge] >= 0 and entries[twins[edge] // 3] == -2:
                    order[back], entries[twins[edge] // 3] = twins[edge] // 3, twins[edge]
                    back += 1
            front += 1
    return order, entries


@kernel
def make_piece(corners: Array, twins: Array) -> Piece:
    """Corners are one vertex when a chain of twins leads round from one to the other."""
    count = len(corners)
    ids = new.full(3 * count, -1, np.int64)
    vertices = 0
    for face in breadth_first(twins, breadth_first(twins, np.int64(0))[0][-1])[0]:
        for first in range(3 * face, 3 * face + 3):
            if ids[first] >= 0:
                continue
            corner = first
            while corner >= 0 and ids[corner] < 0:
                ids[corner] = vertices
                corner = following(twins[corner]) if twins[corner] >= 0 else -1
            corner = twins[following(following(first))]
            while corner >= 0 and ids[corner] < 0:
                ids[corner] = vertices
                corner = twins[following(following(corner))]
            vertices += 1
    slopes, areas = new.empty((count, 3), np.complex128), new.empty(count, np.float64)
    solid = new.empty(count, np.bool_)
    for face in range(count):
        longest, size = 0, 0.0
        for side in range(3):
            edge = corners[face, (side + 1) % 3] - corners[face, side]
            if edge.real**2 + edge.imag**2 > size:
                longest, size = side, edge.real**2 + edge.imag**2
        base = corners[face, (longest + 1) % 3] - corners[face, longest]
        apex = (corners[face, (longest + 2) % 3] - corners[face, longest]) * base.conjugate() * (1 / size)
        solid[face] = apex.imag > THINNEST
        apex = complex(apex.real, max(apex.imag, THINNEST))
        areas[face] = 0.5 * apex.imag * size
        turn = 0.5j * base * (1 / areas[face])
        slopes[face, longest], slopes[face, (longest + 1) % 3] = turn * (apex - 1), -turn * apex
        slopes[face, (longest + 2) % 3] = turn
    return Piece(ids.reshape(count, 3), slopes, areas, solid, vertices)


@inner
def _derivatives(piece: Piece, places: Array, face: int) -> tuple[complex, complex]:
    """α and β."""
    alpha = beta = 0j
    for corner in range(3):
        place, slope = 0.5 * places[piece.ids[face, corner]], piece.slopes[face, corner]
        alpha, beta = alpha + slope.conjugate() * place, beta + slope * place
    return alpha, beta


@inner
def stretches(piece: Piece, places: Array, face: int) -> tuple[float, float]:
    """The most and the least that a face is stretched. The least is negative if it is folded over."""
    alpha, beta = _derivatives(piece, places, face)
    a, b = np.sqrt(alpha.real**2 + alpha.imag**2), np.sqrt(beta.real**2 + beta.imag**2)
    return a + b, a - b


@inner
def distortion(piece: Piece, places: Array, face: int) -> float:
    """The larger of a face's stretch and its shrinkage, less one. Infinite if it is folded over."""
    most, least = stretches(piece, places, face)
    return max(most, 1 / least) - 1 if least > 0 else np.inf


@inner
def mean_distortion(piece: Piece, places: Array) -> float:
    """The root mean square over the area, where no face counts for more than 1."""
    total, area = 0.0, 1e-300
    for face in range(len(piece.areas)):
        if piece.solid[face]:
            total += piece.areas[face] * min(1.0, distortion(piece, places, face)) ** 2
            area += piece.areas[face]
    return np.sqrt(total / area)


@kernel
def _system(piece: Piece, fixed: Array) -> tuple[Band, Array]:
    """An empty matrix for the free vertices, and the row of each vertex's x, or -1."""
    ranks = new.full(piece.vertices, -1, np.int64)
    count = 0
    for vertex in range(piece.vertices):
        if not fixed[vertex]:
            ranks[vertex] = count
            count += 2
    firsts = new.full(count, count, np.int64)
    for face in range(len(piece.areas)):
        for a in range(3):
            for b in range(3):
                row, column = ranks[piece.ids[face, a]], ranks[piece.ids[face, b]]
                if row >= 0 and column >= 0:
                    firsts[row] = firsts[row + 1] = min(firsts[row], column)
    return new_band(firsts), ranks


@inner
def _add_face(band: Band, ranks: Array, piece: Piece, face: int, mean: float, skew: complex, twist: float) -> None:
    """Add a face's Laplacian, weighted by the matrix v ↦ mean v + skew v̄. With `twist` 1, it is LSCM's instead."""
    for a in range(3):
        for b in range(3):
            row, column = ranks[piece.ids[face, a]], ranks[piece.ids[face, b]]
            if column < 0 or row < column:
                continue
            product = piece.areas[face] * piece.slopes[face, a].conjugate() * piece.slopes[face, b]
            x, y = band.rows[row] + column, band.rows[row + 1] + column
            band.values[x] += product.real * (mean + skew.real)
            band.values[y] += product.real * skew.imag + twist * product.imag
            band.values[y + 1] += product.real * (mean - skew.real)
            if column < row:
                band.values[x + 1] += product.real * skew.imag - twist * product.imag


@inner
def _push(forces: Array, rank: int, force: complex) -> None:
    if rank >= 0:
        forces[rank] += force.real
        forces[rank + 1] += force.imag


@inner
def _move(places: Array, ranks: Array, steps: Array, share: float) -> None:
    for vertex in range(len(ranks)):
        if ranks[vertex] >= 0:
            places[vertex] += share * complex(steps[ranks[vertex]], steps[ranks[vertex] + 1])


@kernel
def relax(piece: Piece, places: Array, fixed: Array, conformal: bool) -> None:
    """Move the vertices that are not fixed to the least-squares conformal map, or else to the harmonic one."""
    band, ranks = _system(piece, fixed)
    forces, twist = new.zeros(len(band.firsts), np.float64), 1.0 if conformal else 0.0
    for face in range(len(piece.areas)):
        _add_face(band, ranks, piece, face, 1.0, 0j, twist)
        alpha, beta = _derivatives(piece, places, face)
        for corner in range(3):
            slope = piece.areas[face] * piece.slopes[face, corner]
            force = (1 - twist) * alpha * slope + (1 + twist) * beta * slope.conjugate()
            _push(forces, ranks[piece.ids[face, corner]], -force)
    factorise(band)
    solve(band, forces)
    _move(places, ranks, forces, 1.0)


@inner
def _energy(piece: Piece, places: Array, guarded: Array) -> float:
    """Symmetric Dirichlet, which forbids folding, on guarded faces. The others are only drawn towards a rotation."""
    total = 0.0
    for face in range(len(piece.areas)):
        most, least = stretches(piece, places, face)
        if not guarded[face]:
            total += 4 * piece.areas[face] * ((most - 1) ** 2 + (least - 1) ** 2)
        elif least <= 0:
            return np.inf
        else:
            total += piece.areas[face] * ((most - 1 / most) ** 2 + (least - 1 / least) ** 2)
    return total


@kernel
def slim(piece: Piece, places: Array, fixed: Array) -> None:
    """Where length distortion remains, lower it with scalable locally injective mappings (Rabinovich and others)."""
    if mean_distortion(piece, places) < _WORTH_SLIM:
        return
    band, ranks = _system(piece, fixed)
    guarded = new.empty(len(piece.areas), np.bool_)
    for step in range(_SLIM_STEPS):
        forces = new.zeros(len(band.firsts), np.float64)
        refresh = step % 4 == 0  # the matrix changes slowly, and an old one still leads downhill
        if refresh:
            band = new_band(band.firsts)
        for face in range(len(piece.areas)):
            alpha, beta = _derivatives(piece, places, face)
            most, least = stretches(piece, places, face)
            guarded[face] = piece.solid[face] and least > 0.05
            mean, skew = 4.0, 0j
            if guarded[face]:
                # (σ - σ⁻³) / (σ - 1), which gives ‖W (J - R)‖² the energy's gradient.
                first, second = (1 + most) * (1 + most**2) / most**3, (1 + least) * (1 + least**2) / least**3
                mean, skew = 0.5 * (first + second), 0.5 * (first - second) * direction(alpha * beta)
            if refresh:
                _add_face(band, ranks, piece, face, mean, skew, 0.0)
            for corner in range(3):
                slope = piece.areas[face] * piece.slopes[face, corner]
                strain = (alpha - direction(alpha)) * slope + beta * slope.conjugate()
                _push(forces, ranks[piece.ids[face, corner]], -mean * strain - skew * strain.conjugate())
        if refresh:
            factorise(band)
        solve(band, forces)
        before, share = _energy(piece, places, guarded), 1.0
        _move(places, ranks, forces, share)
        after = _energy(piece, places, guarded)
        while after >= before and share > 1e-3:
            share *= 0.5
            _move(places, ranks, forces, -share)
            after = _energy(piece, places, guarded)
        if after >= before:
            _move(places, ranks, forces, -share)
        if after >= 0.97 * before:
            break
