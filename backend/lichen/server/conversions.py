"""From the add-on's messages, and to results as Blender wants them."""

from pathlib import Path

import numpy as np

from lichen.baking.baker import encode_pngs
from lichen.base.wire import Message
from lichen.compute.arrays import Array
from lichen.jobs.texture.delivery import Delivered
from lichen.jobs.texture.makers import Hints
from lichen.materials.channels import linear_to_srgb, srgb_to_linear
from lichen.materials.colouring import Colouring, Kept, Labels, Slot, colour_image
from lichen.materials.finding import MapFile
from lichen.materials.texture_set import TextureSet, assemble, load_texture_set
from lichen.surface.mesh import Mesh


def meshes_of(request: Message) -> list[Mesh]:
    """Without what the add-on keeps beside a mesh's own fields."""
    names = Mesh.__dataclass_fields__
    return [Mesh(**{name: value for name, value in each.items() if name in names}) for each in request["meshes"]]


def hints_of(request: Message, meshes: list[Mesh]) -> list[Hints]:
    hints = []
    for fields, mesh in zip(request["meshes"], meshes, strict=True):
        kept = Kept(colouring_of(fields["colours"], mesh), fields["kept"][mesh.polygons]) if "kept" in fields else None
        hints.append(Hints(kept, labels_of(fields, mesh)))
    return hints


def labels_of(fields: Message, mesh: Mesh) -> Labels | None:
    return (
        Labels(tuple(fields["labels"]["names"]), fields["labels"]["of"][mesh.polygons]) if "labels" in fields else None
    )


def colouring_of(colours: Message, mesh: Mesh) -> Colouring:
    """Blender's colours are linear, and belong to polygons and their corners."""
    slots = tuple(
        Slot(
            slot["name"],
            None if slot["colour"] is None else linear_to_srgb(np.clip(slot["colour"], 0, 1)).round(6),
            None if slot["image"] is None else colour_image(f"of {slot['name']}", slot["image"].tobytes()),
        )
        for slot in colours["slots"]
    )
    tints = None if colours["tints"] is None else linear_to_srgb(colours["tints"].clip(0, 1))[mesh.triangles]
    return Colouring(slots, colours["slot_of"][mesh.polygons], colours["uv"][mesh.triangles], tints)


def worn_by(fields: Message, mesh: Mesh) -> Colouring:
    """A result, sent back: its `albedo` PNG, or the linear `tints` of its vertices."""
    if "albedo" in fields and mesh.uv is not None:
        return Colouring.of_image(colour_image(mesh.name, fields["albedo"].tobytes()), mesh.uv[mesh.triangles])
    return Colouring.of_tints(linear_to_srgb(fields["tints"][:, :3])[mesh.faces])


def material_from(source: str | Message) -> TextureSet:
    """A path, or a Blender material's name and the image files that its nodes read."""
    if isinstance(source, str):
        return load_texture_set(Path(source))
    maps = [MapFile(**fields | {"content": fields["content"].tobytes()}) for fields in source["maps"]]
    return assemble(source["name"], maps)


def for_blender(result: Delivered, **facts: float) -> Message:
    reply: Message = {"facts": facts, "relief": result.relief, "warnings": result.warnings}
    if result.baked is not None:
        # Blender packs a PNG as it is, so its main thread neither converts nor compresses a pixel.
        reply["pngs"] = _as_arrays(encode_pngs(result.baked.maps))
    if result.vertices is not None:
        channels = {name: values for name, values in vars(result.vertices).items() if values is not None}
        reply["vertices"] = channels | {"albedo": srgb_to_linear(result.vertices.albedo)}
    return reply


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
