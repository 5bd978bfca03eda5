"""Write the list of kernels that are compiled after an install, by using each tool in a backend of its own."""

import json
import os
import tempfile
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from PIL import Image

from addon.backend.client import BACKEND, Step, finish
from addon.bundle import messages
from addon.painting.brush import BRUSH
from addon.ui import preferences
from addon.ui.overlay import OVERLAY
from benchmarks import studio
from lichen.base.towers import FOLDER_VARIABLE
from lichen.compute.progress import Progress
from lichen.jobs.compiling import LIST
from lichen.vision.store import download_tower

_SIDE = 520  # the least that gets previews is 513


def _look(_: Path) -> None:
    _monkey()
    bpy.ops.lichen.generate(look="auto", resolution=_SIDE)
    for wishes in ({"prompt": "red paint, rusty"}, {"object": "fish"}):
        bpy.ops.lichen.generate(look="auto", resolution=64, **wishes)


def _layers(_: Path) -> None:
    _monkey()
    bpy.ops.lichen.generate(material="pebbles", resolution=64)
    for mask in ("EDGES", "CREVICES", "UP", "GROUND"):
        bpy.ops.lichen.add_layer(material="dust", mask=mask)
    _stroke()
    bpy.ops.mesh.primitive_cube_add()  # its edges get seams
    bpy.ops.lichen.generate(look="black_leather", resolution=256)


def _sculpt(_: Path) -> None:
    _monkey()
    bpy.context.object.modifiers.new("Multires", "MULTIRES")
    bpy.ops.object.multires_subdivide(modifier="Multires")
    bpy.context.object.modifiers["Multires"].levels = 0
    bpy.ops.lichen.generate(look="painted_steel", resolution=64)


def _nca(_: Path) -> None:
    _monkey()
    for model in ("pebbles", "lava"):
        bpy.ops.lichen.generate(model=model, feature_scale=5, resolution=_SIDE)
    bpy.ops.lichen.generate(model="pebbles", feature_scale=5, output="ATTRIBUTE", from_zero=True)


def _wire(_: Path) -> None:
    studio.empty_scene()
    bpy.ops.mesh.primitive_torus_add(minor_radius=0.01, generate_uvs=False)
    bpy.ops.lichen.generate(model="pebbles", feature_scale=5, resolution=64)


def _cascade(_: Path) -> None:
    _monkey()
    bpy.ops.lichen.generate(model="oak", feature_scale=5, resolution=_SIDE)


def _brush(_: Path) -> None:
    _monkey()
    bpy.context.scene.lichen.feature_scale, bpy.context.scene.lichen_brush.resolution = 5, "512"
    bpy.ops.lichen.generate(model="pebbles", feature_scale=5, resolution=_SIDE)
    finish(BRUSH.open(bpy.context.object, finish(BRUSH.grown_layers(bpy.context.object))[0], 512))  # with live pictures
    for model in ("moss", "oak"):
        _stroke(model=model)
    _stroke(mode="COMB")
    bpy.ops.lichen.live_finish()


def _patches(folder: Path) -> None:
    _monkey()
    for kind in ("color", "normal", "height"):
        noise = np.random.default_rng(0).integers(100, 160, size=(64, 64, 3), dtype=np.uint8)
        Image.fromarray(noise | np.array([0, 0, 224 * (kind == "normal")], np.uint8)).save(folder / f"set_{kind}.png")
    for output in ("BAKE", "NODES"):
        bpy.ops.lichen.patch_synthesis(material=str(folder), tile_size=1.5, resolution=_SIDE, output=output)


def _diffusion(folder: Path) -> None:
    _monkey()
    bpy.ops.lichen.generate(model="furniture", steps=2, resolution=_SIDE)
    bpy.ops.lichen.export_textures(directory=str(folder / "maps"))


def _field(_: Path) -> None:
    _monkey()
    for resolution in (64, 512):  # where a cell has many texels, they are read from a table
        bpy.ops.lichen.generate(model="worn_paint", feature_scale=4, steps=2, resolution=resolution)


TOOLS: dict[str, Callable[[Path], None]] = {
    "look": _look,
    "nca": _nca,
    "cascade": _cascade,
    "layers": _layers,
    "brush": _brush,
    "sculpt": _sculpt,
    "wire": _wire,
    "patches": _patches,
    "diffusion": _diffusion,
    "field": _field,
}


def _monkey() -> None:
    studio.empty_scene()
    bpy.ops.mesh.primitive_monkey_add()
    bpy.context.object.data.uv_layers.remove(bpy.context.object.data.uv_layers[0])


def _stroke(**options: str) -> None:
    points = [{"name": "", "location": (x, -0.7, 0.3), "pressure": 1} for x in (-0.3, 0, 0.3)]
    bpy.ops.lichen.graft_stroke(stroke=points, radius=0.3, **options)


def use(tool: str) -> list[str]:
    """As from the panel. Returns the kernels that the backend has called since it started."""

    def ask() -> Generator[Step, Any, list[str]]:
        return (yield BACKEND.request(preferences.launch(), messages.ListKernels()), 0, 1).signatures

    with tempfile.TemporaryDirectory() as folder, studio.quiet():
        OVERLAY.watched = True
        try:
            TOOLS[tool](Path(folder))
        finally:
            OVERLAY.clear()
    return finish(ask())


def main() -> None:
    os.environ[FOLDER_VARIABLE] = str(download_tower("image", Progress()).parent)
    used = {}
    for tool in [*TOOLS] * 2:  # while they compile, a kernel that another calls is not seen
        with tempfile.TemporaryDirectory() as cache:  # so that sheets and spectra are computed
            os.environ["LICHEN_CACHE"] = cache
            used[tool] = use(tool)
            BACKEND.stop()
    kernels = sorted({each for own in used.values() for each in own})
    tools = ",\n".join(f'  "{tool}": {[kernels.index(each) for each in own]}' for tool, own in used.items())
    LIST.write_text(f'{{"tools": {{\n{tools}\n}},\n"kernels": {json.dumps(kernels, indent=2)}}}\n', encoding="utf-8")


if __name__ == "__main__":
    studio.run(main)
