"""Products of many vectors with one small matrix, for work that already runs on every core.

numpy would hand them to BLAS, whose own threads then spin and take the cores from ours. For one axis,
`arrays.dot` needs no BLAS either.
"""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel


def components_along(vectors: Array, axes: Array) -> Array:
    """Compute `vectors @ axes.T` for (n, 3) vectors and (k, 3) axes, in the vectors' precision."""
    return _components_along(np.ascontiguousarray(vectors), np.ascontiguousarray(axes, np.float64))


@kernel
def _components_along(vectors: Array, axes: Array) -> Array:
    result = new.empty((len(vectors), len(axes)), vectors.dtype)
    for axis in range(len(axes)):
        x, y, z = axes[axis, 0], axes[axis, 1], axes[axis, 2]
        for row in range(len(vectors)):
            result[row, axis] = x * vectors[row, 0] + y * vectors[row, 1] + z * vectors[row, 2]
    return result
