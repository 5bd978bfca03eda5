"""From the operator's call to the finished material on Suzanne, at the default settings."""

import os
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import bpy

from addon.backend.client import BACKEND
from addon.backend.compiling import COMPILER
from addon.ui import preferences
from addon.ui.overlay import OVERLAY
from benchmarks import studio
from benchmarks.measuring import Row, peak_memory, seconds

# An automaton alone, one with a decoder, and a cascade.
_MATERIALS = ("honeycomb", "oak_bark", "oak")


def measure(yardstick: float) -> Iterator[Row]:
    def row(what: str, taken: float, at_most: float | None = None) -> Row:
        return Row(what, f"{taken:.2f} s", taken / yardstick, "B", at_most)

    def on_a_new_mesh(**choice: str) -> list[float]:
        def once() -> tuple[float, float]:
            suzanne.data.vertices[0].co.x += 1e-3
            return _click(**choice)

        return [statistics.median(each) for each in zip(*(once() for _ in range(3)), strict=True)]

    studio.empty_scene()
    suzanne, rows = studio.suzanne(), []
    with studio.quiet(), tempfile.TemporaryDirectory() as folder:
        rows.append(
            row(
                "The first click ever, made at once, with the automatic look",
                _first_ever(Path(folder, "a"), look="auto"),
            )
        )
        rows.append(row("The first click ever, made at once", _first_ever(Path(folder, "b")), 6))
        rows.append(row("Compiling every kernel, after that", seconds(_finish_compiling)))
        BACKEND.stop()
        rows.append(row("The first click after starting Blender", _click()[0]))
        whole, picture = on_a_new_mesh()
        cells = suzanne.active_material["lichen_generated"]["cells"]
        rows += [
            row(f"A click on a new mesh, {cells // 1000}k cells", whole, 1),
            row("Its first picture", picture, 0.3),
        ]
        for model in _MATERIALS:
            whole, picture = _click(model=model)
            rows += [row(f"{model}, never used before", whole), row("Its first picture", picture, 0.3)]
        times = [[_click(model=model)[0] for model in _MATERIALS] for _ in range(3)]
        for model, own in zip(_MATERIALS, zip(*times, strict=True), strict=True):
            rows.append(row(f"Another material on the same mesh: {model}", statistics.median(own), 0.6))
        _click(look="auto")
        whole, picture = on_a_new_mesh(look="auto")
        rows += [row("The automatic look on a new mesh", whole), row("Its first picture", picture)]
        with peak_memory() as peak:
            on_a_new_mesh()
        BACKEND.stop()
    yield from rows
    yield Row("Peak memory after all those, Blender and backend together", "", peak.gigabytes, "GB", at_most=1.5)


def _click(**choice: str) -> tuple[float, float]:
    """As from the panel: the seconds until it ends, and until the first preview has reached Blender."""
    pictured, done = [], threading.Event()

    def watch() -> None:
        while not done.wait(0.01) and not OVERLAY.has_picture:
            pass
        pictured.append(time.perf_counter())

    watcher, OVERLAY.watched, began = threading.Thread(target=watch), True, time.perf_counter()
    watcher.start()
    try:
        taken = seconds(lambda: bpy.ops.lichen.generate(**choice))
    finally:
        done.set()
        watcher.join()
        OVERLAY.clear()
    return taken, pictured[0] - began


def _first_ever(folder: Path, **choice: str) -> float:
    """With no kernel and no sheet, and the second backend started in the same moment, as by an install."""
    BACKEND.stop()
    COMPILER.stop()
    os.environ["NUMBA_CACHE_DIR"] = os.environ["LICHEN_CACHE"] = str(folder)
    for marker in preferences.launch().folder.glob("compiling-*"):
        marker.unlink()
    COMPILER.allowed = True
    COMPILER.start_if_new(preferences.launch())
    return _click(**choice)[0]


def _finish_compiling() -> None:
    while COMPILER.look():
        time.sleep(0.1)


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
