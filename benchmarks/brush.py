"""From a dab to new pixels in Blender's image, at 2048 px."""

import time
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
import psutil

from addon.backend.client import BACKEND, finish
from addon.bundle import paint_messages
from addon.looks import paintings
from addon.painting import targets
from addon.painting.brush import BRUSH
from addon.painting.stroke import Stroke
from benchmarks import studio
from benchmarks.measuring import Row, seconds

_DABS_A_STROKE = 20


def measure(yardstick: float) -> Iterator[Row]:
    times, memory = _paint(250_000, 0.05, 2000)
    for what, share, limit in (("median", 0.5, 120), ("95th percentile", 0.95, 35)):
        taken = float(np.quantile(times, share))
        yield Row(f"A dab at 250k cells, {what}", f"{1000 * taken:.1f} ms", yardstick / taken, "to a B", at_least=limit)
    half = len(memory) // 2
    yield Row(
        "Memory after 2,000 dabs, over 1,000",
        f"{memory[half]:.2f} and {memory[-1]:.2f} GB",
        memory[-1] / memory[half],
        "×",
        1.05,
    )
    for what, cells, radius in (("twice as wide", 250_000, 0.1), ("of as many cells, on 1M", 1_000_000, 0.025)):
        taken = float(np.median(_paint(cells, radius, 100)[0]))
        yield Row(f"A dab {what}, median", f"{1000 * taken:.1f} ms", taken / float(np.median(times)), "×")
    BACKEND.stop()
    first = float(np.median([_first_stroke(1 + 0.01 * turn) for turn in range(4)][1:]))
    yield Row("The first stroke on a generated texture, 20 dabs", f"{first:.1f} s", first / yardstick, "B", at_most=1)


def _first_stroke(scale: float) -> float:
    """Until its growth has ended and every map shows it."""
    obj = studio.scene_with("suzanne")
    obj.scale, radius = (scale,) * 3, 0.05 * max(obj.dimensions)
    places = 0.31 * radius * (np.arange(_DABS_A_STROKE) - _DABS_A_STROKE / 2)
    points = [{"name": "", "location": (x, -0.75, 0.45), "pressure": 1} for x in places]
    with studio.quiet():
        bpy.ops.lichen.generate()
        return seconds(lambda: bpy.ops.lichen.graft_stroke(stroke=points, radius=radius, model="moss"))


def _paint(cells: int, radius: float, dabs: int) -> tuple[list[float], list[float]]:
    """The seconds of each dab, and the gigabytes after each stroke. radius: a share of the object's width."""
    obj = studio.scene_with("suzanne")
    random = np.random.default_rng(0)
    radius *= max(obj.dimensions)
    with studio.quiet():
        bpy.ops.lichen.generate(feature_scale=(160_000 / cells) ** 0.5)
    target = finish(targets.prepare(bpy.context, obj, "GRAFT", "moss"))
    session = finish(BRUSH.open(obj, target.grown, 2048))
    rules = [finish(session.rule_for(paintings.model_file(name))) for name in ("moss", "crystal", "leaf")]
    processes = [psutil.Process(), psutil.Process(BACKEND.pid)]
    times = []
    memory = []
    for number in range(dabs // _DABS_A_STROKE):
        dab = paint_messages.Dab("graft", rules[number % len(rules)], 0, (), (), 0, 0.8, "smooth")
        stroke = Stroke(obj, session, target, dab)
        point: Any = random.choice(session.inputs.meshes[0].vertices)
        for _ in range(_DABS_A_STROKE):
            point = np.array(stroke.surface.nearest(point + random.normal(0, 0.3 * radius, 3), 10)[0])
            began = time.perf_counter()
            stroke.lift()
            stroke.move_to(obj, point, radius, 1)
            session.link.flush()
            session.show()
            times.append(time.perf_counter() - began)
        stroke.end(obj)
        session.link.flush()
        memory.append(sum(each.memory_info().rss for each in processes) / 1e9)
    BRUSH.close()
    return times[3:], memory
