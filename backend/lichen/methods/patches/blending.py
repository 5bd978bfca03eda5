"""The micro scale: compositing the patches that cover a point. One set of weights serves every map."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel
from lichen.methods.patches.overlaps import LAYERS, Layers
from lichen.methods.patches.probes import look_up
from lichen.methods.patches.refining import direction
from lichen.methods.patches.stack import BLENDED, COLUMNS, GAUSSIAN_RANGE, GUIDE, KNOTS, NORMAL, MapStack

MODES = ("none", "linear", "histogram", "min", "max")
_NONE, _LINEAR, _HISTOGRAM, _MIN, _MAX = range(5)
SHARPNESS = 4  # the power of the weights, which narrows the band in which two patches ghost (Burley)
FLOOR = 0.3  # of the effective height; without it, a patch's joints would lose even where it weighs most


@inner
def _read(table: Array, channel: int, at: float) -> float:
    at = min(max(at, 0.0), KNOTS - 1.001)
    knot = int(at)
    return table[channel, knot] + (at - knot) * (table[channel, knot + 1] - table[channel, knot])


@inner
def _weigh(mode: int, grace: float, samples: Array, weights: Array, count: int) -> None:
    """Turn the patches' weights, the strongest of which is 1, into the blend's, which add up to 1."""
    highest = total = 0.0
    for layer in range(count):
        if mode >= _MIN:
            height = samples[layer, GUIDE] / 65535
            weights[layer] *= FLOOR + (1 - FLOOR) * (height if mode == _MAX else 1 - height)
            highest = max(highest, weights[layer])
    for layer in range(count):
        weight = weights[layer]
        weights[layer] = max(weight - max(highest - grace, 0.0), 0.0) if mode >= _MIN else weight**SHARPNESS
        total += weights[layer]
    for layer in range(count):
        weights[layer] /= total


@inner
def _preserve(stack: MapStack, samples: Array, weights: Array, count: int, likeness: Array, result: Array) -> None:
    """Blend as Gaussians, restore the variance, and go back."""
    squares = 0.0
    for layer in range(count):
        squares += weights[layer] ** 2
        red, green, blue = samples[layer, 0], samples[layer, 1], samples[layer, 2]
        for axis in range(3):
            samples[layer, axis] = stack.axes[axis, 0] * red + stack.axes[axis, 1] * green + stack.axes[axis, 2] * blue
    for channel in range(BLENDED):
        mean = 0.0
        for layer in range(count):
            at = (samples[layer, channel] - stack.ranges[channel, 0]) * stack.ranges[channel, 1]
            mean += weights[layer] * _read(stack.forward, channel, at)
        mean /= np.sqrt(squares + likeness[channel] * (1 - squares))
        result[channel] = _read(stack.inverse, channel, (mean / (2 * GAUSSIAN_RANGE) + 0.5) * (KNOTS - 1))
    a, b, c = result[0], result[1], result[2]
    for colour in range(3):
        result[colour] = stack.axes[0, colour] * a + stack.axes[1, colour] * b + stack.axes[2, colour] * c


@inner
def _blend_sparse(image: Array, places: Array, weights: Array, count: int, sample: Array, result: Array) -> None:
    """With the weights sharpened once more, as half a hole or half a light would show."""
    total = 0.0
    for layer in range(count):
        total += weights[layer] ** SHARPNESS
    for layer in range(count):
        look_up(image, places[layer], sample)
        for channel in range(len(result)):
            result[channel] += weights[layer] ** SHARPNESS / (65535 * total) * sample[channel]


@kernel
def blend(
    corners: Array,
    layers: Layers,
    stack: MapStack,
    mode: int,
    grace: float,
    likeness: Array,
    faces: Array,
    barycentric: Array,
) -> tuple[Array, Array, Array]:
    """The (n, 7) channels, the (n,) tilts in each face's own coordinates and the sparse maps, on a refined mesh.

    layers: with places in tiles. likeness: (8,), the correlation of each channel, and then of the tilt, between
    overlapping patches. Content that has been matched loses less contrast, and needs less put back.
    """
    values, tilts = new.empty((len(faces), BLENDED), np.float32), new.empty(len(faces), np.complex64)
    samples, weights = new.empty((LAYERS, COLUMNS), np.float32), new.empty(LAYERS, np.float64)
    shown, turns = new.empty(LAYERS, np.int64), new.empty(LAYERS, np.complex128)
    sparse, pixels = new.zeros((len(faces), stack.sparse.shape[2]), np.float32), new.empty(LAYERS, np.complex128)
    spare = new.empty(stack.sparse.shape[2], np.float32)
    rows, columns = stack.image.shape[:2]
    before = -1
    for point, face in enumerate(faces):
        u, v, w = barycentric[point, 0], barycentric[point, 1], barycentric[point, 2]
        count, strongest = 0, 0.0
        for layer in range(1 if mode == _NONE else LAYERS):
            if layers.patches[face, layer] < 0:
                break
            if face != before:
                turn = 0j
                for side in range(3):
                    edge = layers.places[face, layer, side] - layers.places[face, layer, side - 1]
                    in_pixels = complex(edge.real * columns, -edge.imag * rows)
                    turn += (corners[face, side] - corners[face, side - 1]) * in_pixels
                turns[layer] = direction(turn)
            given = layers.weights[face, layer]
            weights[count], shown[count] = u * given[0] + v * given[1] + w * given[2], layer
            strongest = max(strongest, weights[count])
            count += weights[count] > 0
        before = face
        for slot in range(count):
            weights[slot] /= strongest
            places = layers.places[face, shown[slot]]
            at = u * places[0] + v * places[1] + w * places[2]
            pixels[slot] = complex(at.real * columns - 0.5, at.imag * rows - 0.5)
            look_up(stack.image, pixels[slot], samples[slot])
        _weigh(mode, grace, samples, weights, count)
        if len(spare):
            _blend_sparse(stack.sparse, pixels, weights, count, spare, sparse[point])

        tilt, squares = 0j, 0.0
        for channel in range(BLENDED):
            values[point, channel] = 0
        for slot in range(count):
            own = complex(samples[slot, NORMAL] / 32768 - 1, samples[slot, NORMAL + 1] / 32768 - 1)
            tilt, squares = tilt + weights[slot] * turns[shown[slot]] * own, squares + weights[slot] ** 2
            for channel in range(BLENDED):
                values[point, channel] += weights[slot] * samples[slot, channel]
        if mode >= _HISTOGRAM and squares < 0.998:
            _preserve(stack, samples, weights, count, likeness, values[point])
            tilt *= 1 / np.sqrt(squares + likeness[BLENDED] * (1 - squares))
        tilts[point] = tilt
        for channel in range(BLENDED):
            values[point, channel] = min(max(values[point, channel] * (1 / 65535), 0.0), 1.0)
    return values, tilts, sparse
