"""Whatever is done to a valid mesh file, it is read as a sound mesh or refused by name."""

import json
import re
import struct
from collections import Counter
from functools import partial

import numpy as np
import pytest
import trimesh
from PIL import Image

import lichen
from lichen.base.errors import InputError
from lichen.formats import read_coloured
from support import gltf, shapes
from support.photos import mutated

OBJ = b"""mtllib a.mtl\no Top\nv 0 0 0 1 0 0\nv 2 0 0\nv 2 2 0\nv 1 0.5 0\nv 0 2 0\nv 1 1 3\nvt 0 0\nvt 1 0.5\nvn 0 0 1
g Lid\nusemtl Oak\nf 1/1/1 2/2/1 3/1/1 4/2/1 \\\n5/1/1\nusemtl Glass\nf -1//1 1//1 2//1\nl 1 6\nf 2 3 6\n"""
MTL = b"""# Blender 4.5 MTL File\nnewmtl Oak\nKd 0.5 0.4 0.1\nNs 250\nmap_Kd -s 2 2 1 -o 0.5 0 a.png
map_Bump -bm 1 a.png\nnewmtl Glass\nKd 1 1 1\nKe 0 0 0\nd 0.2\nPr 0.1\nTf 1\n"""
PLY = """ply\nformat {} 1.0\ncomment TextureFile a.png\nelement vertex 4\nproperty float x\nproperty float y
property float z\nelement face 1\nproperty list uchar int vertex_indices\nproperty list uchar float texcoord
element tristrips 1\nproperty list int int vertex_indices\nend_header\n"""
PLY_ROWS = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1], [3, 0, 1, 2, 6, 0, 0, 1, 0, 0, 1], [5, 0, 1, 2, 3, -1]]
ODD_WORDS = [b"", b"0", b"-1", b"7", b"0.5", b"nan", b"1e999", b"1e30", b"4000000000", b"9" * 30, b"\n", b"/", b"\xe9"]
ODD_VALUES = [None, True, -1, 0, 1, 2, 5, 0.5, 1e308, float("nan"), 5121, 2**32, 10**30, "", "VEC4", [], [0], {}]


def stl(kind):
    content = trimesh.Trimesh(shapes.box().vertices, shapes.box().faces).export(file_type=kind)
    return content.encode() if isinstance(content, str) else content


def busy():
    """A rig with an image, a sparse shape, glass and instances."""
    scene = gltf.rig()
    reading = scene.texture(np.full((2, 2, 4), 255))
    reading["extensions"] = {"KHR_texture_transform": {"scale": [2, 2], "offset": [0, 1], "rotation": 1}}
    surface = {"baseColorTexture": reading, "baseColorFactor": [1, 0, 0, 1], "roughnessFactor": 0.5}
    scene["materials"] = [{"name": "Skin", "alphaMode": "MASK", "pbrMetallicRoughness": surface}, gltf.GLASS]
    body, points = scene["meshes"][0]["primitives"][0], gltf.FIGURE.vertices
    body["attributes"] |= {name: scene.accessor(points[:, :n] / 2) for name, n in (("TEXCOORD_0", 2), ("COLOR_0", 3))}
    body["material"], scene["meshes"][0]["weights"] = 0, [0.5]
    scene["accessors"][body["targets"][0]["POSITION"]]["sparse"] = {
        "count": 1,
        "indices": {"bufferView": scene.add("bufferViews", scene.span(b"\2")), "componentType": 5121},
        "values": {"bufferView": scene.add("bufferViews", scene.span(bytes(12)))},
    }
    scene.mesh(attributes={"NORMAL": scene.accessor(0 * points + (0, 1, 0))}, material=1, mode=5)
    copies = {"EXT_mesh_gpu_instancing": {"attributes": {"SCALE": scene.accessor([[1, 1, 1], [-2, 1, 1]])}}}
    node = {"mesh": 1, "matrix": np.eye(4).ravel().tolist(), "extensions": copies}
    scene["scenes"][0]["nodes"].append(scene.add("nodes", node))
    return scene


def compressed(module, compress, suffix):
    pytest.importorskip(module)
    return compress(gltf.room()).encoded(suffix)


