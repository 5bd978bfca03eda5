import base64
import json
import struct

import numpy as np
import pytest
import trimesh
from PIL import Image

import lichen
from lichen.base.errors import InputError
from lichen.formats import read_coloured, read_mesh, text
from lichen.formats.polygons import from_polygons
from lichen.surface.mesh import Mesh, area_vectors
from support import shapes
from support.gltf import Gltf

OBJ = "# caf\u00e9\nmtllib gone.mtl\nv 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nvt 0 0\nvt 1 1\nf 1/1 2/1 3/2 4/2\n"
PLY_HEADER = (
    "ply\nformat {} 1.0\ncomment caf\u00e9\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
)
PLY_POINTS = [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 3, 0, 0]


def read(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    return read_mesh(tmp_path / name)


def exported(kind):
    mesh = shapes.sphere(50)
    content = trimesh.Trimesh(mesh.vertices, mesh.faces).export(file_type=kind)
    return content.encode() if isinstance(content, str) else content


def gltf(nodes, **more):
    points = np.float32([[0, 0, 0], [1, 0, 0], [0, 1, 0]]).tobytes()
    tree = {
        "scenes": [{"nodes": [0]}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"uri": "data:application/octet-stream;base64," + base64.b64encode(points).decode()}],
    }
    return json.dumps(tree | more).encode()


@pytest.mark.parametrize(
    "content",
    [
        OBJ.encode(),
        OBJ.replace("\n", "\r\n").encode("utf-8-sig"),
        OBJ.replace("\n", "\r").encode("cp1252"),
        OBJ.encode("utf-16"),
        OBJ.rstrip().replace(" ", "\t").encode(),
        OBJ.replace("1/1 2/1 3/2 4/2", "-4/-2 -3/-2 \\\n -2/-1 -1/-1 # a quad").encode(),
        OBJ.replace("gone.mtl", "C:\\gone\\").replace("v 2 1 0", "v 2 1 0 0.5 0.5 0.5\nl 1 2").encode(),
    ],
)
def test_obj_as_people_save_it(tmp_path, content):
    mesh = read(tmp_path, "a.OBJ", content)
    assert mesh.vertices[mesh.corner_vertices].tolist() == [[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]]
    assert mesh.uv.tolist() == [[0, 0], [0, 0], [1, 1], [1, 1]]


@pytest.mark.parametrize("kind", ["obj", "ply", "stl", "stl_ascii", "glb"])
def test_another_librarys_files_read_whole_and_cut_ones_are_refused(tmp_path, kind):
    content, name = exported(kind), f"ball.{kind[:3]}"
    assert read(tmp_path, name, content).areas.sum() == pytest.approx(shapes.sphere(50).areas.sum(), rel=1e-5)
    cut = content[: content.rindex(b" ") if kind == "obj" else len(content) * 3 // 4]
    with pytest.raises(InputError, match=f"{name} is truncated"):
        read(tmp_path, name, cut)


@pytest.mark.parametrize(
    ("layout", "order"), [("ascii", ""), ("binary_little_endian", "<"), ("binary_big_endian", ">")]
)
def test_ply_with_quads_and_triangles(tmp_path, layout, order):
    rows = b"0 0 0\r\n1 0 0\r\n1 1 0\r\n0 1 0\r\n3 0 0\r\n\r\n4 0 1 2 3\r\n3 1 4 2\r\n"
    body = struct.pack(f"{order}15fB4iB3i", *PLY_POINTS, 4, 0, 1, 2, 3, 3, 1, 4, 2) if order else rows
    assert read(tmp_path, "a.ply", PLY_HEADER.format(layout).encode() + body).areas.sum() == 2
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path, "a.ply", PLY_HEADER.format(layout).encode() + body[:-9])


def test_a_binary_stl_may_begin_with_solid(tmp_path):
    assert len(read(tmp_path, "a.stl", b"solid" + exported("stl")[5:]).triangles) == 96


