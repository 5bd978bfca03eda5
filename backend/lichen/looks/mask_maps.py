"""What a look measures, as maps for other programs: occlusion, curvature, part numbers and each layer's mask."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from lichen.base.file_names import file_stem
from lichen.compute.arrays import Array
from lichen.looks.blending import BlendedLayers, Placed, PlacedGroup, PlacedLayer
from lichen.looks.detail.detail import SurfaceDetail
from lichen.looks.masks import Mask, ambient_light
from lichen.looks.masks.cause import feature_scale
from lichen.looks.masks.detailed import RIDGE
from lichen.looks.masks.edges import EDGES
from lichen.looks.masks.fields import Field
from lichen.looks.measuring import part_sets
from lichen.looks.shape import Places, Shape
from lichen.materials.channels import Samples, SurfaceTexture
from lichen.methods import MaskMaps
from lichen.surface.caching import SurfaceCache

if TYPE_CHECKING:
    from lichen.looks.prepared import Node, PreparedLook

_LONGEST_TITLE = 30  # bytes, as a file's name has little room left after the asset's


def mask_maps(prepared: "PreparedLook", cache: SurfaceCache, made: SurfaceTexture, seed: int) -> MaskMaps:
    """made: the look's own texture, before it is laid over any detail."""
    shape = prepared.shape
    nodes = list(_walk(prepared.nodes))
    names = [f"mask_{node.index + 1:02}_{_stem_of(node.layer.title)}" for node in nodes]
    blended = made if isinstance(made, BlendedLayers) else None
    recorded = set() if blended is None else _masked_in(blended.placed)
    layers = [
        id(node.layer) if id(node.layer) in recorded else prepared.mask_of(node.index, seed).texture for node in nodes
    ]
    # A mesh without detail has the curvature of its shading normals.
    curvature = (shape.detail or SurfaceDetail(shape, prepared.target)).curvature
    radius = 2 * EDGES.width * feature_scale(shape)
    bends = curvature.bends(np.full(shape.pieces.max() + 1, radius))
    fine = curvature.field.with_values(curvature.field.values * RIDGE * radius)
    numbers = prepared.target.part_numbers
    numbers = part_sets(shape, cache) + 1 if numbers is None else numbers
    texture = _Measures(
        shape, ambient_light(shape, cache), (bends, fine), numbers, layers, blended if recorded else None
    )
    return MaskMaps(["occlusion", "curvature", *names], texture)


@dataclass(frozen=True)
class _Measures:
    """The texture of `MaskMaps`. curvatures: at two scales. numbers: (triangles,), of their parts.

    layers: for each a picture of its mask, or the id of a layer whose mask is recorded while `blended` is sampled.
    """

    shape: Shape
    ambient: Field
    curvatures: Sequence[Field]
    numbers: Array
    layers: Sequence[int | SurfaceTexture]
    blended: BlendedLayers | None
    relief: float = 0.0

    @property
    def detail_size(self) -> float:
        return self.shape.size / self.shape.metres

    def filtered(self, spacing: float) -> "_Measures":
        layers = [each if isinstance(each, int) else each.filtered(spacing) for each in self.layers]
        return replace(self, layers=layers, blended=self.blended and self.blended.filtered(spacing))

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        places = self.shape.locate(triangles, barycentric)
        covers = {each: np.zeros(len(places), np.float32) for each in self.layers if isinstance(each, int)}
        if self.blended is not None:
            replace(self.blended, placed=_recording(self.blended.placed, covers)).sample(triangles, barycentric)
        curvature = 0.5 + 0.5 * np.tanh(sum(each.at(places) for each in self.curvatures))
        masks = (
            covers[each] if isinstance(each, int) else each.sample(triangles, barycentric).albedo[:, 0]
            for each in self.layers
        )
        columns = np.column_stack([self.ambient.at(places), curvature, *masks])
        return Samples(columns, height=self.numbers[triangles] / np.float32(np.iinfo(np.uint16).max))


@dataclass(frozen=True)
class _RecordingMask(Mask):
    """Writes down its cover. A border follows the bumps of the layers below, so only blending them all can find it."""

    record: Array = field(default_factory=lambda: np.empty(0))

    def cover(self, places: Places, scores: Array, below: Array, own: Array) -> tuple[Array, Array, Array]:
        found = super().cover(places, scores, below, own)
        rows = np.arange(len(places))
        while places.taken_from is not None:
            places, which = places.taken_from
            rows = which[rows]
        self.record[rows] = found[0]
        return found


def _recording(placed: Sequence[Placed], covers: dict[int, Array]) -> list[Placed]:
    copies = []
    for each in placed:
        if isinstance(each, PlacedGroup):
            each = replace(each, members=_recording(each.members, covers))
        if isinstance(each, PlacedLayer | PlacedGroup) and each.mask is not None and id(each.layer) in covers:
            settings = {key.name: getattr(each.mask, key.name) for key in fields(Mask)}
            each = replace(each, mask=_RecordingMask(**settings, record=covers[id(each.layer)]))
        copies.append(each)
    return copies


def _masked_in(placed: Sequence[Placed]) -> set[int]:
    """Give the ids of the layers and groups that are blended through a mask."""
    own = {id(each.layer) for each in placed if isinstance(each, PlacedLayer | PlacedGroup) and each.mask is not None}
    return own.union(*(_masked_in(each.members) for each in placed if isinstance(each, PlacedGroup)))


def _walk(nodes: Sequence["Node"]) -> Iterator["Node"]:
    for node in nodes:
        yield from _walk(node.members)
        yield node


def _stem_of(title: str) -> str:
    return file_stem(title).encode()[:_LONGEST_TITLE].decode(errors="ignore")
