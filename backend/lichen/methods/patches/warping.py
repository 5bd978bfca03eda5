"""The meso scale: bending each patch with a cubic so that its interest points meet its neighbours'.

With corners that Lichen found, a warp is kept only if it also lowers the mismatch of the content, and then it is
polished on the content itself. Points that the artist gave are followed as in the paper, whatever lies under them.
"""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel
from lichen.compute.progress import Progress
from lichen.methods.patches.cholesky import Band, factorise, new_band, solve
from lichen.methods.patches.exemplar import PatchExemplar
from lichen.methods.patches.probes import DEGREES, TERMS, PatchProbes, around, look_up, monomials, warped

_TRIALS = 32
_INLIER = 0.025  # of a patch's width
_STIFFNESS = np.array([0.02, 0.6, 0.6, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3])  # against one correspondence
_POLISH_STIFFNESS = 0.006
_MAX_STRAIN = 0.14
_BATCH = 64


def warp(
    exemplar: PatchExemplar,
    probes: PatchProbes,
    rigid: Array,
    radii: Array,
    snap: float,
    rounds: int,
    random: np.random.Generator,
    progress: Progress,
    by_content: bool = True,
    which: Array | None = None,
) -> Array:
    """Improve (patches, 10) rigid warps, a patch at a time, or only the true (patches,) of `which`.

    snap: how far apart, in patch widths, a pair may be.
    """
    which = np.ones(len(rigid), bool) if which is None else which
    warps, centres = rigid.copy(), rigid[:, 0] * which
    slack = exemplar.clearance[centres.imag.astype(int), centres.real.astype(int)] / np.abs(rigid[:, 1]) - radii
    slack = np.minimum(slack, 2 * snap)
    for number in range(rounds):
        order = random.permutation(np.flatnonzero(which & (np.diff(probes.starts) >= 12)))
        for first in range(0, len(order), _BATCH):
            batch = order[first : first + _BATCH]
            draws = random.random((len(batch), _TRIALS, 3))
            _warp(exemplar, probes, batch, draws, rigid, radii, slack, snap, by_content, warps)
            progress((number + first / len(order)) / rounds)
    return warps


@kernel
def _warp(
    exemplar: PatchExemplar,
    probes: PatchProbes,
    patches: Array,
    draws: Array,
    rigid: Array,
    radii: Array,
    slack: Array,
    snap: float,
    by_content: bool,
    warps: Array,
) -> None:
    trial, sample = new.empty(TERMS, np.complex128), new.empty((3, 4), np.float32)
    for number, patch in enumerate(patches):
        first, count = probes.starts[patch], probes.starts[patch + 1] - probes.starts[patch]
        own, wanted = probes.own[first : first + count], new.empty((count, 4), np.float32)
        for slot in range(count):
            there = warped(warps[probes.others[first + slot]], probes.theirs[first + slot])
            look_up(exemplar.structure, there, wanted[slot])
        cost = _cost(exemplar.structure, warps[patch], own, wanted, sample[0])
        for attempt in range(3 if by_content else 1):
            if attempt == 0:
                _match_points(exemplar, probes, patch, draws[number], rigid[patch], snap, warps, trial)
            else:
                _polish(exemplar.structure, own, wanted, rigid[patch], warps[patch], sample, trial)
            _restrain(trial, rigid[patch], radii[patch], slack[patch])
            lower = _cost(exemplar.structure, trial, own, wanted, sample[0])
            if lower < cost or not by_content:
                cost = lower
                for term in range(TERMS):
                    warps[patch, term] = trial[term]


@inner
def _cost(structure: Array, warp: Array, own: Array, wanted: Array, sample: Array) -> float:
    apart, size = 0.0, 1e-6
    for slot in range(len(own)):
        look_up(structure, warped(warp, own[slot]), sample)
        for channel in range(4):
            apart += (sample[channel] - wanted[slot, channel]) ** 2
            size += sample[channel] ** 2 + wanted[slot, channel] ** 2
    return apart / size


@inner
def _restrain(warp: Array, rigid: Array, radius: float, slack: float) -> None:
    """Scale a warp back until it stretches little, and cannot carry the patch into what the mask forbids."""
    shift = strain = 1e-30
    for term in range(TERMS):
        size = abs((warp[term] - rigid[term]) / rigid[1])
        shift += size * radius ** DEGREES[term]
        strain += (size * DEGREES[term] * (0.7 * radius) ** max(DEGREES[term] - 1, 0)) ** 2
    share = max(min(1.0, slack / shift, _MAX_STRAIN / np.sqrt(strain)), 0.0)
    for term in range(TERMS):
        warp[term] = rigid[term] + share * (warp[term] - rigid[term])


@inner
def _interest_point(nearest: Array, point: complex, rank: int) -> complex:
    low, _, left, _, up, across = around(nearest.shape, point)
    return nearest[low, left, rank] + (point - complex(left + across, low + up))


