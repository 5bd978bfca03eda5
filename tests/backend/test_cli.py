import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
import trimesh
from PIL import Image

import lichen
from lichen.cli import main
from lichen.formats import read_mesh
from lichen.library import model_file
from lichen.library.catalogue import find_model
from support import shapes

QUICK = ["--feature-scale", "5", "--resolution", "128"]


@pytest.fixture
def mesh(tmp_path):
    path = tmp_path / "st\u00fchle \u6728" / "my box.obj"
    path.parent.mkdir()
    box = shapes.box((1000, 2000, 500), at=(7, 8, 9))
    trimesh.Trimesh(box.vertices, box.faces).export(path)
    return path


def generate(*arguments):
    return main(["generate", *QUICK, *map(str, arguments)])


def refusal(capsys, status):
    (line,) = capsys.readouterr().err.splitlines()
    assert status == 2
    return line


@pytest.mark.parametrize("suffix", [".glb", ".obj", ".ply"])
def test_another_library_reads_the_result_with_its_positions_and_colours(mesh, suffix):
    output = mesh.parent / "new folder" / f"r\u00e9sultat 1{suffix}"
    assert generate(mesh, "-o", output, "--model", "leaf") == 0
    result = trimesh.load(output, force="mesh", process=False)
    assert np.allclose(result.bounds, [[7, 8, 9], [1007, 2008, 509]])
    if suffix == ".ply":
        colours = result.visual.vertex_colors[:, :3]
    else:
        material = result.visual.material
        colours = np.asarray(material.baseColorTexture if suffix == ".glb" else material.image).reshape(-1, 3)
    assert colours.mean(axis=0).argmax() == 1
    assert colours[:, 1].std() > 5


def test_glb_and_obj_carry_the_same_maps_and_uvs(mesh, tmp_path):
    for suffix in (".glb", ".obj"):
        generate(mesh, "-o", tmp_path / f"a{suffix}")
    material = trimesh.load(tmp_path / "a.glb", force="mesh").visual.material
    maps = {name: np.asarray(Image.open(tmp_path / f"a_{name}.png")) for name in ("normal", "roughness", "occlusion")}
    assert (np.asarray(material.normalTexture) == maps["normal"]).all()
    assert (np.asarray(material.metallicRoughnessTexture)[..., 1] == maps["roughness"]).all()
    assert (np.asarray(material.occlusionTexture)[..., 0] == maps["occlusion"]).all()
    glb, obj = read_mesh(tmp_path / "a.glb"), read_mesh(tmp_path / "a.obj")
    assert np.allclose(glb.uv[glb.triangles], obj.uv[obj.triangles], atol=1e-6)


def test_a_fit_uv_map_in_the_file_is_kept(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nvt .1 .2\nvt .9 .2\nvt .3 .8\nf 1/1 2/2 3/3\n")
    generate(tmp_path / "a.obj", "-o", tmp_path / "b.glb")
    assert np.allclose(read_mesh(tmp_path / "b.glb").uv, [[0.1, 0.2], [0.9, 0.2], [0.3, 0.8]])


def test_the_same_seed_gives_the_same_file(mesh, tmp_path):
    for name, seed in (("a", 3), ("b", 3), ("c", 4)):
        generate(mesh, "-o", tmp_path / f"{name}.glb", "--seed", seed)
    assert (tmp_path / "a.glb").read_bytes() == (tmp_path / "b.glb").read_bytes() != (tmp_path / "c.glb").read_bytes()


def test_json_reports_stages_cells_and_warnings(mesh, tmp_path, capsys):
    generate(mesh, "-o", tmp_path / "a.ply", "--json")
    summary = json.loads(capsys.readouterr().out)
    assert summary["cells"] == pytest.approx(160_000 / 25, rel=0.05)
    assert {"Reading", "Placing cells", "Growing", "Writing"} <= set(summary["seconds"])
    assert ["too coarse" in warning for warning in summary["warnings"]] == [True]


def test_doubled_faces_get_a_warning(tmp_path, capsys):
    (tmp_path / "twice.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nf 3 2 1\n")
    generate(tmp_path / "twice.obj", "-o", tmp_path / "a.glb")
    assert "doubled faces" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--model", "kryptonite"], "no model called 'kryptonite'. Choose one of"),
        (["--model", "gone.safetensors"], "gone.safetensors does not exist"),
        (["--resolution", "100000"], "limit of 8192"),
        (["--resolution", "big"], "invalid int"),
        (["--feature-scale", "0.01"], "4,000,000 cells"),
        (["--feature-scale", "nan"], "feature scale must be"),
        (["--seed", "-1"], "seed must be"),
        (["--device", "tpu"], "no device called"),
        (["--device", "cuda:99"], "no cuda:99 device"),
        (["-o", "a.fbx"], "must end in"),
    ],
)
def test_a_bad_option_leaves_the_earlier_output(mesh, tmp_path, capsys, options, cause):
    output = tmp_path / "a.glb"
    output.write_bytes(b"earlier")
    assert cause in refusal(capsys, generate(mesh, "-o", output, *options))
    assert output.read_bytes() == b"earlier"


