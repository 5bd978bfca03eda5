"""What a GPU is asked to do, seen on stand-ins: the CPU's result, from few shapes, with no copy inside a loop."""

from dataclasses import replace

import numpy as np
import pytest

from lichen.base.options import ModelOptions
from lichen.compute import devices
from lichen.compute.progress import Progress
from lichen.jobs.texture import job
from lichen.methods import Target, load_method
from lichen.methods.nca import network
from lichen.methods.nca.automaton import load_automaton
from lichen.methods.nca.growth import grow
from lichen.methods.nca.perception import cell_graph
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from lichen.surface.swatch import make_swatch
from support import shapes
from support.devices import WITH_NUMBERS, Traffic
from support.methods import delivered

SMALL = {"model": "rust", "feature_scale": 10, "resolution": 64}


@pytest.fixture(autouse=True)
def _no_earlier_failure(monkeypatch):
    monkeypatch.setattr(devices, "FAILURES", devices.Failures())


def growing(side, seed=0, model="rust"):
    automaton, graph = load_automaton(model), cell_graph(make_swatch(side).cells, "tangent")
    with Traffic() as traffic:
        grow(automaton, graph, seed, "meta", Progress(traffic.mark), steps=12)
    return traffic


@pytest.mark.parametrize("model", ["rust", "lava"])
def test_growth_copies_nothing_between_its_first_step_and_its_last(model):
    traffic = growing(40, model=model)
    assert len(traffic.steps) == 11
    assert all(step and not {"up", "down"} & set(step) for step in traffic.steps)
    assert ("up" in traffic.events, traffic.events.count("down")) == (True, 1)


def test_growth_has_the_same_shapes_at_every_step_for_every_seed_and_for_a_similar_mesh():
    first, other = growing(36), growing(42, seed=1)
    assert first.steps[0] == first.steps[1] == other.steps[0]
    assert first.shapes == other.shapes


@pytest.mark.parametrize("model", ["rust", "lava"])
def test_growth_in_blocks_gives_what_the_kernel_does(model, monkeypatch):
    monkeypatch.setattr(network, "_BLOCK", 512)
    automaton, graph = replace(load_automaton(model), steps=12), cell_graph(make_swatch(40).cells, "tangent")
    speeds = np.linspace(0, 1, len(graph.starts) - 1, dtype=np.float32)
    there, here = (grow(automaton, graph, 3, device, speeds=speeds) for device in (WITH_NUMBERS, "cpu"))
    assert np.abs(there - here).max() < 1e-3 < here.std()


def test_the_decoders_weights_go_up_once_and_its_shapes_are_few():
    decoder = network.TorchDecoder(load_automaton("rust").decoder.layers, "meta")
    with Traffic():
        decoder.without_aliasing(0.5)(np.zeros((1500, 32), np.float32))
    with Traffic() as one:
        decoder.without_aliasing(0.5)(np.zeros((1100, 32), np.float32))
    with Traffic() as other:
        assert decoder.without_aliasing(0.5)(np.zeros((2000, 32), np.float32)).shape == (2000, 8)
    assert (one.events.count("up"), one.events.count("down"), one.events) == (1, 1, other.events)


@pytest.fixture
def on_the_stand_in(monkeypatch):
    monkeypatch.setattr(job, "choose_device", lambda device, *_: WITH_NUMBERS if device == "auto" else device)


def albedo(result):
    return result.baked.maps["albedo"].astype(float)


@pytest.mark.usefixtures("on_the_stand_in")
def test_a_bake_decodes_on_the_device_and_gives_the_cpus_maps(monkeypatch):
    decode, rows = network._decode, []
    monkeypatch.setattr(network, "_decode", lambda layers, inputs: rows.append(len(inputs)) or decode(layers, inputs))
    here = delivered(shapes.box(), device="cpu", **SMALL)
    assert not rows
    there = delivered(shapes.box(), **SMALL)
    assert (there.device, there.warnings, sum(rows) > 64**2 / 4) == (WITH_NUMBERS, here.warnings, True)
    assert np.abs(albedo(there) - albedo(here)).max() <= 1


@pytest.mark.usefixtures("on_the_stand_in")
@pytest.mark.parametrize("broken", ["_upload", "_decode"], ids=["growing", "baking"])
def test_any_failure_falls_back_with_one_warning(monkeypatch, broken):
    tries = []

    def fail(*_):
        tries.append(1)
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nFor debugging...")

    monkeypatch.setattr(network, broken, fail)
    first, second, here = (delivered(shapes.box(), device=device, **SMALL) for device in ("auto", "auto", "cpu"))
    (warning,) = set(first.warnings) - set(here.warnings)
    assert "the CPU took over: this build of torch has no code for the card" in warning
    assert (second.warnings, second.device, len(tries)) == (here.warnings, "cpu", 1)
    assert np.abs(albedo(first) - albedo(here)).max() <= 1


@pytest.mark.parametrize(("model", "options"), [("furniture", {}), ("worn_paint", {"feature_scale": 8})])
def test_denoising_copies_nothing_after_its_first_step(model, options):
    target, cache = Target(shapes.box()), SurfaceCache(clean(shapes.box()))
    sampler = load_method(ModelOptions(model=model, steps=4, **options)).prepare(target, cache, 6.0, Progress())
    with Traffic() as traffic:
        sampler(0, "meta", Progress(lambda _, done: 0 < done <= 1 and traffic.mark()))
    steps = traffic.steps[:3]
    assert [set(step) & {"up", "down"} for step in steps] == [set()] * 3
    assert steps[0] == steps[1] != []
