"""Each method on a tiny mesh, which compiles or loads its kernels and shows that they work."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lichen.baking.atlas import unwrap
from lichen.base.errors import LichenError
from lichen.compute.devices import torch_version
from lichen.compute.progress import Progress
from lichen.jobs.paint.painting import Painting, PaintSettings
from lichen.jobs.texture.delivery import Delivered
from lichen.jobs.texture.job import load_automaton, texture_meshes
from lichen.jobs.texture.patching import PatchJob, patch_meshes
from lichen.jobs.texture.settings import Settings
from lichen.materials.texture_set import TextureSet
from lichen.methods.nca.brush import Dab
from lichen.surface.mesh import Mesh


def _tetrahedron() -> Mesh:
    corners = np.vstack([np.zeros(3), np.eye(3)])
    return Mesh.from_triangles(corners, np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]))


def _check(result: Delivered) -> None:
    if result.baked is None or result.baked.maps["albedo"].std(axis=(0, 1)).max() < 1:
        raise LichenError("a trial texture came out flat.")


def _nca(progress: Progress) -> str:
    (result,) = texture_meshes([_tetrahedron()], Settings(feature_scale=8, resolution=128, device="cpu"), progress)
    _check(result)
    return f"grew {result.cells:,} cells"


def _patches(progress: Progress) -> str:
    noise = np.random.default_rng(0).integers(256, size=(16, 16, 3), dtype=np.uint8)
    job = PatchJob(tile_size=1, resolution=128, feature_angle=180)
    (result,) = patch_meshes([_tetrahedron()], TextureSet("Trial", noise, noise), job, progress)
    _check(result)
    return f"laid {result.patches} patches"


def _brush(progress: Progress) -> str:
    mesh, automaton = _tetrahedron(), load_automaton("pebbles")
    settings = PaintSettings(feature_scale=8, resolution=64)
    painting = Painting(replace(mesh, uv=unwrap(mesh, 64)), [automaton] * 2, settings, None, progress)
    painting.texels()
    painting.dab(Dab("graft", 1, 0, np.array([0.3, 0.3, 0]), np.zeros(3), 0.2, 1, "smooth"))
    return f"painted {len(painting.texels()[0])} texels"


def _denoising(model: str, progress: Progress) -> str:
    if torch_version() is None:
        return f"skipped {model}, which needs torch"
    settings = Settings(model=model, feature_scale=8, resolution=64, steps=2)
    (result,) = texture_meshes([_tetrahedron()], settings, progress)
    return f"denoised {result.cells} points with {model}"


TRIALS: dict[str, Callable[[Progress], str]] = {"nca": _nca, "brush": _brush, "patches": _patches}
TRIALS |= {"diffusion": partial(_denoising, "furniture"), "field": partial(_denoising, "worn_paint")}
