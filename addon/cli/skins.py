"""Keeping a USD file's skinned meshes where they were in its hierarchy."""

import bpy


def unparent_from_skeletons() -> None:
    """Blender 5.2 imports such a mesh as its skeleton's child, where the file has it beside, and would export it so.

    One whose skeleton moves as a whole stays, as it could not follow otherwise.
    """
    bpy.context.view_layer.update()
    for obj in bpy.data.objects:
        rig = obj.parent
        skinned = any(each.type == "ARMATURE" and each.object == rig for each in obj.modifiers)
        if rig is not None and skinned and not rig.constraints and not obj.constraints:
            place = obj.matrix_world.copy()
            obj.parent = rig.parent
            obj.matrix_world = place
