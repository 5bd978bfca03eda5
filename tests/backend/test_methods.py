"""What holds for every method, through their one interface, and for every option, in every front end."""

import inspect
import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import lichen
from lichen.base import options
from lichen.base.methods import METHODS, Registration
from lichen.base.schema import Front, option, table
from lichen.cli.parser import make_parser
from lichen.compute.progress import Progress
from lichen.library.model_file import ModelFile, write_model
from lichen.methods import Subsurface, Synthesis, Target, load_method
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from support import shapes
from support.materials import from_height, noise


@pytest.mark.parametrize("name", METHODS)
def test_a_region_gets_what_it_would_get_alone_and_each_seed_its_own(name):
    preset = METHODS[name].preset
    chosen = options.ModelOptions(model=preset, feature_scale=8, steps=3) if preset else options.PatchOptions()
    method, box = load_method(chosen, from_height(noise())), shapes.box()
    whole, region = Target(shapes.joined(shapes.box(at=(5, 0, 0)), box)), np.arange(24) >= 12
    method.check(whole)
    alone = method.prepare(Target(box), SurfaceCache(clean(box)), 6.0, Progress())
    part = Subsurface.of(whole, SurfaceCache(clean(whole.mesh)), region)
    within = method.prepare(part.target, part.cache, 6.0, Progress())
    triangles, weights, _ = shapes.points_on(box, 500)
    expected = alone(1, "cpu", Progress()).texture.sample(triangles, weights).albedo
    same, other = (
        part.on_whole(within(seed, "cpu", Progress()).texture).sample(triangles + 12, weights).albedo for seed in (1, 2)
    )
    assert same == pytest.approx(expected, abs=1e-5)
    assert np.abs(other - expected).mean() > 0.005


def test_a_method_needs_only_its_module_and_its_line(monkeypatch, tmp_path):
    class PositionMethod:
        name, device = "position", "cpu"

        def __init__(self, model, options): ...

        def check(self, target): ...

        def prepare(self, target, cache, area, progress):
            return lambda seed, device, progress: Synthesis(shapes.PositionTexture(target.mesh), {"cells": 7})

    monkeypatch.setitem(sys.modules, "lichen.methods.position.method", SimpleNamespace(PositionMethod=PositionMethod))
    monkeypatch.setitem(METHODS, "position", Registration("PositionMethod", preset="position"))
    write_model(tmp_path / "m.safetensors", ModelFile("position", {}, {}))
    (tmp_path / "a.obj").write_text(shapes.as_obj(shapes.box()))
    assert (
        lichen.generate(tmp_path / "a.obj", tmp_path / "a.glb", model=tmp_path / "m.safetensors", resolution=32).cells
        == 7
    )


def test_one_declaration_gives_an_option_its_flag_its_default_and_its_check(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class WithGloss(options.ModelFileOptions):
        gloss_level: float = option(0.5, "How it shines", range=(0, 1))

    monkeypatch.setattr(options, "ModelFileOptions", WithGloss)
    for command in ("generate", "batch"):
        assert make_parser().parse_args([command, "a", "-o", "b", "--gloss-level", "0.25"]).gloss_level == 0.25
    assert options.for_batch({}, Front.BATCH).gloss_level == 0.5
    with pytest.raises(lichen.InputError, match="gloss level must be between 0 and 1, not 2"):
        options.for_batch({"gloss_level": 2}, Front.BATCH)


@pytest.mark.parametrize(
    ("function", "group"), [("generate", options.ModelFileOptions), ("patches", options.PatchFileOptions)]
)
def test_a_function_takes_every_keyword_of_its_signature_and_no_other(function, group, tmp_path):
    call = getattr(lichen, function)
    parameters = inspect.signature(call).parameters
    defaults = {name: parameters[name].default for name in table(group, Front.COMMAND) if name != "material"}
    extra = {"material": tmp_path / "absent.png"} if function == "patches" else {}
    with pytest.raises(lichen.InputError, match="does not exist"):
        call(tmp_path / "absent.obj", tmp_path / "a.glb", **defaults, **extra)
    with pytest.raises(TypeError, match="colour_depth"):
        call(tmp_path / "absent.obj", tmp_path / "a.glb", colour_depth=3, **extra)


def test_a_choice_that_needs_blender_is_refused_elsewhere(tmp_path):
    with pytest.raises(lichen.InputError, match=r"one of down, up, swirl, spiral, outward, inward, not 'strokes'"):
        lichen.generate(tmp_path / "a.obj", tmp_path / "a.glb", flow="strokes")
