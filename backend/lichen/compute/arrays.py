"""Row-wise operations on arrays: vector algebra, grouping and ordering."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

Array = NDArray[Any]


def dot(a: Array, b: Array) -> Array:
    """Dot products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def length(vectors: Array) -> Array:
    """Lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    """Normalise along the last axis. Zero vectors stay zero."""
    lengths = length(vectors)
    return vectors / np.where(lengths > 0, lengths, 1)[..., None]


def tangential(vectors: Array, normals: Array) -> Array:
    """The part of each vector that is perpendicular to its unit normal."""
    return vectors - dot(vectors, normals)[..., None] * normals


def perpendicular(vectors: Array) -> Array:
    """Some unit vector at right angles to each of (n, 3) vectors."""
    return unit(np.cross(vectors, np.eye(3, dtype=vectors.dtype)[np.abs(vectors).argmin(axis=1)]))


def sum_by(groups: Array, vectors: Array, count: int) -> Array:
    """Add up the rows of (n, k) `vectors` that share a group. Returns (count, k)."""
    return np.stack([np.bincount(groups, column, count) for column in vectors.T], axis=1)


def starts_of(counts: Array) -> Array:
    """Where each run begins when runs of these lengths are laid end to end, and then the total."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def group_rows(*columns: Array) -> tuple[Array, Array]:
    """Group the rows that are equal in every column, in sorted order.

    Returns the first row of each group, and the group of each row.
    """
    order = np.lexsort(columns[::-1])
    begins = np.zeros(len(order), bool)
    begins[:1] = True
    for column in columns:
        ordered = column[order]
        begins[1:] |= ordered[1:] != ordered[:-1]
    groups = np.empty(len(order), np.int32)
    groups[order] = np.cumsum(begins) - 1
    return order[begins], groups


def row_hashes(*blocks: Array) -> Array:
    """One uint64 for each row of some (n, k) blocks of numbers, equal for equal rows. Sorts faster than the rows."""
    hashes = np.zeros(len(blocks[0]), np.uint64)
    for block in blocks:
        for column in block.T:
            hashes = (hashes ^ (column.astype(np.float64) + 0.0).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            hashes = (hashes ^ hashes >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
            hashes ^= hashes >> np.uint64(32)
    return hashes


def components(pairs: Array, count: int) -> Array:
    """Number the groups that (n, 2) links make of `count` items."""
    graph = coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def morton_codes(points: Array) -> Array:
    """The place of each of (n, 3) points on a Z-order curve: sorting by it keeps neighbours close in memory."""
    low = points.min(axis=0)
    extent = float((points.max(axis=0) - low).max()) or 1.0
    bits = ((points - low) * ((2**21 - 1) / extent)).astype(np.uint64)
    for shift, mask in (
        (32, 0x1F00000000FFFF),
        (16, 0x1F0000FF0000FF),
        (8, 0x100F00F00F00F00F),
        (4, 0x10C30C30C30C30C3),
        (2, 0x1249249249249249),
    ):
        bits = (bits | bits << np.uint64(shift)) & np.uint64(mask)
    return bits[:, 0] | bits[:, 1] << np.uint64(1) | bits[:, 2] << np.uint64(2)
