"""The pictures of field latents, made with `lichen.generate`. Every sample has the first seed that was tried."""

import shutil
from functools import cache
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from PIL import Image

import lichen
from benchmarks import studio
from benchmarks.folders import DATA, ROOT
from benchmarks.labelled_assets import ASSETS, aged_hydrant
from benchmarks.variations import model_of
from lichen.baking.baker import Texels
from lichen.formats import read_mesh
from tools.grids import IMAGES, grid_of

_FOLDER = ROOT / "out" / "field"
_SIDE = 400
_OTHER_PROPS = {"vase": "ceramic_vase_01", "barrel": "Barrel_01", "toolbox": "metal_toolbox"}
_HOLE = ((0.36, 0.6, 0.06), 0.07)  # its middle and its radius on the hydrant, in metres
_BLANK = {"diff": (230, 230, 230), "arm": (255, 128, 0), "nor_gl": (128, 128, 255)}
# The meshes that each style moves to in the paper's figure.
_FIGURE = {
    "painted_wooden_stool": ("meshes/furnished/painted_wooden_bench", "meshes/furnished/dining_chair_02"),
    "aged_hydrant": ("props/Barrel_01", "props/ceramic_vase_01"),
}


def _rendered(mesh: Path) -> Image.Image:
    studio.empty_scene()
    studio.load(mesh)
    studio.set_up()
    return studio.render(_SIDE, 16)


@cache
def _generated(mesh: Path, name: str, **options: Any) -> Path:
    """name: of the asset that was learned."""
    mesh = next(mesh.glob("*.gltf"), mesh)
    output = _FOLDER / f"{name}-{mesh.parent.name}-{mesh.stem}-{options.get('seed', 0)}.glb"
    _FOLDER.mkdir(parents=True, exist_ok=True)
    lichen.generate(mesh, output, model=model_of(name), resolution=1024, **options)
    return output


def _map_of_scene(name: str) -> Image.Image:
    """Renders one input of the shaders as a colour. The normal is shown by the shading of dark clay."""
    for material in {slot.material for obj in bpy.context.selected_objects for slot in obj.material_slots}:
        tree = material.node_tree
        shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
        output = next(node for node in tree.nodes if node.type == "OUTPUT_MATERIAL")
        shown = shader.inputs[name].links[0].from_socket
        if name == "Normal":
            clay = tree.nodes.new("ShaderNodeBsdfPrincipled")
            clay.inputs["Base Color"].default_value = (0.2, 0.2, 0.2, 1)
            clay.inputs["Roughness"].default_value = 0.3
            tree.links.new(shown, clay.inputs["Normal"])
            shown = clay.outputs[0]
        tree.links.new(shown, output.inputs["Surface"])
    return studio.render(_SIDE, 8)


def _with_hole(source: Path) -> tuple[Path, Path]:
    """Returns a copy of the hydrant on which a ball has wiped every map, and a mask of that with a margin."""
    folder = shutil.copytree(source.parent, _FOLDER / "damaged", dirs_exist_ok=True)
    mesh = read_mesh(source)
    texels = Texels(mesh, np.asarray(mesh.uv), 1024)
    triangles, weights = texels.places(texels.covered)
    middle, radius = _HOLE
    points = np.einsum("nk,nkd->nd", weights, mesh.vertices[mesh.faces[triangles]])
    distances = np.linalg.norm(points - middle, axis=1)[texels.ranks[::-1]]
    for kind, blank in _BLANK.items():
        path = next(folder.glob(f"textures/*aged_{kind}*"))
        pixels = np.array(Image.open(path))
        pixels[distances < radius] = blank
        Image.fromarray(pixels).save(path, quality=98)
    Image.fromarray(distances < 1.3 * radius).save(folder / "mask.png")
    return folder / source.name, folder / "mask.png"


def field() -> None:
    """A worn prop's finish: varied, inpainted, and on three other props, with the maps of the last."""
    source = aged_hydrant()
    damaged, mask = _with_hole(source)
    tiles = [
        ("source", _rendered(source)),
        ("its roughness", _map_of_scene("Roughness")),
        ("its metal", _map_of_scene("Metallic")),
        ("a hole in all its maps", _rendered(damaged)),
        ("inpainted", _rendered(_generated(damaged, "aged_hydrant", mask=str(mask)))),
        ("a variation", _rendered(_generated(source, "aged_hydrant", seed=1))),
    ]
    for label, name in _OTHER_PROPS.items():
        tiles.append((f"on a {label}", _rendered(_generated(DATA / "props" / name, "aged_hydrant"))))
    for label, name in (("roughness", "Roughness"), ("metal", "Metallic"), ("relief", "Normal")):
        tiles.append((f"its {label}", _map_of_scene(name)))
    grid_of(tiles, 6).save(IMAGES / "field.jpg", quality=86)


def paper_field() -> None:
    """The paper's first figure: an input, textures generated for it, and transfer to new geometry."""
    tiles = []
    for name, others in _FIGURE.items():
        source = ASSETS[name]() if name in ASSETS else aged_hydrant()
        labels = {"labels": True} if name in ASSETS else {}
        tiles.append(("input", _rendered(source)))
        tiles += [("generated", _rendered(_generated(source, name, seed=seed, **labels))) for seed in (1, 2)]
        tiles += [("transferred", _rendered(_generated(DATA / other, name))) for other in others]
    grid_of(tiles, 5).save(IMAGES / "paper-field.jpg", quality=86)


PICTURES = {"field": field, "paper-field": paper_field}