def test_gltf_instances_are_placed_and_mirrored_ones_keep_their_side(tmp_path):
    nodes = [{"children": [1, 2], "translation": [0, 0, 5]}, {"mesh": 0}, {"mesh": 0, "scale": [-2, 1, 1]}]
    mesh = read(tmp_path, "a.gltf", gltf(nodes))
    assert area_vectors(mesh.vertices, mesh.faces).tolist() == [[0, 0, 0.5], [0, 0, 1]]
    assert mesh.vertices.min(axis=0).tolist() == [-2, 0, 5]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.obj", b"", "is empty"),
        ("a.obj", b"v 0 0 0\n", "no faces"),
        ("a.obj", b"v 0 0 0\nv 1 0", "line 2"),
        ("a.obj", b"v 0,5 0 0\n", "line 1"),
        ("a.obj", OBJ.replace("v 2 1", "v nan 1").encode(), "NaN"),
        ("a.obj", OBJ.replace("4/2", "9/2").encode(), "does not exist"),
        ("a.ply", b"not a ply", "damaged"),
        ("a.fbx", b"x", "not a mesh file"),
        ("a.gltf", b"[]", "damaged"),
        ("a.gltf", gltf([{"children": [0]}]), "loop"),
        ("a.gltf", gltf([{"mesh": 0}], buffers=[{"uri": "a%20b.bin"}]), "needs a b.bin"),
        ("a.gltf", gltf([{"mesh": -1}]), "-1 in place of a count or an index"),
        ("a.gltf", gltf([{"mesh": 0}], asset={"version": "1.0"}), "is glTF 1"),
        ("a.obj", OBJ.replace("4/2", "3.5/2").encode(), "line 9"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(tmp_path, name, content)


@pytest.mark.parametrize("seed", range(10))
def test_concave_polygons_are_triangulated_without_folds(seed):
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 15, endpoint=False)
    x, y = random.uniform(0.2, 1, 15) * [np.cos(angles), np.sin(angles)]
    mesh = from_polygons("Star", np.stack([x, 0 * x, y], axis=1), np.arange(15), np.array([15]))
    assert mesh.areas.sum() == pytest.approx(0.5 * (x @ np.roll(y, -1) - y @ np.roll(x, -1)))


def test_real_meshes_have_the_area_that_another_library_finds(data):
    for path in [data / "meshes" / "teapot.obj", *sorted(data.glob("meshes/*/*.gltf"))]:
        assert read_mesh(path).areas.sum() == pytest.approx(trimesh.load(path, force="mesh").area, rel=1e-4)


def test_a_plys_loose_header_lines_are_passed_over(tmp_path):
    header = (
        PLY_HEADER.format("ascii").replace("comment ", "Created by an old exporter\n\n").replace("face 2", "face 1")
    )
    mesh = read(tmp_path, "a.ply", f"{header}0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 0\n4 0 1 2 3\n".encode())
    assert mesh.faces.tolist() == [[0, 1, 2], [0, 2, 3]]


def test_a_plys_strips_keep_their_side(tmp_path):
    header = PLY_HEADER.format("ascii").replace("face 2", "tristrips 1")
    mesh = read(tmp_path, "a.ply", f"{header}0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 0\n8 0 1 3 2 -1 1 4 2\n".encode())
    assert area_vectors(mesh.vertices, mesh.faces)[:, 2].tolist() == [0.5, 0.5, 1]


def test_a_plys_uvs_on_faces_are_kept_and_its_image_is_read(tmp_path):
    header = PLY_HEADER.format("ascii").replace("caf\u00e9", "TextureFile my scan.png")
    header = header.replace("end_header", "property list uchar float texcoord\nend_header")
    faces = "3 0 1 2 6 0.1 0.1 0.9 0.1 0.9 0.9\n3 0 2 3 6 0.1 0.1 0.9 0.9 0.1 0.9\n"
    (source := tmp_path / "a.ply").write_text(f"{header}0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 0\n{faces}")
    Image.new("RGB", (4, 4), (255, 0, 51)).save(tmp_path / "my scan.png")
    assert read_coloured(source)[1].at(np.arange(1), np.eye(3)[:1])[0] == pytest.approx([1, 0, 0.2])
    lichen.generate(source, tmp_path / "out.glb", resolution=128, feature_scale=12)
    for mesh in map(read_mesh, (source, tmp_path / "out.glb")):
        assert mesh.uv.ravel() == pytest.approx([0.1, 0.1, 0.9, 0.1, 0.9, 0.9, 0.1, 0.1, 0.9, 0.9, 0.1, 0.9], abs=1e-6)


def test_whole_numbers_may_have_a_point(tmp_path):
    scene = Gltf(nodes=[{"mesh": 0}])
    scene.mesh(Mesh.from_triangles(np.eye(4)[:, :3], [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]))
    pointed = json.dumps(json.loads(scene.encoded(".gltf"), parse_int=float))
    assert '"mesh": 0.0' in pointed
    assert len(read(tmp_path, "a.gltf", pointed.encode()).faces) == 4
    assert len(read(tmp_path, "a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1.0 2.0 3.0\n").faces) == 1
    rows = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 0\n4.0 0.0 1.0 2.0 3.0\n3.0 1.0 4.0 2.0\n"
    assert len(read(tmp_path, "a.ply", (PLY_HEADER.format("ascii") + rows).encode()).faces) == 3


@pytest.mark.parametrize("size", [5, 16, 61])
def test_a_file_reads_the_same_wherever_its_blocks_end(tmp_path, monkeypatch, size):
    continued = OBJ.replace("2/1 ", "\\\n2/1 \\\n").replace("\n", "\r\n")
    files = {"a.obj": continued.encode(), "wide.obj": continued.encode("utf-16"), "a.ply": exported("ply")}
    whole = {name: read(tmp_path, name, content) for name, content in files.items()}
    monkeypatch.setattr(text, "BLOCK_BYTES", size)
    for name, expected in whole.items():
        mesh = read_mesh(tmp_path / name)
        assert np.array_equal(mesh.vertices[mesh.faces], expected.vertices[expected.faces])
