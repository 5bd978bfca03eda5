"""A file past a limit is refused for that, before what lies behind the limit is read. The benchmarks time it."""

import json
import struct

import pytest

from lichen.cli import main
from lichen.formats import obj_reader, ply, read_mesh, stl, text
from lichen.formats.gltf import tree
from support.gltf import Gltf

PLY = "ply\nformat {} 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\nelement face {}\n"
PLY += "property list uchar int vertex_indices\nend_header\n"
POINTS = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n"
FACET = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\n"


def scene(nodes, vertices=36, **more):
    """Its buffer is missing, so that reading any of it would give another message."""
    accessors = [{"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": n} for n in (vertices, 10**6)]
    file = Gltf(nodes=nodes, meshes=[{"primitives": [{"attributes": {"POSITION": 0}}]}], accessors=accessors, **more)
    file.setdefault("bufferViews", [{"buffer": 0, "byteLength": 12}])
    return json.dumps(file | {"buffers": [{"uri": "gone.bin"}]}).encode()


def doubling(levels):
    return [*({"children": [n + 1, n + 1]} for n in range(levels)), {"mesh": 0}]


INSTANCED = {"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 1}}}}
DECLARED = {
    "million-instances.gltf": (scene([INSTANCED]), "12,000,000 triangles, and the limit is 10,000,000"),
    "declares-100m.gltf": (scene([{"mesh": 0}], 3 * 10**8), "100,000,000 triangles"),
    "doubling.gltf": (scene(doubling(40)), f"{12 * 2**40:,} triangles"),
    "many-nodes.gltf": (scene(doubling(21), 3), f"{2**22 - 1:,} instances"),
    "large-view.gltf": (scene([{"mesh": 0}], bufferViews=[{"byteLength": 3 * 10**9}]), "3,000,000,000 bytes"),
    "deep-json.gltf": (b'{"extras": ' + b"[" * 1500 + b"]" * 1500 + b"}", "JSON nested 1,501 deep"),
    "declares-2bn.ply": ((PLY.format("ascii", 2 * 10**9) + POINTS).encode(), "2,000,000,000 faces"),
    "binary.ply": (PLY.format("binary_little_endian", 11_500_000).encode(), "11,500,000 faces"),
}
# Each is damaged after its 2,000 triangles.
STREAMED = {
    "a.obj": ("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n" + "f 1 2 3 4\n" * 1000 + "f x\n").encode(),
    "ascii.ply": (PLY.format("ascii", 1001) + POINTS + "4 0 1 2 3\n" * 1000 + "x\n").encode(),
    "binary.ply": PLY.format("binary_big_endian", 1001).encode()
    + bytes(48)
    + struct.pack(">B4i", 4, 0, 1, 2, 3) * 1000,
    "a.stl": f"solid\n{FACET * 2000}".encode(),
}


def refusal(path, capsys):
    assert main(["generate", str(path), "-o", str(path.with_name("out.glb"))]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize("name", DECLARED)
def test_what_a_header_declares_is_refused_with_its_true_count(tmp_path, capsys, name):
    content, cause = DECLARED[name]
    (tmp_path / name).write_bytes(content)
    assert f"{name} has {cause}" in refusal(tmp_path / name, capsys)


@pytest.mark.parametrize("name", STREAMED)
def test_a_streamed_file_is_stopped_as_it_passes_the_limit(tmp_path, capsys, monkeypatch, name):
    (path := tmp_path / name).write_bytes(STREAMED[name])
    monkeypatch.setattr(text, "BLOCK_BYTES", 1000)
    assert "truncated or damaged" in refusal(path, capsys)
    for reader in (obj_reader, ply, stl):
        monkeypatch.setattr(reader, "MAX_TRIANGLES", 1200)
    line = refusal(path, capsys)
    assert " triangles, and the limit is 1,200" in line
    assert 1200 < int(line.partition("has at least ")[2].split()[0].replace(",", "")) <= 1400


def test_only_what_lies_outside_strings_counts_in_json(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(tree, "MAX_JSON_VALUES", 100)
    (named := Gltf(nodes=[{"name": "C:\\", "mesh": 0, "extras": '"' + "[{," * 300}])).mesh()
    assert len(read_mesh(named.save(tmp_path / "a.gltf")).faces) == 12
    (tmp_path / "a.gltf").write_text(json.dumps({"extras": [0] * 200}))
    assert "has 201 values in its JSON" in refusal(tmp_path / "a.gltf", capsys)


def test_a_long_chain_of_nodes_is_no_nesting(tmp_path):
    file = Gltf(nodes=[*({"children": [n + 1]} for n in range(3000)), {"mesh": 0}])
    file.mesh()
    source, output = file.save(tmp_path / "chain.glb"), tmp_path / "out.glb"
    assert main(["generate", str(source), "-o", str(output), "--resolution", "32", "--feature-scale", "12"]) == 0
    assert Gltf.load(output)["nodes"] == file["nodes"]
