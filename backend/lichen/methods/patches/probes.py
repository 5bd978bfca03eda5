"""Points where two patches overlap, and how much their content disagrees there.

A patch's warp is the ten coefficients of a cubic that takes its plane to the exemplar's pixels.
"""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import inner, kernel
from lichen.methods.patches.layout import Layout
from lichen.methods.patches.refining import areas_of

TERMS = 10
DEGREES = np.array([0, 1, 1, 2, 2, 2, 3, 3, 3, 3])
_DENSITY = 170  # to a unit of area
_MOST = 320  # for one patch


class PatchProbes(NamedTuple):
    """Patch p has the probes `starts[p]:starts[p + 1]`, in random order.

    own, theirs: where each is in the plane of the patch, and of the other one. turns: from that plane to this.
    """

    starts: Array
    others: Array
    own: Array
    theirs: Array
    turns: Array


def find_probes(layout: Layout, seed: int = 0) -> PatchProbes:
    """Probes are densest where the two strongest patches weigh the same."""
    layers, random = layout.layers, np.random.default_rng(seed)
    totals = np.cumsum(np.abs(areas_of(layout.refined.corners)) * (layers.patches[:, 1] >= 0))
    faces = np.searchsorted(totals, random.random(int(2 * _DENSITY * totals[-1])) * totals[-1])
    corners = random.dirichlet(np.ones(3), len(faces)).astype(np.float32)
    weights = np.einsum("nlk,nk->nl", layers.weights[faces], corners)
    best = np.argsort(-weights, axis=1)[:, :2]
    first, second = np.take_along_axis(weights, best, 1).T
    kept = random.random(len(faces)) * first**2 < second**2
    faces, corners, best = faces[kept, None], corners[kept], best[kept]
    patches, places = layers.patches[faces, best], layers.places[faces, best]
    points, sides = np.einsum("nlk,nk->nl", places, corners), places - places[..., [1, 2, 0]]
    turns = np.exp(1j * np.angle((sides * sides[:, ::-1].conj()).sum(axis=2))).astype(np.complex64)

    order = np.argsort(patches.reshape(-1), kind="stable")
    counts = np.bincount(patches.reshape(-1), minlength=len(layout.turns))
    order = order[np.arange(len(order)) - np.repeat(starts_of(counts)[:-1], counts) < _MOST]
    columns = (patches[:, ::-1], points, points[:, ::-1], turns)
    return PatchProbes(starts_of(np.minimum(counts, _MOST)), *(column.reshape(-1)[order] for column in columns))


@inner
def monomials(point: complex) -> tuple[float | np.float64, ...]:
    x, y = np.float64(point.real), np.float64(point.imag)
    return 1.0, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y


@inner
def warped(warp: Array, point: complex) -> complex:
    result = 0j
    for term, value in enumerate(monomials(point)):
        result += complex(warp[term].real * value, warp[term].imag * value)
    return result


@inner
def around(shape: tuple[int, ...], point: complex) -> tuple[int, int, int, int, float, float]:
    """The two rows and two columns round a point of an image that wraps, and how far up and across it is."""
    row, column = np.floor(point.imag), np.floor(point.real)
    # The halves keep a quotient that should be whole from being rounded to just under that.
    low = int(row - shape[0] * np.floor((row + 0.5) / shape[0]))
    left = int(column - shape[1] * np.floor((column + 0.5) / shape[1]))
    low, left = min(max(low, 0), shape[0] - 1), min(max(left, 0), shape[1] - 1)
    high, right = low + 1 if low + 1 < shape[0] else 0, left + 1 if left + 1 < shape[1] else 0
    return low, high, left, right, point.imag - row, point.real - column


@inner
def look_up(image: Array, point: complex, result: Array) -> None:
    """Bilinear interpolation of every channel."""
    low, high, left, right, up, across = around(image.shape, point)
    a, b, c, d = (1 - up) * (1 - across), (1 - up) * across, up * (1 - across), up * across
    for channel in range(image.shape[2]):
        result[channel] = (
            a * image[low, left, channel]
            + b * image[low, right, channel]
            + c * image[high, left, channel]
            + d * image[high, right, channel]
        )


@kernel
def overlap_values(image: Array, probes: PatchProbes, warps: Array, scale: complex, shift: complex) -> Array:
    """(probes, 2, channels): what the two patches show at each, in an image whose pixels are scaled and shifted."""
    values = new.empty((len(probes.own), 2, image.shape[2]), np.float32)
    for patch in range(len(warps)):
        for probe in range(probes.starts[patch], probes.starts[patch + 1]):
            pair = warped(warps[patch], probes.own[probe]), warped(warps[probes.others[probe]], probes.theirs[probe])
            for side in range(2):
                point = complex(pair[side].real * scale.real, pair[side].imag * scale.imag) + shift
                look_up(image, point, values[probe, side])
    return values


def mismatch(structure: Array, probes: PatchProbes, warps: Array) -> float:
    """0 if overlapping patches show the same, and about 1 if what they show is unrelated."""
    values = overlap_values(structure, probes, warps, 1 + 1j, 0j).astype(float)
    return float(np.square(values[:, 0] - values[:, 1]).sum() / (np.square(values).sum() + 1e-30))
