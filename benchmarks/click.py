"""From the operator's call to the finished material on Suzanne, at the default settings."""

import itertools
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence

import bpy
import numpy as np

from addon.backend.client import BACKEND
from addon.backend.compiling import COMPILER
from addon.ui import preferences
from addon.ui.overlay import OVERLAY
from benchmarks import studio
from benchmarks.measuring import Row, peak_memory, seconds
from benchmarks.yardstick import measure as measure_yardstick

# An automaton alone, one with a decoder, and a cascade.
_MATERIALS = ("honeycomb", "oak_bark", "oak")
_ROUNDS = 5


class _Pace:
    """A machine's pace drifts by more than the targets' margins, so B is measured before and after each few clicks."""

    def __init__(self) -> None:
        self._last, self._nudges = measure_yardstick(1), itertools.count(1)

    def new_mesh(self) -> None:
        studio.scene_with("suzanne").data.vertices[0].co.x += 1e-3 * next(self._nudges)

    def rows(
        self, names: Sequence[tuple[str, float | None]], clicks: Callable[[], Sequence[float]], rounds: int = 1
    ) -> list[Row]:
        """names: with their targets, of the seconds that `clicks` gives. Each round begins with a new mesh."""
        times, paces = [], []
        for _ in range(rounds):
            self.new_mesh()
            times.append(clicks())
            before, self._last = self._last, measure_yardstick(1)
            paces.append([(before + self._last) / 2])
        medians = np.median(times, axis=0), np.median(np.array(times) / paces, axis=0)
        return [
            Row(name, f"{taken:.2f} s", ratio, "B", at_most)
            for (name, at_most), taken, ratio in zip(names, *medians, strict=True)
        ]


def measure(_yardstick: float) -> Iterator[Row]:
    def in_turn() -> list[float]:
        return [*_click(), *(_click(model=model)[0] for model in _MATERIALS)]

    def never_used() -> list[float]:
        _click()
        return [taken for model in _MATERIALS for taken in _click(model=model)]

    pace, picture = _Pace(), ("Its first picture", 0.3)
    with studio.quiet(), tempfile.TemporaryDirectory() as folder:
        first = "The first click ever, made at once"
        rows = pace.rows([(f"{first}, with the automatic look", None)], lambda: [_first_ever(folder, look="auto")])
        rows += pace.rows([(first, 6)], lambda: [_first_ever(folder)], 3)
        rows += pace.rows([("Compiling every kernel, after that", None)], lambda: [_compiling_the_rest(folder)])
        BACKEND.stop()
        rows += pace.rows([("The first click after starting Blender", None)], lambda: _click()[:1])
        unused = [each for model in _MATERIALS for each in ((f"{model}, never used before", None), picture)]
        rows += pace.rows(unused, never_used)
        others = [(f"Another material on the same mesh: {model}", 0.6) for model in _MATERIALS]
        rows += pace.rows([("A click on a new mesh", 1), picture, *others], in_turn, _ROUNDS)
        pace.new_mesh()
        _click(look="auto")
        rows += pace.rows([("The automatic look on a new mesh", None), picture], lambda: _click(look="auto"), 3)
        with peak_memory() as peak:
            for _ in range(3):
                pace.new_mesh()
                _click()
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


def _install(folder: str) -> None:
    """No kernel and no sheet, and the second backend has just been started."""
    BACKEND.stop()
    COMPILER.stop()
    os.environ["NUMBA_CACHE_DIR"] = os.environ["LICHEN_CACHE"] = tempfile.mkdtemp(dir=folder)
    for marker in preferences.launch().folder.glob("compiling-*"):
        marker.unlink()
    COMPILER.allowed = True
    COMPILER.start_if_new(preferences.launch())


def _first_ever(folder: str, **choice: str) -> float:
    _install(folder)
    taken = _click(**choice)[0]
    COMPILER.stop()  # or it would slow B
    return taken


def _compiling_the_rest(folder: str) -> float:
    _install(folder)
    _click()
    began = time.perf_counter()
    while COMPILER.look():
        time.sleep(0.1)
    return time.perf_counter() - began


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
