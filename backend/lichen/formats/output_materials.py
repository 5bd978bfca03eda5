"""What each face of a mesh file is to wear when it is written: the baked maps, or its own material."""

from dataclasses import dataclass

import numpy as np

from lichen.baking.baker import Baked
from lichen.compute.arrays import Array
from lichen.materials.colouring import Colouring, Slot
from lichen.surface.mesh import Mesh
from lichen.surface.shading import shading_normals

UNNAMED = Slot("")


@dataclass(frozen=True)
class Worn:
    """A material of the output. textured: it has the baked maps. repainted: its own colour image was changed."""

    name: str
    slot: Slot
    textured: bool
    repainted: bool = False


@dataclass(frozen=True)
class OutputMaterials:
    """mesh, own: the file's. part: the faces that were baked. ranks: (triangles,), each one's among those, or -1.

    covered: (triangles,), those that wear the maps. repainted: the slots whose image is now the baked albedo.
    merged: the covered faces lose their slots, for one material.
    """

    mesh: Mesh
    own: Colouring
    part: Mesh
    baked: Baked
    ranks: Array
    covered: Array
    repainted: tuple[int, ...] = ()
    merged: bool = False

    def materials(self) -> tuple[list[Worn], Array]:
        """Under distinct names, the textured ones first and in order of use; and (triangles,) each one's."""
        slots, slot_of = (*self.own.slots, UNNAMED), self.own.slot_of
        keys = np.where(self.covered, len(slots) - 1 if self.merged else slot_of, len(slots) + slot_of)
        used, firsts = np.unique(keys, return_index=True)
        used = used[np.argsort(np.where(used < len(slots), firsts, len(keys) + used))]
        names: dict[int, str] = {}
        taken: set[str] = set()
        for key in sorted(used.tolist(), key=lambda key: key < len(slots)):  # an artist's own has the first claim
            name = " ".join(slots[key % len(slots)].name.split()) or ("Lichen" if key < len(slots) else "Material")
            names[key] = distinct_name(name, taken)
        places = np.zeros(2 * len(slots), np.int32)
        places[used] = np.arange(len(used))
        worn = [Worn(names[n], slots[n % len(slots)], n < len(slots), n - len(slots) in self.repainted) for n in used]
        return worn, places[keys]

    def baked_corners(self, triangles: Array) -> Array:
        """(n, 3): the corners of the baked part, for some triangles that are in it."""
        return self.part.triangles[self.ranks[triangles]]

    def normals(self) -> Array:
        """(corners, 3), for all of the mesh."""
        if len(self.part.triangles) == len(self.mesh.triangles):
            return self.baked.normals
        normals, baked = shading_normals(self.mesh), self.ranks >= 0
        normals[self.mesh.triangles[baked]] = self.baked.normals[self.baked_corners(baked)]
        return normals

    def uv(self, own: Array | None) -> Array:
        """(corners, 2), for all of the mesh. own: (triangles, 3, 2), for the faces that are not covered."""
        uv, triangles = np.zeros((len(self.mesh.corner_vertices), 2), self.baked.uv.dtype), self.mesh.triangles
        uv[triangles[self.covered]] = self.baked.uv[self.baked_corners(self.covered)]
        if own is not None:
            uv[triangles[~self.covered]] = np.nan_to_num(own[~self.covered], posinf=0, neginf=0)
        return uv


def distinct_name(name: str, taken: set[str]) -> str:
    """Numbered as Blender would, if it is taken. It is then taken too."""
    stem, number = name, 0
    while name in taken:
        number = number + 1 if number < 100 else max(number + 1, len(taken))
        name = f"{stem}.{number:03}"
    taken.add(name)
    return name


def with_alpha(slot: Slot) -> Array:
    """Its colour image, with its opacity map if it has one. It must have one of the two."""
    maps = slot.finish.maps
    return stacked([slot.image, maps["opacity"]()] if "opacity" in maps else [slot.image], (3, 1))


def stacked(images: list[Array | None], widths: tuple[int, ...]) -> Array:
    """The channels of images of any sizes, at the largest. One that is missing is white."""
    rows, columns = np.max([image.shape[:2] for image in images if image is not None], axis=0)
    white = [np.full((1, 1, width), 255, np.uint8) for width in widths]
    filled = [blank if image is None else image for image, blank in zip(images, white, strict=False)]
    return np.dstack(
        [each[np.arange(rows) * len(each) // rows][:, np.arange(columns) * each.shape[1] // columns] for each in filled]
    )
