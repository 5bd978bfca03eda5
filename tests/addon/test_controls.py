"""The artist's own motion fields, the orientation, and drawing patches again."""

import bpy
import numpy as np
import pytest

from addon.cli.command import _parser
from addon.scene import annotations
from addon.ui.status import STATUS
from lichen.base import options
from lichen.base.schema import Front, table
from support.materials import from_height, noise, save_set
from support.scenes import add, colours_at, generate, images, pixels

GRID = [(x, y, 0) for x in np.linspace(-0.9, 0.9, 40) for y in np.linspace(-0.9, 0.9, 40)]


def ridges(obj):
    """How much more the height changes along x than along y."""
    here, right, up = (colours_at(obj, np.add(GRID, step), "height")[:, 0] for step in (0, (0.02, 0, 0), (0, 0.02, 0)))
    return np.abs(right - here).mean() / np.abs(up - here).mean()


def test_the_grain_follows_the_orientation_a_vector_attribute_and_strokes(monkeypatch):
    plane, bark = add("plane"), {"model": "oak_bark", "feature_scale": 8}
    generate(**bark)
    assert ridges(plane) > 1.6
    plane.data.attributes.new("Wind", "FLOAT_VECTOR", "FACE").data[0].vector = (1, 0, 0)
    monkeypatch.setattr(annotations, "stroke_segments", lambda _: np.array([[[-1.0, 0, 0], [1, 0, 0]]]))
    for turned in ({"orientation": 90}, {"flow": "ATTRIBUTE", "flow_attribute": "Wind"}, {"flow": "STROKES"}):
        generate(**bark, **turned)
        assert ridges(plane) < 0.62
    with pytest.raises(RuntimeError, match="no vector attribute called 'Rain'"):
        generate(flow="ATTRIBUTE", flow_attribute="Rain")


def test_a_painting_outlives_the_strokes_and_the_attribute_that_it_flowed_along(monkeypatch, tmp_path):
    def reopen():
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
        return bpy.context.object

    add("plane")
    bpy.context.scene.lichen_brush.resolution = "512"
    with monkeypatch.context() as patch:
        patch.setattr(annotations, "stroke_segments", lambda _: np.array([[[-1.0, 0, 0], [1, 0, 0]]]))
        generate(model="oak_bark", feature_scale=8, flow="STROKES")
        bpy.ops.lichen.live(action="START")
    plane = reopen()
    bpy.ops.lichen.live_adjust(feature_scale=7.5)
    assert ridges(plane) < 0.62
    plane.data.attributes.new("Wind", "FLOAT_VECTOR", "FACE").data[0].vector = (0, 1, 0)
    bpy.ops.lichen.live_adjust(flow="ATTRIBUTE", flow_attribute="Wind")
    assert ridges(plane) > 1.6
    plane.data.attributes.remove(plane.data.attributes["Wind"])
    reopen()
    bpy.ops.lichen.live(action="STEP")
    assert "It flows down instead" in STATUS.warnings[0]


def test_redrawing_changes_the_patches_under_the_selection_each_time_and_no_others(tmp_path):
    def redraw(chosen):
        for polygon in grid.data.polygons:
            polygon.select = chosen(polygon.center.x)
        before = colours_at(grid, GRID)
        bpy.ops.lichen.redraw_patches()
        changes = np.abs(colours_at(grid, GRID) - before).mean(axis=1).reshape(40, 40)
        return changes[:6].mean(), changes[-6:].mean()

    grid, folder = add("grid"), str(save_set(tmp_path / "stone", from_height(noise(sigma=4))))
    with pytest.raises(RuntimeError, match="Click Synthesize Patches first"):
        bpy.ops.lichen.redraw_patches()
    bpy.ops.lichen.patch_synthesis(material=folder, resolution=128, seed=4, kind="CELLULAR")
    for _ in range(2):
        left, right = redraw(lambda x: x < -0.6)
        assert left > 0.02
        assert right == 0
    left, right = redraw(lambda x: x > 0.6)
    assert left == 0
    assert right > 0.02
    grid.data.vertices[0].co.z, before = 1, pixels(images(grid)["albedo"])
    with pytest.raises(RuntimeError, match="has changed since its patches were laid"):
        bpy.ops.lichen.redraw_patches()
    assert np.array_equal(pixels(images(grid)["albedo"]), before)


def test_the_batch_has_every_option_of_the_operators_that_suits_a_batch():
    flags = {action.dest for action in _parser()._actions}
    for operator, group in (("generate", options.ModelSceneOptions), ("patch_synthesis", options.PatchSceneOptions)):
        properties = set(getattr(bpy.ops.lichen, operator).get_rna_type().properties.keys())
        assert set(table(group, Front.OPERATOR)) <= properties
        assert properties - flags <= {"rna_type", "variations", "faces", "source_material", "udim"}
