"""What a click on a mesh takes, in Blender and in a look's file."""

from ..schema import Choice

PICKS = (
    Choice("part", help="The part under the click, even if it is welded to others"),
    Choice("panel", help="The faces as far as the nearest creases"),
    Choice("island", "UV Island", "The island of your own UV map"),
    Choice("slot", "Material Slot", "All the faces that have the same material of yours"),
)
