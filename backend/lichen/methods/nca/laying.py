"""Reading a cascade's sheet at points of a surface, through the cells' charts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lichen.compute import lanes, new
from lichen.compute.arrays import Array
from lichen.compute.dense import pad
from lichen.compute.kernels import inner, kernel
from lichen.compute.lanes import LANES
from lichen.methods.nca.charts import CREASE, SAME_PLACE, SLOTS, Charts
from lichen.sheets.growth import cached_sheet
from lichen.sheets.model import Cascade
from lichen.sheets.rule import CHANNELS
from lichen.surface.cells import Cells
from lichen.surface.interpolation import Cover, weight_at
from lichen.surface.unfolding import Net, bin_of

_WHITE = 65535
_ORDER = [3, 4, 0, 1, 2, 5, 6, 7, 8]  # an automaton's material has its normal first
_HEIGHT = 5
_MOST_CHARTS = 5  # at one point
_COMB_STEP = np.pi / 12  # a combed sheet is laid in pieces that are turned by whole steps, and so not stretched
_COMB_BLEND = 0.25  # the share of a step over which two pieces are blended


@dataclass(frozen=True)
class LaidSheet:
    """levels: (side + 1, side, 9) uint16 maps, each half the size of the last, with a row that lanes may read into.

    across: the sheet's width in cells. mean: (16,). spread: the height's standard deviation.
    """

    levels: tuple[Array, ...]
    across: float
    is_lattice: bool
    mean: Array
    spread: float

    @staticmethod
    def of(cascade: Cascade) -> "LaidSheet":
        """Every seed lays the same sheet, at other places, so that it grows only once."""
        maps = cached_sheet(cascade, 0)
        levels = [maps.take(_ORDER, 2)]
        while len(last := levels[-1]) > 4:
            rows = (last[::2] >> 2) + (last[1::2] >> 2)
            levels.append(rows[:, ::2] + rows[:, 1::2])
        mean, spread = levels[-1].mean(axis=(0, 1)) / _WHITE, maps[::3, ::3, _HEIGHT].std() / _WHITE
        mean[:2] = 0
        padded = tuple(np.concatenate([level, level[:1]]) for level in levels)
        return LaidSheet(
            padded, cascade.cells_across, cascade.is_lattice, pad(mean.astype(np.float32)), max(float(spread), 0.002)
        )

    def read(
        self, cells: Cells, cover: Cover, charts: Charts, turns: Array, faces: Array, xy: Array, spacing: float
    ) -> Array:
        """(n, 9) at points of the net, `spacing` apart: the tilt along the face's axes, then the other maps.

        turns: (cells, 2). Where they differ from the charts', the sheet has been combed.
        """
        pixels_apart = spacing / cells.size * self.levels[0].shape[1] / self.across
        level = self.levels[min(int(np.log2(max(1.2 * pixels_apart, 1))), len(self.levels) - 1)]
        sheet = level, level.shape[1] / self.across, self.is_lattice, self.mean, self.spread
        return _read(cells.net, cells.axes, cover, charts, turns, *sheet, faces, xy)

    def heights(self, values: Array) -> Array:
        """Of what `read` gave, in standard deviations."""
        return (values[:, _HEIGHT] - self.mean[_HEIGHT]) / self.spread


@inner
def _gather(
    net: Net, axes: Array, cover: Cover, charts: Charts, turns: Array, face: int, x: float, y: float, found: Array
) -> tuple[int, float]:
    """The charts at a point, as rows of `found`: number, weight, a first u and v, and weighted sums of how far u and v
    are from those, and of the u axis on the face. Returns how many there are, and the angle of the point's combing."""
    index, count, along, aside = bin_of(net, face, x, y), 0, np.float32(0), np.float32(0)
    nx = axes[face, 0, 1] * axes[face, 1, 2] - axes[face, 0, 2] * axes[face, 1, 1]
    ny = axes[face, 0, 2] * axes[face, 1, 0] - axes[face, 0, 0] * axes[face, 1, 2]
    nz = axes[face, 0, 0] * axes[face, 1, 1] - axes[face, 0, 1] * axes[face, 1, 0]
    for least in (np.float32(1e-6), np.float32(0)):  # cells out of reach count only where there are no others
        for entry in range(np.uint64(cover.starts[index]), np.uint64(cover.starts[index + 1])):
            dx, dy = x - cover.frames[entry, 0], y - cover.frames[entry, 1]
            near, cell = weight_at(dx, dy), np.uint32(cover.cells[entry])
            if near < least:
                continue
            if nx * charts.normals[cell, 0] + ny * charts.normals[cell, 1] + nz * charts.normals[cell, 2] < CREASE:
                if least:
                    continue
                near *= np.float32(1e-10)  # so that each wall keeps its own chart right up to the corner
            c, s = charts.turns[cell, 0], charts.turns[cell, 1]
            along += near * (c * turns[cell, 0] + s * turns[cell, 1])
            aside += near * (c * turns[cell, 1] - s * turns[cell, 0])
            cos = cover.frames[entry, 2] * c - cover.frames[entry, 3] * s
            sin = cover.frames[entry, 3] * c + cover.frames[entry, 2] * s
            for slot in range(SLOTS):
                number = np.float32(charts.numbers[cell, slot])
                if number < 0:
                    break
                u = charts.places[cell, slot, 0] + cos * dx + sin * dy
                v = charts.places[cell, slot, 1] + cos * dy - sin * dx
                row, weight = np.uint64(0), near * (charts.places[cell, slot, 2] + np.float32(1e-6))
                while row < count and (
                    found[row, 0] != number or abs(found[row, 2] - u) + abs(found[row, 3] - v) > SAME_PLACE
                ):
                    row += np.uint64(1)
                if row < count:
                    found[row, 1] += weight
                    found[row, 4] += weight * (u - found[row, 2])
                    found[row, 5] += weight * (v - found[row, 3])
                    found[row, 6] += weight * cos
                    found[row, 7] += weight * sin
                elif count < _MOST_CHARTS:
                    count = _begin(found, count, number, weight, u, v, cos, sin)
        if count:
            return count, 0.0 if abs(aside) <= 0.01 * along else np.arctan2(aside, along)
    spare, one = cover.spare[face], np.float32(1)
    u, v = charts.places[spare, 0, 0], charts.places[spare, 0, 1]
    return _begin(found, count, np.float32(charts.numbers[spare, 0]), one, u, v, one, np.float32(0)), 0.0


