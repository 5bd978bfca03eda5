"""From the operator's call to the finished material on Suzanne, at the default settings."""

import os
import tempfile
from collections.abc import Iterator

import bpy

from addon.backend.client import BACKEND
from benchmarks import studio
from benchmarks.measuring import Row, median_seconds, peak_memory, seconds


def measure(yardstick: float) -> Iterator[Row]:
    studio.empty_scene()
    suzanne = studio.suzanne()
    with tempfile.TemporaryDirectory() as kernels, studio.quiet():
        os.environ["NUMBA_CACHE_DIR"] = kernels
        first = seconds(bpy.ops.lichen.generate)
        BACKEND.stop()
        cold = seconds(bpy.ops.lichen.generate)
        warm = median_seconds(bpy.ops.lichen.generate)
        with peak_memory() as peak:
            bpy.ops.lichen.generate()
        BACKEND.stop()
    cells = suzanne.active_material["lichen_generated"]["cells"]
    yield Row(f"Click on Suzanne, {cells // 1000}k cells, warm", f"{warm:.1f} s", warm / yardstick, "B", at_most=3)
    yield Row("Its peak memory, Blender and backend together", "", peak.gigabytes, "GB", at_most=1.5)
    yield Row("The first click after starting Blender", f"{cold:.1f} s", cold / yardstick, "B")
    yield Row("The first click ever, which compiles the kernels", f"{first:.1f} s", first / yardstick, "B")


def measure_furniture(yardstick: float) -> Iterator[Row]:
    return _on_a_sofa("furniture", yardstick, 5, 2)


def measure_field(yardstick: float) -> Iterator[Row]:
    return _on_a_sofa("worn_paint", yardstick, 15, 4)


def _on_a_sofa(model: str, yardstick: float, yardsticks: float, gigabytes: float) -> Iterator[Row]:
    sofa = studio.scene_with("sofa_03")

    def click() -> None:
        sofa.scale.x *= 1.001  # so that nothing about it is in the cache
        bpy.ops.lichen.generate(model=model)

    with studio.quiet():
        bpy.ops.lichen.generate(model=model, steps=1, resolution=64)
        BACKEND.stop()
        cold = seconds(click)
        with peak_memory() as peak:
            warm = seconds(click)
        BACKEND.stop()
    yield Row(f"Click on a sofa with {model}, warm", f"{warm:.1f} s", warm / yardstick, "B", at_most=yardsticks)
    yield Row("Its peak memory, Blender and backend together", "", peak.gigabytes, "GB", at_most=gigabytes)
    yield Row("The first click after starting Blender", f"{cold:.1f} s", cold / yardstick, "B")
