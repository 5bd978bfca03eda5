"""A mesh file without some of its objects, such as the sculpts that are baked onto the others."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from lichen.formats.gltf.reader import without_nodes
from lichen.formats.mesh_file import LOOSE, MeshFile, Wanted
from lichen.materials.colouring import Colouring, Labels


def without_objects(file: MeshFile, objects: Labels, names: Collection[str]) -> MeshFile:
    """objects: the file's. A glTF's scene is changed, so the file that was given must not be used again."""
    if file.scene is not None:
        return without_nodes(file.scene, {each.node for each in file.scene.placements if each.name in names})
    kept = np.array([name not in names for name in objects.names])[objects.of]
    polygons = np.unique(file.mesh.polygons[kept])

    def colouring(wanted: Wanted) -> Colouring:
        return replace(file.colouring(wanted).on(kept), objects=replace(objects, of=objects.of[kept]))

    # Lines and points name vertices by numbers that no longer hold.
    outline = [
        each._replace(polygon=int(np.searchsorted(polygons, each.polygon)))
        for each in file.outline
        if each.keyword in ("o", "g") and each.polygon in polygons
    ]
    contents = tuple("loose edges and points" if each == LOOSE else each for each in file.contents)
    return MeshFile(file.mesh.part(kept), colouring, outline, contents=contents)
