"""Dropping what a change to a glTF has left unused, such as the images of a material that was replaced."""

from collections.abc import Iterator

from lichen.formats.gltf.nodes import INSTANCING
from lichen.formats.gltf.tree import Tree, extension, extensions_in, item, primitives_in, textures_in

# Each refers only to those after it.
_KINDS = ("textures", "images", "samplers", "accessors", "bufferViews")
_KNOWN = (
    *("KHR_materials_", "KHR_texture_", "KHR_node_", "KHR_xmp", "KHR_lights_punctual", "KHR_mesh_quantization"),
    *("KHR_animation_pointer", "EXT_texture_webp", "EXT_texture_avif", "MSFT_texture_dds", "MSFT_lod", INSTANCING),
    *("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"),
)


def unknown_extensions(tree: Tree) -> set[str]:
    return {name for name in extensions_in(tree) | set(tree.get("extensionsUsed", ())) if not name.startswith(_KNOWN)}


def in_use(tree: Tree) -> dict[str, set[int]]:
    return {kind: {owner[key] for owner, key in _references(tree, kind)} for kind in _KINDS}


def prune(tree: Tree, before: dict[str, set[int]]) -> None:
    """before: what was `in_use`. An extension that we do not know may refer to anything, so with one, all stays."""
    if unknown_extensions(tree):
        return
    for kind in _KINDS:
        references = list(_references(tree, kind))
        for owner, key in references:
            item(tree, kind, owner[key])
        unused = before[kind] - {owner[key] for owner, key in references}
        kept = [index for index in range(len(tree.get(kind, ()))) if index not in unused]
        numbers = {index: number for number, index in enumerate(kept)}
        for owner, key, index in [(owner, key, owner[key]) for owner, key in references]:  # an owner may come twice
            owner[key] = numbers[index]
        tree[kind] = [tree[kind][index] for index in kept]


def _references(tree: Tree, kind: str) -> Iterator[tuple[Tree, str]]:
    """The objects that hold the number of something of this kind, and under which key."""
    owners: list[Tree] = []
    keys: tuple[str, ...] = ()
    if kind == "textures":
        owners, keys = [each for material in tree.get("materials", ()) for each in textures_in(material)], ("index",)
    elif kind in ("images", "samplers"):
        textures, keys = tree.get("textures", ()), ("source" if kind == "images" else "sampler",)
        owners = [each for texture in textures for each in (texture, *texture.get("extensions", {}).values())]
    elif kind == "accessors":
        primitives = list(primitives_in(tree))
        tables = [each for primitive in primitives for each in (primitive["attributes"], *primitive.get("targets", ()))]
        tables += [extension(node, INSTANCING).get("attributes", {}) for node in tree.get("nodes", ())]
        yield from ((table, key) for table in tables for key in table)
        samplers = [each for animation in tree.get("animations", ()) for each in animation["samplers"]]
        owners, keys = (
            [*primitives, *samplers, *tree.get("skins", ())],
            ("indices", "input", "output", "inverseBindMatrices"),
        )
    else:
        sparse = [each["sparse"] for each in tree.get("accessors", ()) if "sparse" in each]
        owners = [*tree.get("accessors", ()), *tree.get("images", ())]
        owners += [each[key] for each in sparse for key in ("indices", "values")]
        keys = ("bufferView",)
    yield from ((owner, key) for owner in owners for key in keys if key in owner)
