"""Store one of everything that users keep, in a new folder of tests/fixtures. Run it when a format gets a new version.

The .blend must come from the oldest Blender that is supported: put `.cache/bpy-4.2` on the PYTHONPATH.
"""

import argparse
import json
import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import bpy
import numpy as np
from PIL import Image

import addon
import lichen
from benchmarks import studio
from benchmarks.folders import ROOT
from lichen.base.look import Layer, Look, to_json
from lichen.compute import verdicts
from lichen.formats import read_coloured
from lichen.library.catalogue import find_model
from lichen.methods.diffusion.configuration import SIZES
from lichen.methods.field.configuration import DENOISERS

_WEDGE = """mtllib wedge.mtl
v 0 0 0
v 2 0 0
v 0 1 0
v 0 0 1
usemtl red
f 1 3 2
f 1 2 4
usemtl blue
f 1 4 3
f 2 3 4
"""


def _models(folder: Path) -> None:
    (meshes := folder / "meshes").mkdir()
    (meshes / "wedge.obj").write_text(_WEDGE)
    (meshes / "wedge.mtl").write_text("newmtl red\nKd 0.8 0.2 0.1\nnewmtl blue\nKd 0.1 0.2 0.8\n")
    shutil.copy(find_model("rust"), folder / "nca.safetensors")
    tiny = replace(SIZES["small"], width=8, layers=1, attention=8, heads=2, norm_groups=2, eigenpairs=16, points=100)
    with patch.dict(SIZES, small=replace(tiny, farthest=8)):
        lichen.train_diffusion(meshes, folder / "diffusion.safetensors", iterations=300, batch=1)
    with patch.dict(DENOISERS, small=replace(DENOISERS["small"], vectors=(8, 8), scalars=(8, 8), blocks=(1, 1, 1))):
        lichen.train_field(meshes / "wedge.obj", folder / "field.safetensors", iterations=300, cells=500, labels=True)

    (folder / "field.png").unlink()

    def stop(label: str, fraction: float) -> None:
        if label == "Training" and fraction > 0.5:
            raise lichen.Cancelled

    with suppress(lichen.Cancelled):
        ancestor = folder / "diffusion.safetensors"
        lichen.train_diffusion(meshes, folder / "half", iterations=6, batch=1, ancestor=ancestor, on_progress=stop)
    (folder / "half.checkpoint").rename(folder / "diffusion.stopped")
    means = {}
    with tempfile.TemporaryDirectory() as scratch:
        for method in ("nca", "diffusion", "field"):
            model, result = folder / f"{method}.safetensors", Path(scratch, "a.glb")
            options: dict[str, Any] = {"labels": method == "field", "from_zero": method == "nca"}
            lichen.generate(meshes / "wedge.obj", result, model=model, feature_scale=3, resolution=64, **options)
            faces = np.arange(4).repeat(500)
            colours = read_coloured(result)[1].at(faces, np.random.default_rng(0).dirichlet([1] * 3, len(faces)))
            means[method] = colours.reshape(4, -1, 3).mean(axis=1).astype(float).round(3).tolist()
        report = lichen.batch(meshes, scratch, feature_scale=8, resolution=64).json.read_text()
    (folder / "lichen-report.json").write_text(report.replace(json.dumps(str(folder))[1:-1], "/library"))
    (folder / "face-colours.json").write_text(json.dumps(means) + "\n")


def _scene(folder: Path) -> None:
    addon.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    scene.lichen.model, scene.lichen.feature_scale, scene.lichen.seed = "honeycomb", 8, 7
    scene.lichen_brush.resolution, scene.lichen_patches.tile_size, scene.lichen_learn.minutes = "512", 1.5, 3
    with tempfile.TemporaryDirectory() as scratch:
        Image.fromarray(np.random.default_rng(0).integers(0, 255, (32, 32, 3), np.uint8)).save(Path(scratch, "a.png"))
        for name in ("Baked", "Attributes", "Nodes", "Painted"):
            bpy.ops.mesh.primitive_cube_add() if name != "Painted" else bpy.ops.mesh.primitive_plane_add()
            bpy.context.object.name = name
            bpy.context.object.data.materials.append(bpy.data.materials.new(f"{name} before"))
            if name == "Nodes":
                bpy.ops.lichen.patch_synthesis(material=str(Path(scratch, "a.png")), output="NODES", tile_size=4)
            elif name == "Painted":
                bpy.ops.lichen.graft_stroke(model="crystal", stroke=[{"location": (0.5, 0.5, 0)}], radius=0.45)
                bpy.ops.lichen.live_finish(resolution=64)
            else:
                output = "BAKE" if name == "Baked" else "ATTRIBUTE"
                bpy.ops.lichen.generate(model="honeycomb", output=output, feature_scale=8, resolution=64, seed=7)
        bpy.ops.wm.save_as_mainfile(filepath=str(Path(scratch, "scene.blend")), compress=True)
        shutil.copy(Path(scratch, "scene.blend"), folder)


