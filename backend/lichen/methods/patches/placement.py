"""Choosing the part of the material that each patch shows.

The paper takes one random place that the mask allows. With `tries` above 1, a patch takes the one among that many
that best continues its neighbours, which is what lets rows of bricks run on; a warp alone cannot move that far.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel
from lichen.compute.progress import Progress
from lichen.methods.patches.exemplar import SIDE, PatchExemplar
from lichen.methods.patches.layout import Layout
from lichen.methods.patches.probes import TERMS, PatchProbes, look_up, warped

_TURNS = 6  # that one patch tries
_FINALISTS = 12
_GLANCE = 40  # probes that pick the finalists
_APART = 0.12 * SIDE  # a patch keeps this far from copying a neighbour, or from continuing it as a tiling would
_SWEEPS = 2
_BATCH = 64


class Earlier(NamedTuple):
    """The (patches, 10) warps that there are, and (patches,) which of them to draw again."""

    warps: Array
    redrawn: Array


def place(
    layout: Layout,
    exemplar: PatchExemplar,
    probes: PatchProbes,
    scale: float,
    rotation: float,
    tries: int,
    random: np.random.Generator,
    progress: Progress,
    earlier: Earlier | None = None,
) -> Array:
    """(patches, 10) warps; the new ones only turn and shift. scale: pixels to a patch's width. rotation: in radians."""
    count, symmetry = len(layout.turns), layout.settings.symmetry
    # Patch p may be centred on the first `room[p]` of these.
    spots = np.argsort(-exemplar.clearance, axis=None, kind="stable")
    room = np.searchsorted(-exemplar.clearance.reshape(-1)[spots], -scale * layout.radii, side="right").clip(min=1)
    rows, columns = np.divmod(spots, exemplar.clearance.shape[1])
    spots = columns + 1j * rows

    multiples = round(360 / symmetry) if symmetry else 3600
    choices = min(multiples, _TURNS)
    steps = random.integers(multiples, size=(count, 1)) + np.arange(choices) * (multiples // choices)
    frames = scale * np.exp(1j * (layout.turns[:, None] - rotation + steps * (2 * np.pi / multiples)))
    warps = np.zeros((count, TERMS), complex)
    warps[:, 0], warps[:, 1], warps[:, 2] = spots[random.integers(room)], frames[:, 0], 1j * frames[:, 0]
    placed = np.zeros(count, bool) if earlier is None else ~earlier.redrawn
    if earlier is not None:
        warps[placed] = earlier.warps[placed]
    if tries <= 1 or len(probes.own) == 0:
        return warps

    graph = csr_matrix((np.ones(len(probes.others), bool), probes.others.copy(), probes.starts), shape=(count, count))
    graph.sum_duplicates()
    order = reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True)[::-1].copy()  # one front that spreads
    margin = int(scale * layout.radii.max()) + 8
    padded = np.pad(exemplar.structure, [(margin, margin), (margin, margin), (0, 0)], "wrap")
    order = order[~placed[order]]
    for sweep in range(_SWEEPS):
        for first in range(0, len(order), _BATCH):
            batch = order[first : first + _BATCH]
            picks = random.integers(room[batch, None, None], size=(len(batch), choices, -(-tries // choices)))
            if earlier is not None:  # the best place would otherwise be the one that it had
                offsets = spots[picks] - earlier.warps[batch, :1, None]
                sizes = np.array(exemplar.clearance.shape[::-1])
                gaps = (np.stack([offsets.real, offsets.imag], axis=3) + sizes / 2) % sizes - sizes / 2
                distances = np.linalg.norm(gaps, axis=3)
                picks = np.where(
                    distances < _APART, np.take_along_axis(picks, distances.argmax(2, keepdims=True), 2), picks
                )
            _improve(exemplar, padded, probes, batch, frames, spots[picks], scale * layout.radii, warps, placed)
            progress((sweep + first / len(order)) / _SWEEPS)
    return warps


@inner
def _cost(pixels: Array, at: int, offsets: Array, wanted: Array, count: int) -> np.floating[Any]:
    """The mismatch, which is relative so that it does not favour the material's blandest part."""
    apart = size = np.float32(1e-6)
    for probe in range(count):
        pixel = np.uint64(at + offsets[probe])
        a, b, c, d = pixels[pixel, 0], pixels[pixel, 1], pixels[pixel, 2], pixels[pixel, 3]
        e, f, g, h = wanted[probe, 0], wanted[probe, 1], wanted[probe, 2], wanted[probe, 3]
        apart += (a * e + b * f) + (c * g + d * h)
        size += (a * a + b * b) + (c * c + d * d) + wanted[probe, 4]
    return 1 - 2 * apart / size


@inner
def _is_near(shape: tuple[int, ...], spot: complex, shunned: Array, count: int) -> bool:
    for other in shunned[:count]:
        x, y = (spot.real - other.real) / shape[1], (spot.imag - other.imag) / shape[0]
        if ((x - np.rint(x)) * shape[1]) ** 2 + ((y - np.rint(y)) * shape[0]) ** 2 < _APART**2:
            return True
    return False


@kernel
def _improve(
    exemplar: PatchExemplar,
    padded: Array,
    probes: PatchProbes,
    patches: Array,
    frames: Array,
    candidates: Array,
    radii: Array,
    warps: Array,
    placed: Array,
) -> None:
    """Move each patch in turn to its best candidate. candidates: (patches, turns, tries)."""
    shape, width, pixels = exemplar.clearance.shape, padded.shape[1], padded.reshape(-1, 4)
    origin = (width - shape[1]) // 2 * (width + 1)
    for number, patch in enumerate(patches):
        most = probes.starts[patch + 1] - probes.starts[patch]
        wanted, offsets = new.zeros((most, 5), np.float32), new.empty(most, np.int64)
        active, targets = new.empty(most, np.int64), new.empty(most, np.complex128)
        count = np.int64(0)
        for probe in range(probes.starts[patch], probes.starts[patch + 1]):
            if placed[probes.others[probe]]:
                active[count], targets[count] = probe, warped(warps[probes.others[probe]], probes.theirs[probe])
                look_up(exemplar.structure, targets[count], wanted[count])
                for channel in range(4):
                    wanted[count, 4] += wanted[count, channel] ** 2
                count += 1
        before, was_placed = (warps[patch, 0], warps[patch, 1]), placed[patch]
        placed[patch] = True
        if count < 6:
            continue
        best, shunned = np.inf, new.empty(2 * _GLANCE, np.complex128)
        costs, spots = new.empty(_FINALISTS, np.float64), new.empty(_FINALISTS, np.complex128)
        for turn in range(frames.shape[1]):
            frame, shuns = frames[patch, turn], np.int64(0)
            for slot in range(count):
                offset, other = frame * probes.own[active[slot]], probes.others[active[slot]]
                offsets[slot] = origin + int(np.rint(offset.imag)) * width + int(np.rint(offset.real))
                if slot < _GLANCE:
                    shunned[shuns], shunned[shuns + 1] = warps[other, 0], targets[slot] - offset
                    shuns += 2 if abs(frame * probes.turns[active[slot]] - warps[other, 1]) < 0.4 * abs(frame) else 0
            finalists = max(_FINALISTS // frames.shape[1], 3)
            costs[:], worst = np.inf, 0
            for spot in candidates[number, turn]:
                cost = _cost(pixels, int(spot.imag) * width + int(spot.real), offsets, wanted, min(count, _GLANCE))
                if cost < costs[worst]:
                    cost += 0.5 * _is_near(shape, spot, shunned, shuns)
                if cost < costs[worst]:
                    costs[worst], spots[worst] = cost, spot
                    for finalist in range(finalists):
                        worst = finalist if costs[finalist] > costs[worst] else worst
            if was_placed and frame == before[1]:
                costs[worst], spots[worst] = 0.0, before[0]
            for finalist in range(finalists):
                if costs[finalist] < np.inf:
                    cost, spot = _descend(
                        exemplar, pixels, width, spots[finalist], radii[patch], offsets, wanted, count
                    )
                    cost += 0.5 * _is_near(shape, spot, shunned, shuns)
                    if cost < best:
                        best, warps[patch, 0], warps[patch, 1], warps[patch, 2] = cost, spot, frame, 1j * frame


@inner
def _descend(
    exemplar: PatchExemplar,
    pixels: Array,
    width: int,
    spot: complex,
    radius: float,
    offsets: Array,
    wanted: Array,
    count: int,
) -> tuple[float, complex]:
    """Step from pixel to pixel while the mismatch falls."""
    rows, columns = exemplar.clearance.shape
    row, column = int(spot.imag), int(spot.real)
    cost = _cost(pixels, row * width + column, offsets, wanted, count)
    for up, across in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 0), (-1, 0)):
        for _ in range(8):
            y, x = (row + up) % rows, (column + across) % columns
            trial = _cost(pixels, y * width + x, offsets, wanted, count)
            if trial >= cost or exemplar.clearance[y, x] < radius:
                break
            cost, row, column = trial, y, x
    return cost, complex(column, row)
