"""From the add-on's messages, and to results as Blender wants them."""

import numpy as np

from lichen.baking.png import encode_pngs
from lichen.base.messages import MeshData, MeshResult
from lichen.compute.arrays import Array
from lichen.jobs.texture.delivery import Delivered
from lichen.materials.channels import COLOURS, srgb_to_linear
from lichen.materials.texture_set import TextureSet
from lichen.surface.mesh import Mesh


def mesh_of(sent: MeshData) -> Mesh:
    return Mesh(sent.name, sent.vertices, sent.corner_vertices, sent.triangles, sent.polygons, sent.normals, sent.uv)


def for_blender(result: Delivered) -> MeshResult:
    pngs = vertices = None
    if result.baked is not None:
        # Blender packs a PNG as it is, so its main thread neither converts nor compresses a pixel.
        pngs = _as_arrays(encode_pngs(result.baked.maps))
    if result.vertices is not None:
        vertices = {name: values for name, values in vars(result.vertices).items() if values is not None}
        vertices |= {name: srgb_to_linear(vertices[name]) for name in COLOURS if name in vertices}
    if None in result.masks:
        pngs = _as_arrays(result.masks[None])
    by_tile = result.tiles or {number: files for number, files in result.masks.items() if number is not None}
    tiles = {str(number): _as_arrays(files) for number, files in by_tile.items()}
    return MeshResult(
        result.facts,
        result.relief,
        list(result.warnings),
        pngs,
        vertices,
        result.direct,
        result.in_place,
        tiles or None,
    )


def originals(material: TextureSet) -> dict[str, Array]:
    """The material's own files, or PNGs of the maps that had to be converted."""
    converted = {
        kind: pixels[..., 0]
        if pixels.shape[2] == 1
        else pixels
        if pixels.dtype == np.uint8
        else (pixels >> 8).astype(np.uint8)
        for kind, pixels in material.maps.items()
        if kind not in material.files
    }
    return _as_arrays(encode_pngs(converted) | material.files)


def _as_arrays(files: dict[str, bytes]) -> dict[str, Array]:
    return {name: np.frombuffer(content, np.uint8) for name, content in files.items()}
