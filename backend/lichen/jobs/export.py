"""Export Textures: the images of Blender's materials become an engine's files."""

import numpy as np

from lichen.base import material_messages, messages
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.formats.engines import encode_for_engine, file_names
from lichen.materials.channels import COLOURS
from lichen.materials.images import decode, resize
from lichen.materials.normal_maps import as_shown


def export_maps(request: messages.Export, progress: Progress) -> messages.Exported:
    sets = []
    count = len(request.sets)
    settings = request.settings
    glass_in_alpha = settings.objects in ("fbx", "usd")
    for index, each in enumerate(request.sets):
        with progress.stage("Packing maps", index / count, (index + 1) / count):
            pngs = encode_for_engine(_decoded(each.maps), settings.engine, settings.height_16bit, glass_in_alpha)
        names = file_names(settings.engine, each.name, each.tile)
        sets.append({kind: messages.File(names[kind], np.frombuffer(png, np.uint8)) for kind, png in pngs.items()})
    return messages.Exported(sets)


def _decoded(images: list[material_messages.MapImage]) -> dict[str, Array]:
    """As in `Baked`, all at the size of the largest."""
    maps = {}
    for image in images:
        pixels = decode(image.name, image.content.tobytes(), image.kind, upright=False).pixels
        if image.kind in (*COLOURS, "normal"):
            pixels = pixels[..., [0, 0, 0] if pixels.shape[2] == 1 else [0, 1, 2]]
        elif image.channel == 3 and pixels.shape[2] < 4:
            continue
        else:
            pixels = pixels[..., [min(image.channel, pixels.shape[2] - 1)]]
        pixels = as_shown(pixels, image.strength, image.flips_red, image.flips_green)
        maps[image.kind] = ~pixels if image.inverted else pixels
    rows, columns = max(pixels.shape[:2] for pixels in maps.values())
    for kind, pixels in maps.items():
        if pixels.shape[:2] != (rows, columns):
            top = 255 if pixels.dtype == np.uint8 else 65535
            maps[kind] = (resize(pixels, rows, columns).clip(0, 1) * top + 0.5).astype(pixels.dtype)
    return {kind: pixels[..., 0] if pixels.shape[2] == 1 else pixels for kind, pixels in maps.items()}