def _looks(folder: Path) -> None:
    """A cascade, a look's file that uses it, and a scene with a painted look on one of two slots."""
    shutil.copy(find_model("studs"), folder / "cascade.safetensors")
    layers = [
        Layer(material="./cascade.safetensors", on=["red"], colour="#20c040"),
        Layer(material="paint", mask="edges", amount=0.1),
    ]
    (folder / "look.json").write_text(to_json(Look(layers)))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_cube_add()
    for name in ("Frame", "Seat"):
        bpy.context.object.data.materials.append(bpy.data.materials.new(name))
    bpy.context.object.data.polygons[5].material_index, bpy.context.scene.lichen.resolution = 1, "512"
    bpy.ops.lichen.generate(material="steel", resolution=64)
    bpy.ops.lichen.add_layer(material="paint", on="Seat")
    bpy.ops.lichen.graft_stroke(model="denim", stroke=[{"location": (0, 0, 1)}], radius=0.6, strength=1)
    with tempfile.TemporaryDirectory() as scratch:
        bpy.ops.wm.save_as_mainfile(filepath=str(Path(scratch, "looks.blend")), compress=True)
        shutil.copy(Path(scratch, "looks.blend"), folder)


def _designed(folder: Path) -> None:
    """A scene with an automatic look on two objects, a look over a grown pattern, patches, and a grafted cascade."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.lichen.resolution, bpy.context.scene.lichen.feature_scale = "512", 8
    bpy.context.scene.lichen_brush.resolution = "512"

    def add_cube(name: str, x: float) -> Any:
        bpy.ops.mesh.primitive_cube_add(size=1, location=(x, 0, 0))
        bpy.context.object.name = name
        return bpy.context.object

    first = add_cube("Designed", 0)
    add_cube("Designed Too", 2)
    first.select_set(True)
    bpy.ops.lichen.generate(look="auto", resolution=64)
    add_cube("Weathered", 4)
    bpy.ops.lichen.generate(model="honeycomb", feature_scale=8, resolution=64)
    bpy.ops.lichen.add_layer(material="snow", mask="UP")
    add_cube("Patched", 6)
    bpy.ops.lichen.patch_synthesis(material="pool_tiles", tile_size=2, resolution=64)
    add_cube("Grafted", 8)
    bpy.ops.lichen.generate(model="honeycomb", feature_scale=8, resolution=64)
    bpy.ops.lichen.graft_stroke(model="denim", stroke=[{"location": (8, 0, 0.5)}], radius=0.45, strength=1)
    bpy.ops.lichen.live_finish(resolution=64)
    with tempfile.TemporaryDirectory() as scratch:
        bpy.ops.wm.save_as_mainfile(filepath=str(Path(scratch, "results.blend")), compress=True)
        shutil.copy(Path(scratch, "results.blend"), folder)


def _verdict(folder: Path) -> None:
    """The result of a GPU trial. Its figures are made up, as only its format matters."""
    with patch.dict(os.environ, LICHEN_CACHE=str(folder)):
        verdicts.remember("a card", "nca", verdicts.Verdict("a job", 2.0, 0.5, 3.0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="of the new folder")
    (new := ROOT / "tests" / "fixtures" / parser.parse_args().name).mkdir(parents=True)
    _models(new)
    _scene(new)
    _looks(new)
    _designed(new)
    _verdict(new)


if __name__ == "__main__":
    studio.run(main)
