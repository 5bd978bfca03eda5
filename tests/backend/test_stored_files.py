"""What earlier releases stored still works. The files in tests/fixtures never change; see tools/fixtures.py."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import lichen
from lichen.base.batch.report import read_assets
from lichen.compute import verdicts
from lichen.formats import read_coloured

FIXTURES = Path(__file__).parents[1] / "fixtures"
# The sets hold what their automaton grew from zero. This is what the release e84e687 gave for it by default.
WITH_HEAD_START = [[0.645, 0.522, 0.438], [0.658, 0.551, 0.476], [0.670, 0.576, 0.509], [0.653, 0.539, 0.459]]
pytestmark = pytest.mark.parametrize("stored", sorted(FIXTURES.iterdir()), ids=lambda path: path.name)


def face_colours(stored, method, tmp_path, **options):
    """Each face's mean now, and in that release."""
    options |= {"feature_scale": 3, "resolution": 64, "model": stored / f"{method}.safetensors"}
    lichen.generate(stored / "meshes" / "wedge.obj", tmp_path / "a.glb", **options)
    faces = np.arange(4).repeat(500)
    colours = read_coloured(tmp_path / "a.glb")[1].at(faces, np.random.default_rng(0).dirichlet([1] * 3, len(faces)))
    expected = json.loads((stored / "face-colours.json").read_text())[method]
    return colours.reshape(4, -1, 3).mean(axis=1), np.array(expected)


@pytest.mark.parametrize("method", ["nca", "diffusion", "field"])
def test_a_model_gives_the_colours_that_it_gave(stored, method, tmp_path):
    now, then = face_colours(stored, method, tmp_path, labels=method == "field", from_zero=method == "nca")
    assert now == pytest.approx(then, abs=0.06)


def test_by_default_an_automaton_gives_each_face_what_its_head_start_gave(stored, tmp_path):
    now, _ = face_colours(stored, "nca", tmp_path)
    assert now == pytest.approx(np.array(WITH_HEAD_START), abs=0.02)


def test_a_head_start_draws_other_samples_of_each_faces_colour(stored, tmp_path):
    """One sample's face varies by up to 0.02, so faces are compared between means of the same seeds."""
    now, then = np.mean([face_colours(stored, "nca", tmp_path, seed=seed) for seed in range(4)], axis=0)
    grown = [face_colours(stored, "nca", tmp_path, seed=seed, from_zero=True)[0] for seed in range(4)]
    assert now == pytest.approx(np.mean(grown, axis=0), abs=0.06)
    assert now.mean(axis=0) == pytest.approx(then.mean(axis=0), abs=0.03)


def test_a_gpus_verdict_is_recalled(stored, monkeypatch):
    if not list(stored.glob("gpu-*.json")):
        pytest.skip("that set has no verdict")
    monkeypatch.setenv("LICHEN_CACHE", str(stored))
    assert verdicts.recall("a card", "nca") == verdicts.Verdict("a job", 2.0, 0.5, 3.0)


def test_a_stopped_training_goes_on_where_it_was(stored, tmp_path):
    shutil.copy(stored / "diffusion.stopped", tmp_path / "half.checkpoint")
    options = {"iterations": 1, "batch": 1, "ancestor": stored / "diffusion.safetensors"}
    assert lichen.train_diffusion(stored / "meshes", tmp_path / "half", **options).iterations == 4


def test_a_batchs_report_is_read_whole(stored):
    (asset,) = read_assets(stored)
    assert (asset.name, asset.output, asset.status) == ("wedge.obj", "wedge.glb", "textured")
    assert list(asset.reads) == ["wedge.obj"] + ["wedge.mtl"] * (stored.name not in ("0.1", "0.2"))


def test_a_look_lays_its_cascade(stored, tmp_path):
    if not (stored / "look.json").exists():
        pytest.skip("that release had no looks")
    lichen.generate(stored / "meshes" / "wedge.obj", tmp_path / "a.glb", look=str(stored / "look.json"), resolution=256)
    colours = read_coloured(tmp_path / "a.glb")[1].at(np.arange(4), np.full((4, 3), 1 / 3))
    assert colours.argmax(axis=1).tolist() == [1, 1, 2, 2]
