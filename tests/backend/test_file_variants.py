"""One mesh, saved in the ways that people save them, gets one texture."""

import base64
import json

import numpy as np
import pytest
import trimesh

import lichen
from lichen.formats import read_mesh
from lichen.surface.mesh import Mesh
from support import shapes
from support.materials import bricks, save_set

# Its coordinates are short binary fractions, which every format holds exactly.
STOOL = shapes.joined(
    shapes.box((1.5, 1, 0.125), (0, 0, 1)), *(shapes.box((0.25, 0.5, 1), (x, 0.25, 0)) for x in (0.125, 1))
)
CLEAN = shapes.as_obj(STOOL)
COUNT = len(STOOL.vertices)


def moved(scale=1, by=0):
    return shapes.as_obj(Mesh.from_triangles(STOOL.vertices * scale + by, STOOL.faces)).encode()


def exported(kind, **options):
    content = trimesh.Trimesh(STOOL.vertices, STOOL.faces, process=False).export(file_type=kind, **options)
    return content.encode() if isinstance(content, str) else content


def instanced():
    corners = shapes.box().vertices[shapes.box().faces].astype("<f4").tobytes()
    nodes = [
        {"children": [1, 2, 3], "scale": [0.5, 0.5, 0.5]},
        {"mesh": 0, "scale": [3, 2, 0.25], "translation": [0, 0, 2]},
        {"mesh": 0, "scale": [0.5, 1, 2], "translation": [0.25, 0.5, 0]},
        {"mesh": 0, "matrix": [0.5, 0, 0, 0, 0, 1, 0, 0, 0, 0, 2, 0, 2, 0.5, 0, 1]},
    ]
    tree = {
        "scenes": [{"nodes": [0]}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 36, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": len(corners)}],
        "buffers": [{"uri": "data:application/octet-stream;base64," + base64.b64encode(corners).decode()}],
    }
    return json.dumps(tree).encode()


VARIANTS = {
    "crlf.obj": CLEAN.replace("\n", "\r\n").encode(),
    "byte-order mark.obj": CLEAN.encode("utf-8-sig"),
    "western.obj": f"# Stühle\no Gestühl\n{CLEAN}".encode("cp1252"),
    "japanese.obj": f"o 椅子表\ng ソ\n{CLEAN}".encode("shift_jis"),
    "negative.obj": (
        CLEAN[: CLEAN.index("f ")] + "".join(f"f {a} {b} {c}\n" for a, b, c in STOOL.faces - COUNT)
    ).encode(),
    "continued.obj": CLEAN.replace("f ", "f \\\n  ").encode(),
    "UPPER.OBJ": CLEAN.encode(),
    "no library.obj": f"mtllib gone.mtl\nusemtl Oak\n{CLEAN}".encode(),
    "millimetres.obj": moved(1000),
    "inches.obj": moved(1 / 0.0254),
    "far.obj": moved(by=(512345.678, -5412345.6, 300.1)),
    "ascii.ply": exported("ply", encoding="ascii"),
    "binary.PLY": exported("ply"),
    "ascii.stl": exported("stl_ascii"),
    "binary.STL": exported("stl"),
    "plain.glb": exported("glb"),
}


@pytest.fixture(scope="module", params=["nca", "patches"])
def texture(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("variants")
    material = save_set(folder / "brick", bricks())

    def run(name, content):
        (folder / name).write_bytes(content)
        if request.param == "nca":
            lichen.generate(folder / name, folder / "out.obj", feature_scale=8, resolution=64, up="z")
        else:
            lichen.patches(folder / name, folder / "out.obj", material=material, resolution=64, pin="z", match=False)
        before, after = read_mesh(folder / name), read_mesh(folder / "out.obj")
        assert np.array_equal(before.vertices[before.faces], after.vertices[after.faces])
        return after.uv.tobytes(), *((folder / f"out_{kind}.png").read_bytes() for kind in ("albedo", "normal"))

    return run, run("clean.obj", CLEAN.encode())


@pytest.mark.parametrize("name", VARIANTS)
def test_it_gets_the_clean_files_maps_and_keeps_its_positions(texture, name):
    run, clean = texture
    assert [ours == theirs for ours, theirs in zip(run(name, VARIANTS[name]), clean, strict=True)] == [True] * 3


def test_instances_get_the_maps_of_the_same_objects_in_a_clean_file(texture):
    """Objects may be moved apart, so the atlas takes none of their faces for hidden, as it does a single object's."""
    lines = CLEAN.splitlines()
    first = next(number for number, line in enumerate(lines) if line.startswith("f "))
    for box in (2, 1, 0):
        lines.insert(first + 12 * box, f"o box{box}")
    run, _ = texture
    pairs = zip(run("instances.gltf", instanced()), run("objects.obj", "\n".join(lines).encode()), strict=True)
    assert [ours == theirs for ours, theirs in pairs] == [True] * 3


def test_a_tile_size_is_in_the_files_units(tmp_path):
    material, summaries = save_set(tmp_path / "brick", bricks()), []
    for scale in (1, 1000):
        (tmp_path / "a.obj").write_bytes(moved(scale))
        options = {"material": material, "tile_size": 0.7 * scale, "resolution": 64, "match": False}
        summaries.append(lichen.patches(tmp_path / "a.obj", tmp_path / "b.glb", **options))
    assert [(each.tile_size, each.patches) for each in summaries] == [
        (size, summaries[0].patches) for size in (0.7, 700)
    ]
