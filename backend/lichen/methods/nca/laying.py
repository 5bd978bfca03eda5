"""Reading a cascade's sheet at points of a surface, through the cells' charts."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel
from lichen.methods.nca.cascade.growth import cached_sheet
from lichen.methods.nca.cascade.model import Cascade
from lichen.methods.nca.cascade.rule import CHANNELS
from lichen.methods.nca.charts import CREASE, SAME_PLACE, SLOTS, Charts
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
    """levels: (side, side, 9) uint16 maps, each half the size of the last. across: the sheet's width in cells.

    mean: (9,). spread: the height's standard deviation.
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
        levels = [np.ascontiguousarray(maps[..., _ORDER])]
        while len(last := levels[-1]) > 4:
            levels.append(np.sum([last[y::2, x::2] >> 2 for y in (0, 1) for x in (0, 1)], axis=0, dtype=np.uint16))
        mean, spread = levels[-1].mean(axis=(0, 1)) / _WHITE, maps[::3, ::3, _HEIGHT].std() / _WHITE
        mean[:2] = 0
        return LaidSheet(
            tuple(levels), cascade.cells_across, cascade.is_lattice, mean.astype(np.float32), max(float(spread), 0.002)
        )

    def read(
        self, cells: Cells, cover: Cover, charts: Charts, turns: Array, faces: Array, xy: Array, spacing: float
    ) -> Array:
        """(n, 9) at points of the net, `spacing` apart: the tilt along the face's axes, then the other maps.

        turns: (cells, 2). Where they differ from the charts', the sheet has been combed.
        """
        pixels_apart = spacing / cells.size * len(self.levels[0]) / self.across
        level = self.levels[min(int(np.log2(max(1.2 * pixels_apart, 1))), len(self.levels) - 1)]
        sheet = level, len(level) / self.across, self.is_lattice, self.mean, self.spread
        return _read(cells.net, cells.axes, cover, charts, turns, *sheet, faces, xy)

    def heights(self, values: Array) -> Array:
        """Of what `read` gave, in standard deviations."""
        return (values[:, _HEIGHT] - self.mean[_HEIGHT]) / self.spread


@inner
def _gather(
    net: Net, axes: Array, cover: Cover, charts: Charts, turns: Array, face: int, x: float, y: float, found: Array
) -> tuple[int, float]:
    """The charts at a point, as rows of `found`: number, weight, u, v, and the u axis on the face.

    Returns how many there are, and the angle by which the point has been combed.
    """
    index, count, along, aside = bin_of(net, face, x, y), 0, 0.0, 0.0
    nx = axes[face, 0, 1] * axes[face, 1, 2] - axes[face, 0, 2] * axes[face, 1, 1]
    ny = axes[face, 0, 2] * axes[face, 1, 0] - axes[face, 0, 0] * axes[face, 1, 2]
    nz = axes[face, 0, 0] * axes[face, 1, 1] - axes[face, 0, 1] * axes[face, 1, 0]
    for entry in range(cover.starts[index], cover.starts[index + 1]):
        dx, dy, cell = x - cover.frames[entry, 0], y - cover.frames[entry, 1], cover.cells[entry]
        near, c, s = float(weight_at(dx, dy)), charts.turns[cell, 0], charts.turns[cell, 1]
        if nx * charts.normals[cell, 0] + ny * charts.normals[cell, 1] + nz * charts.normals[cell, 2] < CREASE:
            near *= 1e-10  # so that each wall keeps its own chart right up to the corner
        along += near * (c * turns[cell, 0] + s * turns[cell, 1])
        aside += near * (c * turns[cell, 1] - s * turns[cell, 0])
        cos, sin = (
            cover.frames[entry, 2] * c - cover.frames[entry, 3] * s,
            cover.frames[entry, 3] * c + cover.frames[entry, 2] * s,
        )
        for slot in range(SLOTS):
            number = charts.numbers[cell, slot]
            if number < 0:
                break
            u, v = (
                charts.places[cell, slot, 0] + cos * dx + sin * dy,
                charts.places[cell, slot, 1] + cos * dy - sin * dx,
            )
            row, weight = 0, near * (charts.places[cell, slot, 2] + 1e-6)
            while row < count and (
                found[row, 0] != number or abs(found[row, 2] - u) + abs(found[row, 3] - v) > SAME_PLACE
            ):
                row += 1
            if row == _MOST_CHARTS:
                continue
            if row == count:
                found[row, 0], found[row, 1], count = number, 0.0, count + 1
            found[row, 1] += weight
            share = weight / found[row, 1]
            found[row, 2], found[row, 3] = (
                (1 - share) * found[row, 2] + share * u,
                (1 - share) * found[row, 3] + share * v,
            )
            found[row, 4], found[row, 5] = (
                (1 - share) * found[row, 4] + share * cos,
                (1 - share) * found[row, 5] + share * sin,
            )
    if count == 0:
        cell = cover.spare[face]
        found[0, 0], found[0, 1], found[0, 4], found[0, 5] = charts.numbers[cell, 0], 1.0, 1.0, 0.0
        found[0, 2], found[0, 3] = charts.places[cell, 0, 0], charts.places[cell, 0, 1]
    return max(count, 1), 0.0 if abs(aside) <= 0.01 * along else np.arctan2(aside, along)


