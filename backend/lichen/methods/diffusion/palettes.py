"""Dressing one training mesh in another's colours, so that a network cannot recite those of a small library."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.colouring import Colouring
from lichen.surface.mesh import Mesh

_PLACES = 2000
_ALIKE = 0.06  # materials whose mean colours are closer than this stay alike


@dataclass(frozen=True)
class TrainingPalette:
    """shades: (n, 3) sRGB, the materials' distinct colours, most used first. ranks: (slots,), each one's shade."""

    shades: Array
    ranks: Array

    @staticmethod
    def of(mesh: Mesh, colouring: Colouring) -> "TrainingPalette":
        random = np.random.default_rng(0)
        triangles = random.choice(len(mesh.areas), _PLACES, p=mesh.areas / mesh.areas.sum())
        colours, slots = colouring.at(triangles, random.dirichlet(np.ones(3), _PLACES)), colouring.slot_of[triangles]
        counts, ranks = np.bincount(slots), np.full(len(colouring.slots), -1)
        shades: list[Array] = []
        for slot in np.argsort(-counts)[: np.count_nonzero(counts)]:
            mean = colours[slots == slot].mean(axis=0)
            ranks[slot] = next((k for k, shade in enumerate(shades) if abs(shade - mean).max() < _ALIKE), len(shades))
            if ranks[slot] == len(shades):
                shades.append(mean)
        return TrainingPalette(np.array(shades), ranks)

    def swapped(self, colours: Array, slots: Array, shades: Array) -> Array:
        """(points, 3) colours of (points,) slots, each moved to the other shade of its rank. Its grain stays."""
        ranks = self.ranks[slots]
        moved = (colours - self.shades[ranks] + shades[ranks % len(shades)]).clip(0, 1)
        return np.where(ranks[:, None] < 0, colours, moved)