@kernel
def _match_points(
    exemplar: PatchExemplar,
    probes: PatchProbes,
    patch: int,
    draws: Array,
    rigid: Array,
    snap: float,
    warps: Array,
    result: Array,
) -> None:
    """Fit a stiff cubic to three random correspondences, keep the fit with the most inliers, and fit those."""
    scale, ranks = abs(rigid[1]), exemplar.nearest.shape[2]
    room = ranks * (probes.starts[patch + 1] - probes.starts[patch])
    # A correspondence: a neighbour's interest point in this patch's plane, and how far the warp must move it.
    sources, moves, count = new.empty(room, np.complex128), new.empty(room, np.complex128), 0
    for probe in range(probes.starts[patch], probes.starts[patch + 1]):
        theirs = warps[probes.others[probe]]
        there = warped(theirs, probes.theirs[probe])
        offset = (_interest_point(exemplar.nearest, there, np.int64(0)) - there) / theirs[1]
        source, fresh = probes.own[probe] + probes.turns[probe] * offset, abs(offset) < 0.07
        for earlier in range(count):
            fresh &= (source.real - sources[earlier].real) ** 2 + (source.imag - sources[earlier].imag) ** 2 > 1e-4
        if fresh:
            here = warped(warps[patch], source)
            for rank in range(ranks):
                target = _interest_point(exemplar.nearest, here, rank)
                if abs(target - here) < snap * scale:
                    sources[count], moves[count] = source, target - warped(rigid, source)
                    count += 1
    band, sums = new_band(new.zeros(TERMS, np.int64)), new.empty((2, TERMS), np.float64)
    chosen, inliers, most = new.empty(max(count, 3), np.int64), new.empty(count, np.int64), np.int64(0)
    for draw in range(len(draws) if count >= 3 else 0):
        for pick in range(3):
            chosen[pick] = int(draws[draw, pick] * count)
        _fit(sources, moves, chosen[:3], band, sums, result)
        found = 0
        for pair in range(count):
            miss = warped(result, sources[pair]) - moves[pair]
            chosen[found] = pair
            found += miss.real**2 + miss.imag**2 < (_INLIER * scale) ** 2
        if found > most:
            most = np.int64(found)
            for slot in range(found):
                inliers[slot] = chosen[slot]
    _fit(sources, moves, inliers[:most], band, sums, result)
    for term in range(TERMS):
        result[term] += rigid[term]


@inner
def _fit(sources: Array, moves: Array, chosen: Array, band: Band, sums: Array, result: Array) -> None:
    """The paper's regularised least squares, for the difference from the rigid warp."""
    for row in range(TERMS):
        sums[0, row] = sums[1, row] = 0.0
        for column in range(row + 1):
            band.values[band.rows[row] + column] = _STIFFNESS[row] * (row == column)
    for pair in chosen:
        terms = monomials(sources[pair])
        for row in range(TERMS):
            sums[0, row] += terms[row] * moves[pair].real
            sums[1, row] += terms[row] * moves[pair].imag
            for column in range(row + 1):
                band.values[band.rows[row] + column] += terms[row] * terms[column]
    factorise(band)
    solve(band, sums[0])
    solve(band, sums[1])
    for term in range(TERMS):
        result[term] = complex(sums[0, term], sums[1, term])


@kernel
def _polish(
    structure: Array, own: Array, wanted: Array, rigid: Array, warp: Array, sample: Array, result: Array
) -> None:
    """One Gauss-Newton step on the squared differences of the content."""
    band, steps = new_band(new.zeros(2 * TERMS, np.int64)), new.zeros(2 * TERMS, np.float64)
    for slot in range(len(own)):
        here = warped(warp, own[slot])
        for index, offset in enumerate((-0.33 - 0.33j, 0.67 - 0.33j, -0.33 + 0.67j)):
            look_up(structure, here + offset, sample[index])
        xx = xy = yy = x = y = 0.0
        for channel in range(4):
            dx, dy = sample[1, channel] - sample[0, channel], sample[2, channel] - sample[0, channel]
            miss = wanted[slot, channel] - (sample[0, channel] + 0.33 * (dx + dy))
            xx, xy, yy, x, y = xx + dx * dx, xy + dx * dy, yy + dy * dy, x + dx * miss, y + dy * miss
        terms = monomials(own[slot])
        for row in range(TERMS):
            steps[2 * row] += terms[row] * x
            steps[2 * row + 1] += terms[row] * y
            for column in range(row + 1):
                product, a, b = terms[row] * terms[column], band.rows[2 * row], band.rows[2 * row + 1]
                band.values[a + 2 * column] += product * xx
                band.values[b + 2 * column] += product * xy
                band.values[b + 2 * column + 1] += product * yy
                if column < row:
                    band.values[a + 2 * column + 1] += product * xy
    for row in range(2 * TERMS):
        stiffness, bent = _POLISH_STIFFNESS * len(own) * _STIFFNESS[row // 2], warp[row // 2] - rigid[row // 2]
        band.values[band.rows[row] + row] += stiffness
        steps[row] -= stiffness * (bent.imag if row % 2 else bent.real)
    factorise(band)
    solve(band, steps)
    for term in range(TERMS):
        # Where content differs, its gradient overstates the curvature, so the plain step falls short.
        result[term] = warp[term] + 1.5 * complex(steps[2 * term], steps[2 * term + 1])
