"""The `pieces` request, and what a click takes of its answer, which Blender works out as the pointer moves."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from .message import Array, Message
from .messages import MeshData, Request

LEAST_CHANCE = 0.2  # of sharing the clicked piece's material, for another to be taken with it


class Pieces(Message):
    """What the clicks of one pick choose among. of, sets: each face's piece, and that piece with its copies.

    chances: (sets, sets), that the second has the material of the first, for the pick "alike".
    """

    of: Array
    sets: Array
    chances: Array | None = None

    def taken(self, face: int, copies: bool, rivals: Sequence[int] = ()) -> Array:
        """Tell which faces a click on one of them takes.

        rivals: the faces that other materials' clicks are on. Of those that are alike, each keeps what is nearer to it.
        """
        if self.chances is None:
            numbers = self.sets if copies else self.of
            return np.asarray(numbers == numbers[face])
        own = self.sets[face]
        others = [each for each in self.sets[list(rivals)] if self.chances[own, each] < 1]
        wanted = self.chances[own] >= self.chances[others].max(axis=0, initial=LEAST_CHANCE)
        return np.asarray(wanted[self.sets])


class FindPieces(Request):
    """The answer is by the polygons of all the meshes in turn. For the pick "slot", their labels are their slots."""

    meshes: list[MeshData]
    pick: str
    type: Literal["pieces"] = "pieces"
    reply = Pieces
