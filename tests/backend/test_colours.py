"""Reading the colours that mesh files have."""

import base64
import json

import numpy as np
import pytest
import trimesh
from PIL import Image

import lichen
from lichen.base.errors import InputError
from lichen.formats import read_coloured
from lichen.materials.colouring import Colouring, Slot
from support import shapes

QUARTERS = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 0]]], np.uint8).repeat(8, 0).repeat(8, 1)
SQUARES = (
    "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 2 0 0\nv 2 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
    "usemtl Chêne clair\nf 1/1 2/2 3/3 4/4\nusemtl paint\nf 2 5 6 3\n"
)


def colour_at(path, x, y):
    mesh, colouring = read_coloured(path)
    triangles, weights, places = shapes.points_on(mesh, 4000)
    nearest = np.linalg.norm(places[:, :2] - (x, y), axis=1).argmin(keepdims=True)
    return (255 * colouring.at(triangles[nearest], weights[nearest])[0]).round().tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize(
    "statement",
    ["Maps/bois é.png", "maps\\BOIS é.PNG", "C:\\Users\\x\\Maps\\bois é.png", "-bm 1 -clamp off Maps/bois é.png"],
)
def test_an_obj_finds_its_materials_and_images_however_they_are_named(tmp_path, encoding, statement):
    (tmp_path / "Maps").mkdir()
    Image.fromarray(QUARTERS).save(tmp_path / "Maps" / "bois é.png")
    library = (
        f"newmtl Chêne clair\r\n\tKd 0.5 0.5 0.5\r\n\tmap_Kd {statement}\r\nnewmtl paint\r\nKd 0.2 0.4 0.6 # blue\r\n"
    )
    (tmp_path / "my things.MTL").write_bytes(library.encode(encoding))
    (path := tmp_path / "a.obj").write_bytes(f"mtllib my things.mtl\n{SQUARES}".encode(encoding))
    assert colour_at(path, 0.25, 0.75) == [255, 0, 0]
    assert colour_at(path, 0.75, 0.25) == [255, 255, 0]
    assert colour_at(path, 1.5, 0.5) == [51, 102, 153]


def test_an_objs_image_can_be_shifted_and_what_is_missing_is_named(tmp_path):
    (path := tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{SQUARES}", encoding="utf-8")
    assert "needs a.mtl" in read_coloured(path)[1].problem("It")
    (tmp_path / "a.mtl").write_text("newmtl Chêne clair\nmap_Kd -o 0.5 0 0 q.png\n", encoding="utf-8")
    assert "needs q.png" in read_coloured(path)[1].problem("It")
    Image.fromarray(QUARTERS).save(tmp_path / "q.png")
    assert colour_at(path, 0.25, 0.75) == [0, 255, 0]


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".glb"])
def test_vertex_colours_are_read(tmp_path, suffix):
    square = shapes.square()
    trimesh.Trimesh(square.vertices, square.faces, vertex_colors=[255, 0, 255]).export(tmp_path / f"a{suffix}")
    assert colour_at(tmp_path / f"a{suffix}", 0.5, 0.5) == [255, 0, 255]


def test_a_gltf_image_is_tinted_in_linear_light_and_follows_its_transform(tmp_path):
    square = shapes.square()
    material = trimesh.visual.material.PBRMaterial(baseColorTexture=Image.fromarray(QUARTERS))
    visual = trimesh.visual.TextureVisuals(square.vertices[:, :2], material)
    (path := tmp_path / "a.glb").write_bytes(
        trimesh.Trimesh(square.vertices, square.faces, visual=visual).export(file_type="glb")
    )
    assert colour_at(path, 0.25, 0.75) == [255, 0, 0]
    content = path.read_bytes()
    size = int.from_bytes(content[12:16], "little")
    tree = json.loads(content[20 : 20 + size])
    tree["buffers"][0]["uri"] = "data:;base64," + base64.b64encode(content[28 + size :]).decode()
    metal = tree["materials"][0]["pbrMetallicRoughness"]
    metal["baseColorFactor"] = [0.5, 0.5, 0.5, 1]
    metal["baseColorTexture"]["extensions"] = {"KHR_texture_transform": {"offset": [0, 0.5]}}
    (path := tmp_path / "a.gltf").write_text(json.dumps(tree))
    assert colour_at(path, 0.25, 0.75) == [0, 0, 188]


@pytest.mark.parametrize("suffix", [".obj", ".glb"])
def test_our_own_files_are_read_back(tmp_path, suffix):
    (tmp_path / "a.obj").write_text(SQUARES, encoding="utf-8")
    lichen.generate(tmp_path / "a.obj", tmp_path / f"b{suffix}", model="honeycomb", feature_scale=8, resolution=64)
    mesh, colouring = read_coloured(tmp_path / f"b{suffix}")
    red, _, blue = colouring.at(*shapes.points_on(mesh, 200)[:2]).mean(axis=0)
    assert red > blue + 0.2


def test_an_image_is_shrunk_to_the_spacing_of_the_points():
    square = shapes.square()
    colouring = Colouring(
        (Slot("", np.ones(3), np.zeros((400, 100, 3), np.uint8)),), np.zeros(2, int), square.vertices[square.faces, :2]
    )
    assert colouring.reduced(square.areas, 1 / 50).slots[0].image.shape == (100, 25, 3)
    assert colouring.reduced(square.areas, 1e-3).slots[0].image.shape == (400, 100, 3)


def test_a_damaged_image_is_named_only_when_colours_are_wanted(tmp_path):
    (path := tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{SQUARES}", encoding="utf-8")
    (tmp_path / "a.mtl").write_text("newmtl paint\nmap_Kd q.png\n")
    (tmp_path / "q.png").write_text("no")
    lichen.generate(path, tmp_path / "b.ply", feature_scale=20)
    with pytest.raises(InputError, match=r"q\.png"):
        read_coloured(path)
