"""Putting a scene's images into files, for the exporters that only refer to them."""

import shutil
from pathlib import Path

import bpy

from ..bundle import file_names
from ..scene.images import UDIM, tiles_of


def write_images(folder: Path) -> None:
    """In a scene that is about to be thrown away: put the images in use into a folder, and point them there."""
    used = {slot.material for obj in bpy.data.objects for slot in obj.material_slots if slot.material}
    images = {getattr(node, "image", None) for each in used if each.node_tree for node in each.node_tree.nodes}
    shutil.rmtree(folder, ignore_errors=True)
    taken: set[str] = set()
    for image in sorted((each for each in images if each and each.library is None), key=lambda each: each.name):
        source = Path(bpy.path.abspath(image.filepath_raw))
        if image.source == "TILED" and image.packed_files:
            contents = {f".{number}": content.tobytes() for number, content in tiles_of(image).items()}
        elif image.source == "FILE" and (image.packed_file or source.is_file()):
            contents = {"": image.packed_file.data if image.packed_file else source.read_bytes()}
        else:
            continue
        stem = file_names.distinct_stem(file_names.shortened(bpy.path.clean_name(image.name)), taken)
        suffix = bpy.path.clean_name(source.suffix[1:]) or image.file_format.lower()
        folder.mkdir(exist_ok=True)
        for tile, content in contents.items():
            (folder / f"{stem}{tile}.{suffix}").write_bytes(content)
        image.filepath_raw = path = str(folder / f"{stem}{'' if '' in contents else f'.{UDIM}'}.{suffix}")
        if image.packed_file:
            image.unpack(method="REMOVE")
            image.filepath_raw = path
