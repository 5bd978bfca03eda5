"""Where the material's up is told to point: along a world axis, or along strokes."""

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, dot, length, sum_by, unit
from lichen.methods.patches.cores import Cores
from lichen.methods.patches.macro import Pins
from lichen.methods.patches.refining import RefinedMesh, areas_of

_CURVED, _FLAT = 8.0, 300.0  # the firmness of a pin on a whole patch; its border is about 4 long
_STROKE = 1000.0


def pin_to_axis(refined: RefinedMesh, cores: Cores, axes: Array, up: Array, firm: bool, symmetry: float) -> Pins:
    """Pin flat walls hard and curved ones gently. Level ground only wishes for its up away from the viewer.

    axes: (faces, 2, 3), each face's x and y in space. up: (3,), or (faces, 3) for a field.
    firm: False leaves only wishes.
    symmetry: in degrees. The less of a direction a material has, the more a curved wall follows its own shape.
    """
    areas = np.abs(areas_of(refined.corners)) + 1e-30
    shares, sizes = areas / np.bincount(cores.owners, areas)[cores.owners], np.bincount(cores.owners, areas)
    turns = _turns(refined, cores)

    def mean_of(vector: Array) -> Array:
        return _sum(
            cores.owners, shares * turns * (dot(axes[:, 0], vector) + 1j * dot(axes[:, 1], vector)), cores.count
        )

    up = np.broadcast_to(up, (len(axes), 3))
    uphill = mean_of(up)
    back = mean_of(np.cross(up, np.eye(3)[(np.abs(up[:, 0]) > 0.9).astype(int)]))
    flat = length(sum_by(cores.owners, shares[:, None] * np.cross(axes[:, 0], axes[:, 1]), cores.count)) > 0.9995
    steep = np.abs(uphill)
    pinned = steep > np.where(flat, 0.15, 0.5)
    weights = (
        np.where(flat | (steep > 0.995), _FLAT, _CURVED * (symmetry / 360) ** 2.5) * steep**4 * sizes * pinned * firm
    )
    return Pins(np.pi / 2 - np.angle(np.where(steep > 0.15, uphill, back)), weights)


def pin_to_strokes(
    refined: RefinedMesh, cores: Cores, axes: Array, centres: Array, strokes: Array, wishes: Pins
) -> Pins:
    """strokes: (segments, 2, 3) ends, in the units of the faces' (faces, 3) `centres`. Far ones are ignored."""
    lengths = length(strokes[:, 1] - strokes[:, 0])
    counts = np.minimum(lengths / 0.25, 1000).astype(int) + 1
    segments = np.repeat(np.arange(len(strokes)), counts)
    shares = (np.arange(len(segments)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / counts[segments]
    vectors = (strokes[:, 1] - strokes[:, 0])[segments]
    distances, faces = cKDTree(centres).query(strokes[segments, 0] + shares[:, None] * vectors, distance_upper_bound=1)
    near = np.isfinite(distances)
    faces, vectors = faces[near], (unit(vectors) * (lengths / counts)[segments, None])[near]
    along = _turns(refined, cores)[faces] * (dot(axes[faces, 0], vectors) + 1j * dot(axes[faces, 1], vectors))
    drawn = _sum(cores.owners[faces], along, cores.count)
    return Pins(np.where(drawn != 0, np.pi / 2 - np.angle(drawn), wishes.angles), _STROKE * np.abs(drawn))


def _turns(refined: RefinedMesh, cores: Cores) -> Array:
    """The rotation from each face's coordinates to its core's plane."""
    own, flat = (corners - corners[:, [1, 2, 0]] for corners in (refined.corners, cores.places))
    return np.exp(1j * np.angle((flat * own.conj()).sum(axis=1)))


def _sum(groups: Array, values: Array, count: int) -> Array:
    return np.bincount(groups, values.real, count) + 1j * np.bincount(groups, values.imag, count)
