"""Our reading of deep TIFF files, held to what OpenImageIO writes. That library comes with Blender."""

import itertools

import numpy as np
import OpenImageIO
import pytest

from lichen.base.errors import InputError
from lichen.materials import deep_tiff
from lichen.materials.image_files import read_image
from support.photos import mutated

LAYOUTS = [
    {},
    {"tile": 16},
    {"planarconfig": "separate"},
    {"tiff:bigtiff": 1},
    {"tile": 16, "planarconfig": "separate"},
]


def written(path, values, compression, layout):
    spec = OpenImageIO.ImageSpec(
        *values.shape[1::-1], values.shape[2], {"e": "half", "f": "float"}.get(values.dtype.char, "uint16")
    )
    spec.tile_width = spec.tile_height = layout.get("tile", 0)
    for name, value in {"compression": compression, "tiff:half": 1, "oiio:UnassociatedAlpha": 1, **layout}.items():
        spec.attribute(name, value)
    file = OpenImageIO.ImageOutput.create(str(path))
    assert file.open(str(path), spec)
    assert file.write_image(values)
    file.close()
    return path.read_bytes()


@pytest.mark.parametrize("compression", ["none", "lzw", "zip", "packbits"])
def test_every_layout_gives_the_values_that_were_written(tmp_path, monkeypatch, compression):
    monkeypatch.setattr(deep_tiff, "_MOST_BYTES", 20_000)  # so that these take several turns, as an 8K image does
    for kind, channels, layout in itertools.product("efH", (1, 3, 4), LAYOUTS):
        values = (np.random.default_rng(0).random((75, 41, channels)) * (65535 if kind == "H" else 3)).astype(kind)
        content = written(tmp_path / "a.tif", values, compression, layout)
        assert np.array_equal(read_image("a.tif", content, True).values, values), (kind, channels, layout)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_is_read_or_refused(tmp_path, layout):
    random, refused = np.random.default_rng(0), 0
    content = written(tmp_path / "a.tif", random.random((40, 20, 3), np.float32), "lzw", layout)
    for _ in range(60):
        try:
            assert read_image("a.tif", mutated(content, random), True).values.shape[2] in (1, 3, 4)
        except InputError:
            refused += 1
    assert 0 < refused < 60
