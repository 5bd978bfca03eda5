"""Growing a sheet: each level starts as Gaussian noise with its spectrum, and the rule moves it to the material."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.ndimage import uniform_filter

from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.library.cache import cached
from lichen.sheets.model import Cascade
from lichen.sheets.pyramid import COARSEST, bands_of, doubled, image_of
from lichen.sheets.rule import CHANNELS, LevelRule, fold, unfold

# For each level: its steps; how often it is then half dissolved in noise and grown again, which joins lines up; and its
# share of the guidance, as a few long steps would overshoot with all of it.
_STEPS = (12, 12, 12, 8, 4, 2)
_RESTARTS = (4, 6, 3, 0, 0, 0)
_GUIDED = (1.0, 1.0, 1.0, 1.0, 0.6, 0.1)
_RESTART_ANGLE, _RESTART_STEPS = 0.3 * np.pi, 6
_WINDOW = 5  # cells


def cached_sheet(cascade: Cascade, seed: int, progress: Progress | None = None) -> Array:
    """`grow_sheet` as uint16, from the cache if it is there."""

    def compute() -> dict[str, Array]:
        return {"maps": (grow_sheet(cascade, seed, progress=progress).clip(0, 1) * 65535 + 0.5).astype(np.uint16)}

    return cached(f"cascade sheet 1 {cascade.config()} {seed}", list(cascade.tensors().values()), compute)["maps"]


def grow_sheet(
    cascade: Cascade, seed: int, levels: int | None = None, progress: Progress | None = None, restarts: bool = True
) -> Array:
    """(side, side, 9) maps that tile, as in `palette.COLUMNS`. levels: stop after so many, at a smaller side."""
    random, chosen = np.random.default_rng(seed), cascade.levels[:levels]
    repeating = bands_of(cascade.lattice.coefficients(cascade.side), len(cascade.levels))

    def ingredients(number: int) -> tuple[Array, list[Array]]:
        """A level's part of the lattice, and its noises."""
        level, count = chosen[number], 1 + _RESTARTS[number] * restarts
        noises = [level.spectrum.noise(COARSEST << number, random) for _ in range(count)]
        return fold(image_of(repeating[number]) / level.band_unit), noises

    whole: Array = np.empty(0)
    coarser = np.zeros((COARSEST // 2, COARSEST // 2, 2 * CHANNELS), np.float32)
    with ThreadPoolExecutor(1) as beside:  # the coarse levels leave a core idle
        for number, (lattice, noises) in enumerate(beside.map(ingredients, range(len(chosen)))):
            if progress is not None:
                progress(number / len(cascade.levels))
            level, rule = chosen[number], LevelRule.of(cascade.weights, number, np.concatenate([lattice, coarser], 2))
            guidance = min(cascade.guidance, 1 + _GUIDED[number] * (cascade.guidance - 1))
            grown = level.spectrum.imposed(_integrate(rule, noises.pop(0), 0.5 * np.pi, _STEPS[number], guidance))
            for noise in noises:
                mixed = math.cos(_RESTART_ANGLE) * image_of(grown) + math.sin(_RESTART_ANGLE) * noise
                grown = level.spectrum.imposed(_integrate(rule, mixed, _RESTART_ANGLE, _RESTART_STEPS, guidance))
            band = grown * level.unit + repeating[number]
            whole = band + doubled(whole) if number else band
            if number + 1 < len(chosen):
                coarser = np.concatenate([image_of(whole) / cascade.unit, image_of(band) / level.band_unit], axis=2)
    return cascade.palette.decode(image_of(whole))


def _integrate(rule: LevelRule, image: Array, angle: float, steps: int, guidance: float) -> Array:
    """From an angle to 0, by the two-step Adams-Bashforth method."""
    state, step, before = fold(image), angle / steps, None
    for number in range(steps):
        now = rule.velocity(state, step * (steps - number))
        now = _guided(now, state, guidance)
        state -= np.float32(step) * (now if before is None else 1.5 * now - 0.5 * before)
        before = now
    return unfold(state)


def _guided(velocity: Array, state: Array, guidance: float) -> Array:
    """Exaggerate the part that reshapes the pattern, and not the part that only makes it louder or fainter."""
    if guidance <= 1:
        return np.float32(guidance) * velocity
    along, power = (
        uniform_filter(np.einsum("yxc,yxc->yx", each, state), _WINDOW, mode="wrap") for each in (velocity, state)
    )
    return np.float32(guidance) * velocity - ((guidance - 1) * along / (power + 1e-6))[..., None] * state
