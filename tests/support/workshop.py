"""Ordinary things that an artist does to the active object, and reading what each face then shows.

Each face has a number in the attribute `face`, and each of the artist's materials its first name in `own`.
"""

import zlib
from pathlib import Path

import bpy
import numpy as np

from support.scenes import select, values


def dress(obj, *names):
    """Give an object slots, which its faces take in turn."""
    for name in names:
        if name and name not in bpy.data.materials:
            bpy.data.materials.new(name)["own"] = name
        obj.data.materials.append(name and bpy.data.materials[name])
    if len(names) > 1:
        obj.data.polygons.foreach_set("material_index", np.arange(len(obj.data.polygons), dtype=np.int32) % len(names))
    return obj


def _faces():
    bpy.context.view_layer.update()
    for obj in bpy.context.scene.objects:
        worn = [slot.material for slot in obj.material_slots] or [None]
        for face, number in zip(obj.data.polygons, obj.data.attributes["face"].data, strict=True):
            yield obj, face, number.value, worn[min(face.material_index, len(worn) - 1)]


def own_materials():
    return {(number, material and material.get("own", "ours")) for _, _, number, material in _faces()}


def textures_shown():
    """Each face's number, with a checksum of its colour map, "attributes", or None if it has no texture to show."""
    return {(number, _texture(obj.data, face, material)) for obj, face, number, material in _faces()}


def _texture(mesh, face, material):
    if material is None or "own" in material:
        return None
    node = next(node for node in material.node_tree.nodes if node.type in ("UVMAP", "VERTEX_COLOR"))
    if node.type == "VERTEX_COLOR":
        layer = mesh.color_attributes[node.layer_name]
        return "attributes" if any(layer.data[face.vertices[0]].color[:3]) else None
    image = next(node.image for node in material.node_tree.nodes if node.label == "Albedo")
    content = image.packed_file.data if image.packed_file else Path(bpy.path.abspath(image.filepath)).read_bytes()
    placed = values(mesh.uv_layers[node.uv_map].uv, "vector", 2)[list(face.loop_indices)].any()
    return zlib.crc32(content) if placed else None


def duplicate(rng, _source):
    bpy.ops.object.duplicate(linked=rng.random() < 0.5)


def _single_user():
    bpy.ops.object.make_single_user(object=True, obdata=True)
    return bpy.context.object


def join(rng, _source):
    obj = _single_user()
    others = sorted(set(bpy.context.scene.objects) - {obj}, key=lambda each: each.name)
    select(obj, *rng.sample(others, min(len(others), rng.randint(1, 2))))
    if others:
        bpy.ops.object.join()


def separate(rng, _source):
    mesh, kind = _single_user().data, rng.choice(["SELECTED", "LOOSE", "MATERIAL"])
    if len(mesh.polygons) < 2:
        return
    bpy.context.tool_settings.mesh_select_mode = False, False, True
    for elements in (mesh.vertices, mesh.edges, mesh.polygons):
        elements.foreach_set("select", np.zeros(len(elements), bool))
    rng.choice(mesh.polygons).select = True
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.separate(type=kind)
    bpy.ops.object.mode_set(mode="OBJECT")


def rename(rng, _source):
    obj = bpy.context.object
    theirs = [each for each in bpy.data.materials if "own" in each]
    for block in (obj, obj.data, rng.choice(theirs), rng.choice(bpy.data.images)):
        block.name = rng.choice(["Cube", "Oak", "stühl 2", "Pebbles Cube"])


def rename_layer(rng, _source):
    mesh = bpy.context.object.data
    if layers := [*mesh.uv_layers, *mesh.color_attributes]:
        rng.choice(layers).name = f"Layer {rng.randrange(10**6)}"
        mesh.update_tag()


def append(rng, source):
    with bpy.data.libraries.load(str(source)) as (there, _):
        name = rng.choice(sorted(there.objects))
    bpy.ops.wm.append(directory=f"{source}/Object/", filename=name, do_reuse_local_id=rng.random() < 0.5)


def apply_modifier(rng, _source):
    obj = _single_user()
    if len(obj.data.polygons) < 200:
        kind = rng.choice(["SUBSURF", "MIRROR", "ARRAY", "SOLIDIFY", "TRIANGULATE"])
        bpy.ops.object.modifier_apply(modifier=obj.modifiers.new("Applied", kind).name)


def add_slot(rng, _source):
    obj = bpy.context.object
    if obj.material_slots:  # the first slot would take every face
        bpy.ops.object.material_slot_add()
        obj.active_material = bpy.data.materials.new("Spare")
        obj.active_material["own"] = "Spare"
        for _ in range(rng.randrange(3)):
            bpy.ops.object.material_slot_move(direction="UP")


def remove_slots(_rng, _source):
    """The unused ones, and then one whose faces fall to a slot with the same texture."""
    obj = _single_user()
    if obj.material_slots:
        bpy.ops.object.material_slot_remove_unused()
    worn = [slot.material for slot in obj.material_slots]
    for index in range(1, len(worn)):
        if worn[index] and worn[index] == worn[index - 1]:
            obj.active_material_index = index
            bpy.ops.object.material_slot_remove()
            break


def pack_or_unpack(rng, _source):
    bpy.ops.file.pack_all() if rng.random() < 0.4 else bpy.ops.file.unpack_all()


def purge(_rng, _source):
    bpy.data.orphans_purge(do_recursive=True)


def save_and_reopen(_rng, _source):
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.revert_mainfile()


OPERATIONS = (
    duplicate, join, join, separate, rename, rename_layer, append, apply_modifier, add_slot, remove_slots,
    pack_or_unpack, purge, save_and_reopen,
)  # fmt: skip