@inner
def _bilinear(sheet: Array, column: float, row: float, pixel: Array) -> None:
    left, top, mask = int(np.floor(column - 0.5)), int(np.floor(row - 0.5)), len(sheet) - 1
    x, y = np.float32(column - 0.5 - left), np.float32(row - 0.5 - top)
    left, right, top, bottom = left & mask, (left + 1) & mask, top & mask, (top + 1) & mask
    for channel in range(CHANNELS):
        a, b = np.float32(sheet[top, left, channel]), np.float32(sheet[top, right, channel])
        c, d = np.float32(sheet[bottom, left, channel]), np.float32(sheet[bottom, right, channel])
        upper = a + x * (b - a)
        pixel[channel] = (upper + y * (c + x * (d - c) - upper)) * np.float32(1 / _WHITE)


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
    values = np.zeros((len(faces), CHANNELS), np.float32)
    found, pixel = np.zeros((_MOST_CHARTS, 6)), np.empty(CHANNELS, np.float32)
    for point in range(len(faces)):
        count, combing = _gather(net, axes, cover, charts, turns, faces[point], xy[point, 0], xy[point, 1], found)
        steps, most = combing / _COMB_STEP, 0
        for row in range(count):
            most = row if found[row, 1] > found[most, 1] else most
        later = min(max((steps - np.floor(steps) - 0.5) / _COMB_BLEND + 0.5, 0.0), 1.0)
        total = squares = 0.0
        for piece in range(2 * count):
            row, second = piece // 2, piece % 2
            weight = found[row, 1] / found[most, 1] * (later if second else 1 - later)
            weight = weight**16 if is_lattice else weight**2
            if weight < 1e-5 or found[row, 1] < 0.05 * found[most, 1]:
                continue
            u, v, angle = found[row, 2], found[row, 3], (np.floor(steps) + second) * _COMB_STEP
            cos, sin = found[row, 4], found[row, 5]
            if angle != 0:
                c, s = np.cos(angle), np.sin(angle)
                u, v, cos, sin = c * u + s * v, c * v - s * u, cos * c - sin * s, sin * c + cos * s
            shift, number = 0 if is_lattice else len(sheet), int(found[row, 0])
            _bilinear(
                sheet, scale * u + shift * charts.shifts[number, 0], shift * charts.shifts[number, 1] - scale * v, pixel
            )
            if count > 1 or 0 < later < 1:  # the higher piece lies on top
                weight *= np.exp(min(max((pixel[_HEIGHT] - mean[_HEIGHT]) / spread, -2.0), 2.0))
            total, squares = total + weight, squares + weight * weight
            x, y = 2 * pixel[0] - 1, 2 * pixel[1] - 1
            pixel[0], pixel[1] = cos * x - sin * y, sin * x + cos * y
            for channel in range(CHANNELS):
                values[point, channel] += np.float32(weight) * (pixel[channel] - mean[channel])
        # Halfway to dividing by the root of the squares, which keeps the contrast but overshoots where pieces agree.
        gain = np.float32(1 / (total if is_lattice else np.sqrt(total * np.sqrt(squares))))
        for channel in range(CHANNELS):
            values[point, channel] = mean[channel] + gain * values[point, channel]
    return values
