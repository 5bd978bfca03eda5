"""How far words such as "thin", "top" and "plump" are true of each group of an object's faces."""

from collections.abc import Sequence

import numpy as np

from lichen.compute.arrays import Array, length, sum_by
from lichen.looks.shape import Shape
from lichen.surface.grouping import measure_groups

CUES = (
    *("small", "large", "many"),
    *("top", "bottom", "upward", "inner", "outer"),
    *("thin", "long", "flat", "plump", "round", "boxy", "ring"),
)
_ALIGNED = np.cos(np.radians(8))


def measure_cues(shape: Shape, parts: Array, groups: Array, count: int) -> Array:
    """Returns (groups, CUES), from -1 to 1, where 0 is the object's own mean.

    parts: (faces,), the part that each face is of. groups: (triangles,), or -1 for those that are left out.
    """
    faces = shape.surface.home[groups >= 0]
    groups = groups[groups >= 0]
    areas = shape.areas[faces]
    totals = np.bincount(groups, areas, count) + 1e-30
    values = _of_places(shape) | {name: each[parts] for name, each in _of_parts(shape, parts).items()}
    means = {name: np.bincount(groups, areas * each[faces], count) / totals for name, each in values.items()}
    pairs = np.unique(groups * (int(parts.max()) + 1) + parts[faces])
    means["many"] = 0.8 * np.log(np.bincount(pairs // (int(parts.max()) + 1), minlength=count).clip(1, 12))
    means["small"] = 0.5 * means["small"] - 0.35 * np.log(totals / totals.sum() + 0.005)
    for name, opposite in (("large", "small"), ("bottom", "top"), ("inner", "outer")):
        means[name] = -means[opposite]
    table = np.column_stack([means[name] for name in CUES])
    centre = np.average(table, axis=0, weights=np.sqrt(totals))
    return np.tanh(table - centre)


def fit_of(cues: Array, words: Sequence[str]) -> Array:
    """How well some words fit each group. Several words count for more than one, but not in proportion."""
    return cues[:, [CUES.index(word) for word in words]].sum(axis=1) / max(len(words), 1) ** 0.5


def _of_places(shape: Shape) -> dict[str, Array]:
    heights = shape.centres @ shape.up
    level = shape.centres - np.outer(heights, shape.up)
    outward = length(level - shape.areas @ level / shape.area)
    facing = shape.normals @ shape.up
    return {
        "top": 3.0 * heights / (np.ptp(shape.vertices @ shape.up) + 1e-3 * shape.size),
        "upward": 2.0 * np.abs(facing) ** 1.5 + 0.5 * facing,
        "outer": 3.0 * outward / (outward.max() + 1e-3 * shape.size),
    }


def _of_parts(shape: Shape, parts: Array) -> dict[str, Array]:
    measured = measure_groups(shape.surface, parts)
    least, middle, most = (measured.spreads + 1e-3).T
    is_aligned = np.abs(shape.normals).max(axis=1) > _ALIGNED
    aligned = sum_by(parts, (shape.areas * is_aligned)[:, None], len(most))[:, 0] / shape.area / measured.areas
    girth = np.minimum(measured.areas / (7 * most), 3.5 * middle)  # half the way round a rod, or across a board
    filled = (measured.areas / (24 * middle * most)).clip(0, 1)  # unlike a bent tube, or an open frame
    is_turned = np.maximum(least / middle, middle / most) ** 4
    return {
        "small": -0.5 * np.log(measured.areas + 1e-4),
        "thin": -0.9 * np.log(girth + 0.02),
        "long": np.log(most / middle).clip(0, 2.5),
        "flat": 0.8 * np.log(middle / least).clip(0, 2.5) * filled,
        "plump": 0.7 * np.log(least * filled**2 + 0.004) + (1 - aligned) * filled,
        "round": 1.2 * (1 - aligned) + 1.2 * is_turned,
        "boxy": 2.0 * aligned * filled,
        "ring": 3.0 * (middle / most) ** 3 * (1 - least / middle) * (1 - aligned),
    }
