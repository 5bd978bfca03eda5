"""Choosing, among the instances of a mesh, the one that is textured for them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.memo import digest
from lichen.formats.gltf.scene import MeshPlacement, Scene

_STRETCH = 2.0  # between the instances of a mesh along an axis, beyond which one texture suits them badly


@dataclass(frozen=True)
class InstanceGroup:
    """Nodes that go on sharing a mesh, and the placement and copy that is textured for them."""

    nodes: list[int]
    original: MeshPlacement
    copy: int


@dataclass(frozen=True)
class Sharing:
    """originals: (triangles,), the one whose texture each wears. stretched: names of groups of unlike sizes."""

    groups: list[InstanceGroup]
    originals: Array
    stretched: list[str]


def share_instances(scene: Scene, regions: Callable[[], Sequence[Array]]) -> Sharing:
    """The original is the instance of the median size.

    regions: gives (triangles,) selections that are textured differently. Nodes that they tell apart cease to share.
    """
    is_repeated = len({each.mesh for each in scene.placements}) < len(scene.placements)
    selections = regions() if is_repeated else ()
    keys: dict[int, tuple[int, bytes]] = {}
    members: dict[tuple[int, bytes], list[MeshPlacement]] = {}
    for placement in scene.placements:
        firsts = [slice(span.start, span.start + len(primitive.faces)) for primitive, span in placement.spans()]
        key = placement.mesh, digest(*(region[span] for region in selections for span in firsts))
        members.setdefault(keys.setdefault(placement.node, key), []).append(placement)

    groups, originals, stretched = [], np.empty(len(scene.mirrored), np.int32), []
    for placements in members.values():
        areas = np.concatenate([_areas(scene, each) for each in placements])
        shown = np.flatnonzero(areas > 0) if areas.any() else np.arange(len(areas))
        median = np.sort(areas[shown])[len(shown) // 2]
        chosen = int(np.isclose(areas, median, rtol=1e-3, atol=0).argmax())
        ends = np.cumsum([len(each.matrices) for each in placements])
        original = placements[place := int(np.searchsorted(ends, chosen, "right"))]
        copy = chosen - int(ends[place]) + len(original.matrices)
        groups.append(InstanceGroup(list(dict.fromkeys(each.node for each in placements)), original, copy))
        for placement in placements:
            for (primitive, span), (_, source) in zip(placement.spans(), original.spans(), strict=True):
                size = len(primitive.faces)
                originals[span].reshape(-1, size)[:] = source.start + copy * size + np.arange(size)
        scales = np.linalg.norm(np.concatenate([each.matrices[:, :3, :3] for each in placements])[shown], axis=1)
        if (scales.max(axis=0) > _STRETCH * scales.min(axis=0)).any():
            stretched.append(original.name or f"mesh {original.mesh}")
    return Sharing(groups, originals, stretched)


def _areas(scene: Scene, placement: MeshPlacement) -> Array:
    """(copies,)."""
    copies = len(placement.matrices)
    return np.sum([scene.mesh.areas[span].reshape(copies, -1).sum(axis=1) for _, span in placement.spans()], axis=0)
