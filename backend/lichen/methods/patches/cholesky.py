"""Solving the small positive definite systems of one patch, inside a kernel.

Numbered breadth first, a patch's matrix is a narrow band. Row i is stored from its first entry to the diagonal, and
`values[rows[i] + j]` is entry (i, j).
"""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel


class Band(NamedTuple):
    firsts: Array
    rows: Array
    values: Array


@kernel
def new_band(firsts: Array) -> Band:
    """A zero matrix whose rows begin at these columns."""
    rows = new.empty(len(firsts), np.int64)
    size = 0
    for row in range(len(firsts)):
        rows[row] = size - firsts[row]
        size += row - firsts[row] + 1
    return Band(firsts, rows, new.zeros(size, np.float64))


@inner
def _dot(a: Array, at_a: int, b: Array, at_b: int, count: int) -> float:
    # Unsigned indices spare the check for negative ones, and four sums keep the multiplier busy.
    i, j, one, two, three = np.uint64(at_a), np.uint64(at_b), np.uint64(1), np.uint64(2), np.uint64(3)
    w = x = y = z = 0.0
    for _ in range(count >> 2):
        w, x, y, z = (
            w + a[i] * b[j],
            x + a[i + one] * b[j + one],
            y + a[i + two] * b[j + two],
            z + a[i + three] * b[j + three],
        )
        i, j = i + two + two, j + two + two
    for _ in range(count & 3):
        w += a[i] * b[j]
        i, j = i + one, j + one
    return w + x + y + z


@inner
def factorise(band: Band) -> None:
    """Replace a matrix with its Cholesky factor, with the diagonal inverted. A singular direction is held still."""
    firsts, rows, values = band
    for row in range(len(firsts)):
        at, first = rows[row], firsts[row]
        for column in range(first, row):
            start = max(first, firsts[column])
            known = _dot(values, at + start, values, rows[column] + start, column - start)
            values[at + column] = (values[at + column] - known) * values[rows[column] + column]
        pivot = values[at + row] - _dot(values, at + first, values, at + first, row - first)
        values[at + row] = 1 / np.sqrt(pivot) if pivot > 1e-13 * abs(values[at + row]) else 0.0


@inner
def solve(band: Band, vector: Array) -> None:
    """Replace a right-hand side with the solution, given a factorised matrix."""
    firsts, rows, values = band
    for row in range(len(firsts)):
        known = _dot(values, rows[row] + firsts[row], vector, firsts[row], row - firsts[row])
        vector[row] = (vector[row] - known) * values[rows[row] + row]
    for row in range(len(firsts) - 1, -1, -1):
        vector[row] *= values[rows[row] + row]
        for column in range(firsts[row], row):
            vector[column] -= values[rows[row] + column] * vector[row]