@inner
def _begin(found: Array, row: int, number: float, weight: float, u: float, v: float, cos: float, sin: float) -> int:
    found[row, 0], found[row, 1], found[row, 2], found[row, 3] = number, weight, u, v
    found[row, 4], found[row, 5], found[row, 6], found[row, 7] = 0, 0, weight * cos, weight * sin
    return row + 1


@inner
def _bilinear(sheet: Array, side: int, column: float, row: float) -> Any:
    """A pixel's channels, in the first lanes."""
    left, top, mask = int(np.floor(column - 0.5)), int(np.floor(row - 0.5)), side - 1
    x, y = lanes.splat(column - 0.5 - left), lanes.splat(row - 0.5 - top)
    left, right = (left & mask) * CHANNELS, ((left + 1) & mask) * CHANNELS
    top, bottom = (top & mask) * side * CHANNELS, ((top + 1) & mask) * side * CHANNELS
    a, c = lanes.load_shorts(sheet, top + left), lanes.load_shorts(sheet, bottom + left)
    upper = lanes.multiply_add(x, lanes.subtract(lanes.load_shorts(sheet, top + right), a), a)
    lower = lanes.multiply_add(x, lanes.subtract(lanes.load_shorts(sheet, bottom + right), c), c)
    return lanes.multiply(lanes.multiply_add(y, lanes.subtract(lower, upper), upper), lanes.splat(1 / _WHITE))


@kernel
def _read(
    net: Net,
    axes: Array,
    cover: Cover,
    charts: Charts,
    turns: Array,
    sheet: Array,
    scale: float,
    is_lattice: bool,
    mean: Array,
    spread: float,
    faces: Array,
    xy: Array,
) -> Array:
    values = new.empty((len(faces) + 1, CHANNELS), np.float32)  # a store reaches into the next row
    side = sheet.shape[1]
    found, pixel = new.zeros((_MOST_CHARTS, 8), np.float32), new.empty(LANES, np.float32)
    for point in range(len(faces)):
        count, combing = _gather(net, axes, cover, charts, turns, faces[point], xy[point, 0], xy[point, 1], found)
        steps, most = combing / _COMB_STEP, np.float32(0)
        for row in range(count):
            most = max(most, found[row, 1])
        later = min(max((steps - np.floor(steps) - 0.5) / _COMB_BLEND + 0.5, 0.0), 1.0)
        total = squares = tilt_x = tilt_y = 0.0
        sums = lanes.splat(0.0)
        stride = 1 if later > 0 else 2
        for piece in range(0, 2 * count, stride):
            row, second = piece // 2, piece % 2
            weight = (found[row, 1] / most * (later if second else 1 - later)) ** 2
            weight = weight**8 if is_lattice else weight
            if weight < 1e-5 or found[row, 1] < 0.05 * most:
                continue
            share, angle = 1.0 / found[row, 1], (np.floor(steps) + second) * _COMB_STEP
            u, v = found[row, 2] + share * found[row, 4], found[row, 3] + share * found[row, 5]
            cos, sin = share * found[row, 6], share * found[row, 7]
            if angle != 0:
                c, s = np.cos(angle), np.sin(angle)
                u, v, cos, sin = c * u + s * v, c * v - s * u, cos * c - sin * s, sin * c + cos * s
            shift, number = 0 if is_lattice else side, int(found[row, 0])
            column, line = scale * u + shift * charts.shifts[number, 0], shift * charts.shifts[number, 1] - scale * v
            here = _bilinear(sheet, side, column, line)
            lanes.store(pixel, 0, here)
            if count > 1 or 0 < later < 1:  # the higher piece lies on top
                weight *= np.exp(np.float32(min(max((pixel[_HEIGHT] - mean[_HEIGHT]) / spread, -2.0), 2.0)))
            total, squares = total + weight, squares + weight * weight
            x, y = weight * (2 * pixel[0] - 1), weight * (2 * pixel[1] - 1)
            tilt_x, tilt_y = tilt_x + cos * x - sin * y, tilt_y + sin * x + cos * y
            sums = lanes.multiply_add(lanes.splat(weight), lanes.subtract(here, lanes.load(mean, 0)), sums)
        # Halfway to dividing by the root of the squares, which keeps the contrast but overshoots where pieces agree.
        gain = 1 / (total if is_lattice else np.sqrt(total * np.sqrt(squares)))
        lanes.store(values, point * CHANNELS, lanes.multiply_add(lanes.splat(gain), sums, lanes.load(mean, 0)))
        values[point, 0], values[point, 1] = gain * tilt_x, gain * tilt_y
    return values[:-1]
