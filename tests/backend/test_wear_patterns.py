"""Wear patterns: reading a photo's decay, learning it, and laying it along a mask's border."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from lichen.base.errors import InputError
from lichen.base.look import Layer
from lichen.cli import main
from lichen.library.catalogue import looks_folder
from lichen.library.model_file import read_model
from lichen.library.wear_patterns import read_pattern
from lichen.materials.decay import order_of_decay
from lichen.materials.texture_set import TextureSet
from support import shapes
from support.looks import GREEN, is_, seen
from support.materials import as_bytes, noise, paints

BUNDLED = sorted((looks_folder().parent / "wear").glob("*.safetensors"))
IS_RUST = ndimage.gaussian_filter(noise(192, 0.5), (1.5, 10), mode="wrap") > 0.512  # long from left to right


def rusty_paint():
    return as_bytes(
        np.where(IS_RUST[..., None], (0.4, 0.2, 0.1), (0.2, 0.5, 0.6)) + 0.1 * (noise(192) - 0.5)[..., None]
    )


def elongation(pattern):
    return np.abs(np.diff(pattern, axis=0)).mean() / np.abs(np.diff(pattern, axis=1)).mean()


def test_the_rarer_state_decayed_first_and_its_middles_before_its_borders():
    order = order_of_decay(TextureSet("photo", rusty_paint()))
    assert np.mean((order > np.quantile(order, 1 - IS_RUST.mean())) == IS_RUST) > 0.95
    middles = ndimage.binary_erosion(IS_RUST, iterations=2)
    assert order[middles].mean() > order[IS_RUST & ~middles].mean() + 0.3
    assert np.corrcoef(order.ravel(), order_of_decay(TextureSet("photo", rusty_paint()), True).ravel())[0, 1] < -0.99


@pytest.mark.parametrize("photo", [np.full((64, 64), 0.5), noise(128), np.linspace(0.48, 0.52, 64) * np.ones((64, 1))])
def test_a_photo_without_two_states_is_refused_and_nothing_is_written(photo, tmp_path, capsys):
    Image.fromarray(as_bytes(photo)[..., 0]).save(tmp_path / "wall.png")
    assert main(["train", "wear", "--material", str(tmp_path / "wall.png"), "-o", str(tmp_path / "a.safetensors")]) != 0
    assert "no two states" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["wall.png"]


def test_a_learned_pattern_has_the_photos_shapes_and_gives_them_to_a_mask(tmp_path):
    Image.fromarray(rusty_paint()).save(tmp_path / "door.png")
    output = tmp_path / "door.safetensors"
    words = ["train", "wear", "--material", str(tmp_path / "door.png"), "-o", str(output), "--iterations", "3"]
    assert main([*words, "--device", "cpu"]) == 0
    assert elongation(read_pattern(output).order) > 2

    folder = paints(tmp_path)
    wall = shapes.box((1, 0.1, 1))

    def level_runs(pattern):
        """How much likelier two near points are to agree side by side than one above the other."""
        top = Layer(material=str(folder / "green"), mask="blotches", pattern=pattern, pattern_size=2.0, width=0.03)
        samples, points, _ = seen(wall, Layer(material=str(folder / "red")), top, count=120_000)
        front = points[:, 1] < 1e-6
        cells = tuple((points[front][:, [2, 0]] * 99.9).astype(int).T)
        picture = np.zeros((100, 100))
        picture[cells] = is_(GREEN, samples)[front]
        return elongation(picture)

    assert level_runs(str(output)) > 1.3 * level_runs("")


def test_a_dozen_patterns_are_bundled_with_their_recipes_and_tile():
    assert len(BUNDLED) >= 12
    for path in BUNDLED:
        assert read_model(path).recipe.startswith("lichen train wear --material ")
        order = read_pattern(path).order
        assert np.abs(order[0] - order[-1]).mean() < 2 * np.abs(np.diff(order, axis=0)).mean(), path.stem


def test_an_unknown_or_damaged_pattern_is_named(tmp_path):
    (tmp_path / "broken.safetensors").write_bytes(b"nothing")
    for pattern, message in (("flaks", "flaks"), (str(tmp_path / "broken.safetensors"), "broken")):
        with pytest.raises(InputError, match=message):
            seen(shapes.box(), Layer(material="oak", mask="edges", pattern=pattern), count=10)