def with_odd_words(content, random):
    words = re.split(rb"([ /\n])", content)
    for place in 2 * random.integers(len(words) // 2, size=random.integers(1, 3)):
        words[place] = random.choice(np.array([*ODD_WORDS, *random.choice(words[::2], 4)], object))
    return b"".join(words)


def with_odd_values(content, random):
    tree = json.loads(content)
    places, waiting = [], [tree]
    while waiting:
        owner = waiting.pop()
        for key in owner if isinstance(owner, dict) else range(len(owner)):
            places += [(owner, key)] * (key not in ("min", "max"))
            waiting += [owner[key]] * (isinstance(owner[key], dict | list) and key not in ("min", "max"))
    owner, key = places[random.integers(len(places))]
    if random.random() < 0.2:
        del owner[key]
    else:
        owner[key] = ODD_VALUES[random.integers(len(ODD_VALUES))]
    return json.dumps(tree).encode()


TEXT, JSON = (mutated, with_odd_words), (with_odd_values,)
FILES = {
    "a.obj": (lambda: OBJ, TEXT),
    "a.mtl": (lambda: MTL, TEXT),
    "ascii.ply": (lambda: (PLY.format("ascii") + "\n".join(" ".join(map(str, r)) for r in PLY_ROWS)).encode(), TEXT),
    "binary.ply": (
        lambda: (
            PLY.format("binary_big_endian").encode() + struct.pack(">12fB3iB6f6i", *(n for r in PLY_ROWS for n in r))
        ),
        TEXT,
    ),
    "ascii.stl": (partial(stl, "stl_ascii"), TEXT),
    "binary.stl": (partial(stl, "stl"), (mutated,)),
    "a.gltf": (lambda: busy().encoded(".gltf"), JSON),
    "a.glb": (lambda: busy().encoded(".glb"), (mutated,)),
    "draco.gltf": (partial(compressed, "DracoPy", gltf.with_draco, ".gltf"), JSON),
    "draco.glb": (partial(compressed, "DracoPy", gltf.with_draco, ".glb"), (mutated,)),
    "meshopt.gltf": (partial(compressed, "meshopt", gltf.with_meshopt, ".gltf"), JSON),
    "meshopt.glb": (partial(compressed, "meshopt", gltf.with_meshopt, ".glb"), (mutated,)),
}


def read(path):
    mesh, own = read_coloured(path)
    assert np.isfinite(mesh.vertices[mesh.faces]).all()
    assert mesh.faces.min() >= 0
    assert mesh.areas.sum() > 0
    assert own.slot_of.shape == (len(mesh.faces),)
    assert 0 <= own.slot_of.min() <= own.slot_of.max() < len(own.slots)


def texture(path, suffix):
    lichen.generate(path, output := path.with_name(f"out{suffix}"), resolution=32, feature_scale=30)
    read(output)


def outcomes(folder, name, use, count):
    """How many mutations of a file were used, and how many refused."""
    Image.new("RGBA", (2, 2), "red").save(folder / "a.png")
    (folder / "a.obj").write_bytes(OBJ)
    (folder / "a.mtl").write_bytes(MTL)
    (make, mutations), path = FILES[name], folder / name.replace(".mtl", ".obj")
    (folder / name).write_bytes(whole := make())
    use(path)
    counts = Counter()
    for seed in range(count):
        (folder / name).write_bytes(mutations[seed % len(mutations)](whole, np.random.default_rng(seed)))
        try:
            use(path)
            counts["used"] += 1
        except InputError as error:
            assert str(path) in str(error), seed  # noqa: PT017
            counts["refused"] += 1
    return counts


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_a_mutated_file_is_read_or_refused(tmp_path, name):
    counts = outcomes(tmp_path, name, read, 120)
    assert counts["used"] > 0
    assert counts["refused"] > 0 or name == "a.mtl"  # a material is no reason to refuse a mesh


@pytest.mark.parametrize(("name", "suffix"), [("a.gltf", ".glb"), ("a.gltf", ".obj"), ("a.mtl", ".glb")])
def test_what_is_passed_on_from_a_mutated_file_can_be_read_again(tmp_path, name, suffix):
    assert outcomes(tmp_path, name, partial(texture, suffix=suffix), 16)["used"] > 0
