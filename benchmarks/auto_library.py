"""`lichen batch --look auto` on the whole furniture library."""

import statistics
from collections.abc import Iterator

import lichen
from benchmarks.folders import FURNITURE, ROOT
from benchmarks.measuring import Row


def measure(_yardstick: float) -> Iterator[Row]:
    assets = lichen.batch(FURNITURE, ROOT / "out" / "furniture" / "auto", look="auto", resolution=128).assets
    times, errors = (
        [each.seconds for each in assets if each.error is None],
        [each.error for each in assets if each.error],
    )
    left = sum("nothing to design" in error for error in errors)
    measured = f"{len(times)} textured, and {left} with nothing to design, of {len(assets)}"
    yield Row("Models that it finishes", measured, (len(times) + left) / len(assets), "", at_least=1)
    yield Row("A model, median", f"{max(times):.0f} s at most", statistics.median(times), "s")
