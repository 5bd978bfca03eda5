"""Our reading of deep TIFF files, held to what tifffile writes."""

import itertools

import numpy as np
import pytest

from lichen.base.errors import InputError
from lichen.materials import deep_tiff, image_files
from lichen.materials.image_files import read_image
from support.photos import mutated

tifffile = pytest.importorskip("tifffile")
LAYOUTS = [
    {"rowsperstrip": 32},
    {"tile": (16, 16)},
    {"planarconfig": "separate", "rowsperstrip": 32},
    {"bigtiff": True},
    {"byteorder": ">"},
    {"tile": (16, 16), "planarconfig": "separate"},
]


def written(path, values, compression, layout):
    options = {"photometric": "rgb", "extrasamples": ["unassalpha"] * (values.shape[2] - 3), **layout}
    if values.shape[2] == 1:
        values, options = values[..., 0], options | {"photometric": "minisblack", "planarconfig": None}
    elif "planarconfig" in layout:
        values = np.moveaxis(values, 2, 0)
    tifffile.imwrite(path, values, compression=compression, predictor=compression in ("lzw", "zlib"), **options)
    return path.read_bytes()


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits"])
def test_every_layout_gives_the_values_that_were_written(tmp_path, monkeypatch, compression):
    monkeypatch.setattr(deep_tiff, "_MOST_BYTES", 20_000)  # so that these take several turns, as an 8K image does
    for kind, channels, layout in itertools.product("efH", (1, 3, 4), LAYOUTS):
        values = (np.random.default_rng(0).random((75, 41, channels)) * (65535 if kind == "H" else 3)).astype(kind)
        content = written(tmp_path / "a.tif", values, compression, layout)
        assert np.array_equal(read_image("a.tif", content, True).values, values), (kind, channels, layout)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_is_read_or_refused(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(image_files, "MAX_IMAGE_PIXELS", 10**6)
    random, refused = np.random.default_rng(0), 0
    content = written(tmp_path / "a.tif", random.random((40, 20, 3), np.float32), "lzw", layout)
    for _ in range(60):
        try:
            assert read_image("a.tif", mutated(content, random), True).values.shape[2] in (1, 3, 4)
        except InputError:
            refused += 1
    assert 0 < refused < 60
