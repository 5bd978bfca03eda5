"""The image tower, against the reference implementation with random weights, and how its file is found."""

import http.server
import json
import threading

import numpy as np
import pytest
from safetensors.numpy import save_file

import lichen
from lichen.base.errors import InputError, LichenError
from lichen.design.views import Views
from lichen.library.model_file import read_model
from lichen.vision.store import image_tower
from support import shapes
from support.designs import drawn, target_of

IMAGES = np.random.default_rng(0).integers(256, size=(2, 64, 64, 3), dtype=np.uint8)


def save_reference(folder, width):
    """A small tower of the same design, as its authors publish it."""
    import torch
    from transformers import SiglipVisionConfig, SiglipVisionModel

    torch.manual_seed(0)
    sizes = {"hidden_size": width, "intermediate_size": 96, "num_hidden_layers": 2, "num_attention_heads": width // 64}
    model = SiglipVisionModel(SiglipVisionConfig(**sizes, image_size=64, patch_size=16)).eval()
    with torch.no_grad():
        for weight in model.parameters():
            weight.add_(0.3 * torch.randn_like(weight) / weight.shape[-1] ** 0.5)
    weights = {f"vision_model.{name.removeprefix('vision_model.')}": each for name, each in model.state_dict().items()}
    save_file({name: each.numpy() for name, each in weights.items()}, folder / "model.safetensors")
    return model


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """The folder of a tower as wide as SigLIP's, and the reference implementation of it."""
    folder = tmp_path_factory.mktemp("published")
    return folder, save_reference(folder, 768)


def cosines(first, second):
    return (first * second).sum(axis=-1) / np.linalg.norm(first, axis=-1) / np.linalg.norm(second, axis=-1)


def test_the_tower_agrees_with_the_reference_implementation(published, monkeypatch):
    import torch

    monkeypatch.setenv("LICHEN_TOWERS", str(published[0]))
    codes = image_tower().encode(IMAGES)
    with torch.no_grad():
        wanted = published[1](torch.tensor(IMAGES / 127.5 - 1).float().permute(0, 3, 1, 2))
    assert cosines(codes.whole, wanted.pooler_output.numpy()).min() > 0.999
    assert cosines(codes.patches.reshape(2, 16, -1), wanted.last_hidden_state.numpy()).min() > 0.999
    assert cosines(codes.whole[::-1], wanted.pooler_output.numpy()).max() < 0.99
    on_torch = image_tower().on("cpu").encode(IMAGES)
    assert np.abs(on_torch.whole - codes.whole).max() < 1e-4


def test_with_a_tower_auto_sees_and_a_name_still_counts(published, monkeypatch):
    monkeypatch.setenv("LICHEN_TOWERS", str(published[0]))
    ((_, unnamed, warnings),) = drawn(target_of(shapes.table()))
    assert unnamed.object
    assert len(unnamed.guesses) >= 4
    assert not warnings
    named = drawn(target_of(shapes.table(), file_name=f"{unnamed.guesses[2]}.obj"))[0][1]
    assert named.object == unnamed.guesses[2]


@pytest.mark.parametrize("file", ["model.safetensors", "siglip2-image.safetensors", "other.txt"])
def test_a_damaged_or_missing_tower_gets_a_clear_message(file, published, tmp_path, monkeypatch):
    (tmp_path / file).write_bytes((published[0] / "model.safetensors").read_bytes()[:100_000])
    (tmp_path / "table.obj").write_text(shapes.as_obj(shapes.table()))
    monkeypatch.setenv("LICHEN_TOWERS", str(tmp_path))
    with pytest.raises(InputError, match="has neither" if file == "other.txt" else "is damaged"):
        lichen.generate(tmp_path / "table.obj", tmp_path / "out.glb", look="auto")
    assert not (tmp_path / "out.glb").exists()


@pytest.fixture
def hub(published, tmp_path, monkeypatch):
    """A mirror on this machine, which cuts off its second answer. Gives the list of its requests."""
    content = (published[0] / "model.safetensors").read_bytes()
    requests = []

    class Mirror(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(int(self.headers["Range"].removeprefix("bytes=").rstrip("-")))
            self.send_response(404 if "tokenizer" in self.path or (tmp_path / "down").exists() else 206)
            self.send_header("Content-Length", str(len(content) - requests[-1]))
            self.end_headers()
            if not (tmp_path / "down").exists():
                self.wfile.write(content[requests[-1] : len(content) // 2 if len(requests) == 1 else None])

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("LICHEN_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("LICHEN_TOWERS")
        (tmp_path / "table.obj").write_text(shapes.as_obj(shapes.table()))
        yield requests
        server.shutdown()


def test_the_first_use_fetches_the_tower_in_8_bits_and_shows_its_size(hub, tmp_path):
    labels = set()
    identity = lichen.identify(tmp_path / "table.obj", on_progress=lambda label, _: labels.add(label))
    assert "Downloading the image tower, 372 MB" in labels
    assert not identity.warnings
    assert hub[0] == 0 < hub[1]  # it went on where it was cut off
    tensors = read_model(tmp_path / "cache" / "towers" / "siglip2-image.safetensors").tensors
    assert tensors["encoder.layers.0.mlp.fc1.weight"].dtype == np.int8
    asked = len(hub)
    assert lichen.identify(tmp_path / "table.obj") == identity
    assert len(hub) == asked


def test_without_the_hub_auto_says_why_it_cannot_see(hub, tmp_path):
    (tmp_path / "down").touch()
    identity = lichen.identify(tmp_path / "table.obj")
    assert identity.objects[0] == "table"
    assert "could not be downloaded" in json.dumps(identity.warnings)
    with pytest.raises(LichenError, match="LICHEN_TOWERS"):
        lichen.download("image")


def test_views_do_not_depend_on_the_axis_that_is_up():
    table = shapes.table()
    upright = shapes.Mesh.from_triangles(table.vertices[:, [0, 2, 1]] * (1, 1, -1), table.faces)
    first, second = Views(table, "z", 64).images.astype(int), Views(upright, "y", 64).images
    assert np.abs(first - second).mean() < 0.1
    assert np.abs(first - Views(table, "y", 64).images).mean() > 5


def test_the_designers_recipe_runs_on_a_small_library(published, tmp_path, monkeypatch):
    from lichen.design.designer import Designer

    monkeypatch.setenv("LICHEN_TOWERS", str(published[0]))
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "a.mtl").write_text("newmtl wood\nKd 0.5 0.3 0.1\nnewmtl steel\nKd 0.7 0.7 0.7\n")
    for number in range(4):
        lines = shapes.as_obj(shapes.table(1 + 0.3 * number)).splitlines()
        lines[-48:-48] = ["usemtl steel"]
        (tmp_path / "library" / f"{number}.obj").write_text("\n".join(["mtllib a.mtl", "usemtl wood", *lines]))
    options = {"sight": True, "ancestor": "furniture", "iterations": 2, "batch": 2, "device": "cpu"}
    lichen.train_diffusion(tmp_path / "library", tmp_path / "designer.safetensors", **options)
    designer = Designer.of(read_model(tmp_path / "designer.safetensors"))
    monkeypatch.setattr("lichen.design.method.bundled_designer", lambda: designer)
    subject_odds = designer.reader.kinds.offset
    assert set(np.argsort(-subject_odds)[:2]) == {designer.kinds.index("wood"), designer.kinds.index("metal")}
    assert sum(drawn(target_of(shapes.table(1.2)), object="table")[0][1].kinds.values()) == pytest.approx(1)
