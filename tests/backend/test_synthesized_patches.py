"""A layer with settings of patch synthesis gives what the method gives."""

import numpy as np
import pytest

from lichen.base.errors import InputError
from lichen.base.look import Layer
from lichen.base.messages import Guides
from lichen.base.options import ModelOptions, PatchOptions
from lichen.compute.progress import Progress
from lichen.looks.content import Contents
from lichen.looks.sources import ImageMaterial
from lichen.looks.values import ALBEDO, EMISSION, OPACITY
from lichen.methods import Target
from lichen.methods.patches.method import PatchMethod
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from support import shapes
from support.materials import bricks, neon_fence

BALL = shapes.sphere(300)
POINTS = shapes.points_on(BALL, 3000)[:2]
METRES = 0.5


def laid(material, selections=None, **keys):
    cache = SurfaceCache(clean(BALL))
    target = Target(BALL, metres=METRES, selections=selections or {})
    layer = Layer(material="test", placement="patches", **keys)
    materials = {"test": ImageMaterial.of("test", material)}
    contents = Contents(ModelOptions(), materials, target, cache, cache.surface.area)
    return contents.of(0, layer, np.ones(len(BALL.faces), bool), 7, Progress())


def by_the_method(material, guides=None, **options):
    cache = SurfaceCache(clean(BALL))
    target = Target(BALL, guides=guides or Guides())
    sampler = PatchMethod(material, PatchOptions(**options)).prepare(target, cache, cache.surface.area, Progress())
    return sampler(7, "cpu", Progress())


def test_a_layer_gives_the_methods_result_with_its_size_angle_strokes_and_redraws():
    top = BALL.vertices[BALL.faces].mean(axis=1)[:, 2] > 0.5
    stroke = np.array([[[1, 0, 0], [0.9, 0.3, 0.3]]])
    keys = {"size": 3 * METRES, "angle": 20, "strokes": METRES * stroke.reshape(1, 6), "redraws": ["top"]}
    content = laid(bricks(), {"top": top}, patches={"rotation": 10, "blend": "max"}, **keys)
    source = content.source
    guides = Guides(strokes=stroke, redraws=[top])
    wanted = by_the_method(bricks(), guides, tile_size=3, rotation=30, blend="max", pin="strokes")
    assert content.synthesis.facts == wanted.facts
    assert np.array_equal(content.synthesis.direct().uv, wanted.direct().uv)
    values = source.filtered(0.01 * METRES).values(source.shape.locate(*POINTS))
    assert np.allclose(values[:, ALBEDO], wanted.texture.filtered(0.01).sample(*POINTS).albedo, atol=1e-4)


def test_holes_lights_and_the_views_of_the_layout_come_through():
    source = laid(neon_fence(), patches={"kind": "stochastic"}).source.filtered(0.002)
    sparse = source.sparse_values(source.shape.locate(*POINTS))
    assert source.sparse_maps == {"opacity", "emission"}
    assert sparse[:, OPACITY].mean() == pytest.approx(1 - 0.625**2, abs=0.05)
    assert sparse[:, EMISSION][:, 0].mean() == pytest.approx(0.375, abs=0.05)
    view = laid(neon_fence(), patches={"view": "patches"}).source
    wanted = by_the_method(neon_fence(), view="patches").texture.sample(*POINTS).albedo
    assert np.allclose(view.values(view.shape.locate(*POINTS))[:, ALBEDO], wanted, atol=1e-4)
    assert not view.sparse_maps


def test_missing_strokes_are_refused_before_any_work():
    with pytest.raises(InputError, match="no annotations"):
        laid(bricks(), patches={"pin": "strokes"})
