"""What a backend keeps between jobs, and what it shows during one."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from lichen.baking.atlas import unwrap
from lichen.base.look import Layer, Look
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.jobs.texture import delivery
from lichen.jobs.texture.job import texture_mesh
from lichen.looks.method import LookMethod
from lichen.methods import Target, load_method
from lichen.surface import cells
from lichen.surface.caching import Surfaces
from support import shapes


def unwrapped(mesh):
    return replace(mesh, uv=unwrap(mesh, 256))


def baked(mesh, surfaces=None, progress=None, watched=False, **options):
    chosen = ModelOptions(**{"model": "pebbles", "feature_scale": 6, "resolution": 256} | options)
    job = texture_mesh(Target(mesh), load_method(chosen), chosen, progress, surfaces=surfaces, watched=watched)
    return next(job).baked.maps


def test_another_material_repeats_no_work_on_the_mesh_and_comes_out_as_if_it_were_the_first(monkeypatch):
    mesh, surfaces = unwrapped(shapes.table()), Surfaces()
    fresh = baked(mesh, model="honeycomb")
    baked(mesh, surfaces)
    for owner, name in ((cells, "resample"), (delivery, "Texels")):
        monkeypatch.setattr(owner, name, lambda *_: pytest.fail("it was computed again"))
    again = baked(replace(mesh, vertices=mesh.vertices.copy()), surfaces, model="honeycomb")
    assert all(np.array_equal(fresh[name], again[name]) for name in fresh)


@pytest.mark.parametrize("change", ["vertices", "uv", "seed", "feature_scale", "resolution", "orientation"])
def test_nothing_that_is_kept_outlives_its_inputs(change):
    mesh, surfaces = unwrapped(shapes.table()), Surfaces()
    baked(mesh, surfaces)
    changes = {"vertices": mesh.vertices * (1, 1.2, 1), "uv": 1 - mesh.uv}
    mesh = replace(mesh, **{change: changes[change]}) if change in changes else mesh
    options = {} if change in changes else {change: 128 if change == "resolution" else 5}
    kept, fresh = baked(mesh, surfaces, **options), baked(mesh, **options)
    assert all(np.array_equal(fresh[name], kept[name]) for name in fresh)


def test_what_is_kept_stays_within_its_bound():
    meshes, room = [unwrapped(shapes.table(length)) for length in (1, 1.2, 1.4, 1.6)], 6_000_000
    baked(meshes[0])
    tracemalloc.start()
    try:
        surfaces = Surfaces()
        for mesh in meshes:
            baked(mesh, surfaces)
        before = tracemalloc.get_traced_memory()[0]
        surfaces.trim(room)
        after = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert room / 3 < after < room < before / 2


def test_a_watched_job_shows_a_sketch_and_then_its_result_in_the_uv_map():
    mesh, seen, unseen = unwrapped(shapes.table()), [], []
    final = baked(mesh, None, Progress(viewer=seen.append), True, resolution=1024)["albedo"]
    sketch, last = (each.image[..., :3] for each in seen)
    final = final.reshape(512, 2, 512, 2, 3).mean(axis=(1, 3))
    assert [each.mesh for each in seen] == [0, 0]
    assert np.abs(sketch.mean(axis=(0, 1)) - final.mean(axis=(0, 1))).max() < 12
    assert np.abs(last - final).mean() < 0.2 * np.abs(sketch - final).mean()
    baked(mesh, None, Progress(viewer=unseen.append), resolution=1024)
    assert unseen == []


def test_a_look_is_first_shown_in_the_flat_colours_of_its_solid_layers():
    layers = [Layer(material="oak", colour="#c03020"), Layer(material="furniture", mask="edges")]
    chosen, seen = ModelOptions(resolution=520, steps=2), []
    job = Target(unwrapped(shapes.table())), LookMethod(Look(layers), chosen), chosen, Progress(viewer=seen.append)
    list(texture_mesh(*job, watched=True))
    first, last = (each.image for each in seen if each.mesh == 0)
    assert (first == (0xC0, 0x30, 0x20, 255)).all()
    assert last[..., 0].std() > 3
