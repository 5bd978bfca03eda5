"""What the brush does to a live texture."""

import numpy as np

from lichen.base.paint_messages import Dab
from lichen.compute.arrays import Array, length
from lichen.methods.nca.automaton import HEIGHT, READ_CHANNELS
from lichen.methods.nca.flow import turns_along
from lichen.methods.nca.live import COMB, SHARES, STATE, LiveTexture
from lichen.surface.interpolation import nearest_cells

_MARGIN = 4.0  # cells round a dab that grow with it, for less and less long, so that the patterns knit
_CREEP = 4.5
_FALLOFFS = {
    "smooth": lambda t: t * t * (3 - 2 * t),
    "sphere": lambda t: np.sqrt(t * (2 - t)),
    "linear": lambda t: t,
    "sharp": lambda t: t * t,
    "constant": lambda t: np.ceil(t),
}


def dab(live: LiveTexture, touch: Dab, mask: Array | None) -> Array:
    """Change the cells under a dab, as far as a (cells,) mask lets it. Returns those that should now grow."""
    cells = live.cells
    point = np.asarray(touch.point, float)
    faces = cells.surface.home[[touch.triangle]]
    offset = (point - cells.surface.vertices[cells.surface.faces[faces[0], 0]]) / cells.size
    first = int(nearest_cells(cells.net, live.cover, faces, (cells.axes[faces] @ offset).astype(np.float32))[0])
    radius = max(touch.radius, 1.5 * cells.size)
    region = np.sort(live.regions.around(first, point, radius + _MARGIN * cells.size))
    region = region if mask is None else region[mask[region] > 0.5]
    inside = radius - length(cells.positions[region] - point)
    amounts = touch.strength * _FALLOFFS[touch.falloff]((inside / radius).clip(0, 1))
    if touch.mode in ("graft", "remove"):
        graft(live, region, amounts, touch.rule if touch.mode == "graft" else 0)
    elif touch.mode == "regrow":
        rows = live.rows[region].astype(np.float32)
        rows[:, STATE] *= (1 - 3 * amounts).clip(0)[:, None]
        live.write(region, rows)
    elif length(np.asarray(touch.direction)) > 0:
        _comb(live, region, amounts, np.asarray(touch.direction) / length(np.asarray(touch.direction)))
    live.warm(region, min(4 * touch.strength, 1) * (1 + inside / (_MARGIN * cells.size)).clip(0, 1) ** 2)
    return region


def graft(live: LiveTexture, which: Array, amounts: Array, rule: int) -> None:
    """Move a share of some cells over to one rule. Low ground takes it sooner, as joints take moss before stones do."""
    rows = live.rows.take(which, 0)
    heights = rows[:, STATE][:, READ_CHANNELS[HEIGHT]].astype(np.float32).clip(-0.4, 0.4)
    amounts = 1 - (1 - amounts.clip(0, 1)) ** np.exp(-_CREEP * heights * (1 - 1.5 * amounts).clip(0) * (rule > 0))
    shares = rows[:, SHARES].astype(np.float32) * (1 - amounts)[:, None]
    shares[:, rule] += amounts
    shares[shares < 0.01] = 0
    live.share(which, shares / np.einsum("cr->c", shares)[:, None])


def _comb(live: LiveTexture, which: Array, amounts: Array, direction: Array) -> None:
    rows = live.rows[which].astype(np.float32)
    wanted = turns_along(live.cells, direction[None], which)[0].view(np.complex64)[:, 0] / live.uncombed[which]
    now = rows[:, COMB] @ np.array([1, 1j])
    angles = np.angle(now) + amounts * np.angle(wanted / now)
    rows[:, COMB] = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    live.write(which, rows)