def test_bad_paths(mesh, tmp_path, capsys):
    assert "gone.obj does not exist" in refusal(
        capsys, generate(tmp_path / "gone.obj", "-o", tmp_path / "new" / "a.glb")
    )
    assert not (tmp_path / "new").exists()
    assert "is a file, not a folder" in refusal(capsys, generate(mesh, "-o", mesh / "a.glb"))
    assert "is the input too" in refusal(capsys, generate(mesh, "-o", mesh))


def test_a_full_disk_leaves_every_earlier_file(mesh, tmp_path, capsys, monkeypatch):
    generate(mesh, "-o", tmp_path / "out" / "a.obj")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    capsys.readouterr()
    write_bytes = Path.write_bytes

    def fill_up(path, content):
        write_bytes(path, content)
        if content.startswith(b"mtllib"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert "a.obj: No space left" in refusal(capsys, generate(mesh, "-o", tmp_path / "out" / "a.obj", "--seed", 1))
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: content[:-100], "damaged"),
        (lambda content: content[:-1] + bytes([content[-1] ^ 1]), "damaged"),
        (lambda content: b"", "damaged"),
        (lambda content: content.replace(b'"format_version":"1"', b'"format_version":"9"'), "newer Lichen"),
        (lambda content: safetensors.numpy.save({"a": np.zeros(1)}), "not a Lichen model"),
    ],
)
def test_a_bad_model_file(mesh, tmp_path, capsys, spoil, cause):
    model = tmp_path / "m.safetensors"
    model.write_bytes(spoil(find_model("pebbles").read_bytes()))
    line = refusal(capsys, generate(mesh, "-o", tmp_path / "a.glb", "--model", model))
    assert cause in line
    assert "m.safetensors" in line


def test_a_model_whose_weights_do_not_fit_together(mesh, tmp_path, capsys):
    model = model_file.read_model(find_model("pebbles"))
    model_file.write_model(
        tmp_path / "m.safetensors", replace(model, tensors=model.tensors | {"fc1.bias": np.zeros(3)})
    )
    assert "damaged" in refusal(capsys, generate(mesh, "-o", tmp_path / "a.glb", "--model", tmp_path / "m.safetensors"))


def test_progress_rises_to_the_end_and_can_cancel(mesh, tmp_path):
    seen = []
    lichen.generate(
        mesh, tmp_path / "a.glb", feature_scale=5, resolution=128, on_progress=lambda _, at: seen.append(at)
    )
    assert np.diff(seen).min() > -1e-9
    assert seen[-1] == pytest.approx(1)

    def cancel(label, _):
        if label == "Growing":
            raise lichen.Cancelled

    with pytest.raises(lichen.Cancelled):
        lichen.generate(mesh, tmp_path / "b.glb", feature_scale=5, on_progress=cancel)
    assert not (tmp_path / "b.glb").exists()


def test_models_and_doctor(capsys):
    assert main(["models", "--json"]) == 0
    models = {each["name"]: each for each in json.loads(capsys.readouterr().out)}
    assert (models["pebbles"]["method"], models["pebbles"]["source"]) == ("nca", "Pebbles_025")
    assert all(find_model(name).with_suffix(".png").is_file() and each["credit"] for name, each in models.items())
    assert main(["doctor"]) == 0
    assert "compiled; grew" in capsys.readouterr().out


def test_the_doctor_notices_missing_models(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("lichen.library.catalogue.models_folder", lambda: tmp_path)
    assert main(["doctor"]) == 1
    assert "FAILED models" in capsys.readouterr().out


def test_generating_on_the_cpu_never_imports_torch(mesh, tmp_path):
    script = "import sys; from lichen.cli import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    arguments = ["generate", mesh, "-o", tmp_path / "a.glb", "--device", "cpu", *QUICK]
    assert subprocess.run([sys.executable, "-c", script, *arguments]).returncode == 0
