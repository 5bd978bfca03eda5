"""Copies of real assets for field models to learn, in out/assets. A rule on their colours gives their labels."""

import json
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import cKDTree

from benchmarks.folders import DATA, ROOT
from lichen.compute.arrays import Array
from lichen.formats import read_coloured, read_mesh
from lichen.materials.colouring import Colouring, Slot
from lichen.materials.finish import Finish
from lichen.surface.mesh import Mesh

FOLDER = ROOT / "out" / "assets"
_STATEMENTS = {"roughness": "map_Pr", "metallic": "map_Pm", "normal": "norm"}
_QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])


def _subdivided(corners: Array, times: int) -> Array:
    """Of (triangles, 3, k) values."""
    for _ in range(times):
        corners = np.concatenate([corners, (corners + corners[:, [1, 2, 0]]) / 2], axis=1)
        corners = corners[:, _QUARTERS].reshape(-1, 3, corners.shape[2])
    return corners


def _write(name: str, mesh: Mesh, slot: Slot, times: int, rule: Callable[[Array, Array], Array]) -> Path:
    """rule: takes the triangles' centres and colours, and returns their labels."""
    assert mesh.uv is not None
    corners = _subdivided(np.dstack([mesh.vertices[mesh.faces], mesh.uv[mesh.triangles]]), times)
    colouring = Colouring((slot,), np.zeros(len(corners), int), corners[..., 3:])
    labels = rule(
        corners[..., :3].mean(axis=1), colouring.at(np.arange(len(corners)), np.full((len(corners), 3), 1 / 3))
    )
    points, numbers = np.unique(corners.reshape(-1, 5), axis=0, return_inverse=True)
    lines = [
        f"mtllib {name}.mtl",
        "s 1",
        *(f"v {x:.7f} {y:.7f} {z:.7f}\nvt {u:.7f} {v:.7f}" for x, y, z, u, v in points),
    ]
    for label in np.unique(labels):
        faces = numbers.reshape(-1, 3)[labels == label] + 1
        lines += [f"usemtl {label}", *(f"f {a}/{a} {b}/{b} {c}/{c}" for a, b, c in faces)]
    FOLDER.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.asarray(slot.image)).save(FOLDER / f"{name}.png")
    statements = f"map_Kd {name}.png\n"
    for kind in sorted(_STATEMENTS.keys() & slot.finish.maps.keys()):
        Image.fromarray(slot.finish.maps[kind]().squeeze()).save(FOLDER / f"{name}_{kind}.png", compress_level=1)
        statements += f"{_STATEMENTS[kind]} {name}_{kind}.png\n"
    (FOLDER / f"{name}.mtl").write_text("".join(f"newmtl {each}\n{statements}" for each in np.unique(labels)))
    (FOLDER / f"{name}.obj").write_text("\n".join([*lines, ""]))
    return FOLDER / f"{name}.obj"


def _mostly(centres: Array, marked: Array, count: int) -> Array:
    return marked[cKDTree(centres).query(centres, count)[1]].mean(axis=1)


def painted_wooden_stool(colour_only: bool = False) -> Path:
    """colour_only: without its other maps, as the denoisers' ancestor learned it."""
    mesh, colouring = read_coloured(next((DATA / "meshes" / "painted_wooden_stool").glob("*.gltf")))

    def rule(centres: Array, colours: Array) -> Array:
        return np.where(_mostly(centres, colours[:, 0] > colours[:, 2] + 0.1, 60) > 0.3, "chipped", "painted")

    slot = replace(colouring.slots[0], finish=Finish()) if colour_only else colouring.slots[0]
    return _write("painted_wooden_stool", mesh, slot, 3, rule)


def spot() -> Path:
    def rule(centres: Array, colours: Array) -> Array:
        muzzle = (centres[:, 2] < -0.35) & (_mostly(centres, colours[:, 0] > colours[:, 2] + 0.2, 12) > 0.4)
        return np.where(muzzle, "muzzle", np.where(_mostly(centres, colours[:, 0] < 0.5, 60) > 0.5, "patch", "coat"))

    with Image.open(DATA / "meshes" / "spot" / "spot_texture.png") as texture:
        image = np.asarray(texture.convert("RGB"))
    mesh = read_mesh(DATA / "meshes" / "spot" / "spot_triangulated.obj")
    return _write("spot", mesh, Slot("", np.ones(3), image), 1, rule)


def aged_hydrant() -> Path:
    """The worn one of the two hydrants in a prop's file. It has no labels, and no bundled model may learn it."""
    source = DATA / "props" / "fire_hydrant"
    tree = json.loads((source / "fire_hydrant.gltf").read_text())
    tree["nodes"] = [node for node in tree["nodes"] if node["name"].endswith("aged")]
    tree["scenes"][0]["nodes"] = list(range(len(tree["nodes"])))
    for name in (each["uri"] for each in (*tree["buffers"], *tree["images"])):
        (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, FOLDER / name)
    (FOLDER / "aged_hydrant.gltf").write_text(json.dumps(tree))
    return FOLDER / "aged_hydrant.gltf"


ASSETS = {"painted_wooden_stool": painted_wooden_stool, "spot": spot}
