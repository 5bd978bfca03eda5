"""Each method on a tiny mesh, which compiles or loads its kernels and shows that they work."""

from dataclasses import replace

import numpy as np

from lichen.baking.atlas import unwrap
from lichen.base.errors import LichenError
from lichen.base.look import Layer, Look
from lichen.base.messages import ModelContent
from lichen.base.methods import METHODS
from lichen.base.options import ModelOptions, PatchOptions
from lichen.base.paint_messages import Dab
from lichen.compute.devices import torch_version
from lichen.compute.progress import Progress
from lichen.design.method import AutoMethod
from lichen.jobs.paint.live_look import LiveLook
from lichen.jobs.texture.job import texture_mesh
from lichen.library.catalogue import find_model
from lichen.looks.method import LookMethod
from lichen.materials.texture_set import TextureSet
from lichen.methods import Target, load_method
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh

TRIALS = (*METHODS, "brush", "look")


def run_trial(name: str, progress: Progress) -> str:
    """Says what it did."""
    corners = np.vstack([np.zeros(3), np.eye(3)])
    mesh = Mesh.from_triangles(corners, np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]))
    if name == "brush":
        return _brush(mesh, progress)
    if name == "look":
        layers = [Layer(material="oak"), *(Layer(material="dust", mask=mask) for mask in ("edges", "crevices", "up"))]
        chosen = ModelOptions(resolution=64)
        (result,) = texture_mesh(Target(mesh), LookMethod(Look(layers), chosen), chosen, progress)
        auto = AutoMethod(replace(chosen, device="cpu"), sees=False)
        auto.draw(auto.plan(Target(mesh), SurfaceCache(clean(mesh)), progress), 0, "cpu", progress)
        return f"designed a look, laid {result.facts['layers']} layers"
    preset = METHODS[name].preset
    needs_torch = "torch" in METHODS[name].packages
    if needs_torch and torch_version() is None:
        return f"skipped {name}, which needs torch"
    options: ModelOptions | PatchOptions = PatchOptions(tile_size=1, resolution=128, feature_angle=180)
    if preset is not None:
        device = "auto" if needs_torch else "cpu"
        options = ModelOptions(model=preset, feature_scale=8, resolution=128, steps=2, device=device)
    noise = np.random.default_rng(0).integers(256, size=(16, 16, 3), dtype=np.uint8)
    method = load_method(options, TextureSet("Trial", noise, noise))
    (result,) = texture_mesh(Target(mesh), method, options, progress)
    # Two steps of denoising may rightly give one colour.
    if result.baked is None or (
        name not in ("diffusion", "field") and result.baked.maps["albedo"].std(axis=(0, 1)).max() < 1
    ):
        raise LichenError("a trial texture came out flat.")
    size = "cells" if "cells" in result.facts else "patches"
    return f"{'grew' if name == 'nca' else 'placed'} {result.facts[size]:,} {size}" + (
        f" with {preset}" if preset else ""
    )


def _brush(mesh: Mesh, progress: Progress) -> str:
    cache = SurfaceCache(clean(mesh))
    method = LookMethod(Look([Layer(material="pebbles", feature_scale=8)]), ModelOptions(device="cpu"))
    prepared = method.on(Target(replace(mesh, uv=unwrap(mesh, 64))), cache, cache.surface.area)
    model = ModelContent("pebbles", np.frombuffer(find_model("pebbles").read_bytes(), np.uint8))
    look = LiveLook(prepared, cache, 0, 0, [model] * 2, 64, progress)
    look.texels()
    look.dab(Dab("graft", 1, 0, (0.3, 0.3, 0), (0, 0, 0), 0.2, 1, "smooth"))
    look.catch_up()
    return f"painted {len(look.texels()[1]['albedo'])} texels"
