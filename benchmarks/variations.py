"""Field models at work: how like their source the variations are, and the time of a click."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import lichen
from benchmarks.folders import ROOT
from benchmarks.labelled_assets import ASSETS, aged_hydrant
from benchmarks.measuring import Row, apart, peak_memory
from lichen.base.limits import DEFAULT_STEPS
from lichen.compute.arrays import Array
from lichen.compute.devices import require_torch
from lichen.compute.progress import Progress
from lichen.formats import read_coloured
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.methods.field.model import FieldModel
from lichen.methods.field.rings import ring_logs, ring_places
from lichen.methods.field.synthesis import FieldSampler
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import resample
from lichen.surface.cleaning import clean

ITERATIONS = {"spot": 3500, "aged_hydrant": 600}


def model_of(name: str) -> Path:
    """The bundled model of the stool. Another asset is learned once."""
    path = find_model("worn_paint") if name == "painted_wooden_stool" else ROOT / "out" / f"{name}.safetensors"
    if not path.exists():
        mesh = aged_hydrant() if name == "aged_hydrant" else ASSETS[name]()
        lichen.train_field(mesh, path, iterations=ITERATIONS[name], labels=name in ASSETS)
    return path


def _distance(ours: Array, theirs: Array) -> float:
    """Sliced Wasserstein, between two sets of as many rows."""
    directions = np.random.default_rng(0).normal(size=(ours.shape[1], 64))
    directions /= np.linalg.norm(directions, axis=0)
    return float(np.abs(np.sort(ours @ directions, axis=0) - np.sort(theirs @ directions, axis=0)).mean())


def _score(name: str) -> Iterator[Row]:
    (mesh, colouring), model = read_coloured(ASSETS[name]()), FieldModel.from_file(read_model(model_of(name)), name)
    surface, labels = clean(mesh), colouring.labels().among(model.labels, name)
    size = (surface.area / model.denoiser.size.cells) ** 0.5
    patches = resample(surface, 2.5 * size, 7)  # each is five cells wide
    places = on_mesh(mesh, surface, patches.net, *ring_places(patches, ring_logs(24)))
    source = colouring.at(*places)
    free, guided = (
        FieldSampler(mesh, surface, model, size, each, None, Progress()) for each in (0 * labels - 1, labels)
    )
    *made, led = (
        sampler.sample(seed, DEFAULT_STEPS, "cpu", lambda *_: None).sample(*places).albedo
        for seed, sampler in enumerate((free, free, guided))
    )

    def shapes(colours: Array) -> Array:
        rows = colours.reshape(len(patches), -1, 3)
        return (rows - rows.mean(axis=1, keepdims=True)).reshape(len(patches), -1)

    flat = np.broadcast_to(source.mean(axis=0), source.shape)
    for what, rows in (("colours", np.asarray), ("patches", shapes)):
        ours = float(np.mean([_distance(rows(each), rows(source)) for each in made]))
        yield Row(
            f"{name}: distance of its {what}", f"{ours:.4f}", ours / _distance(rows(flat), rows(source)), "× flat's"
        )
    unrelated = np.abs(source - np.random.default_rng(0).permutation(source)).mean()
    for what, other in (("the source", source), ("another seed", made[1])):
        yield Row(f"{name}: difference from {what}", "", np.abs(made[0] - other).mean() / unrelated, "× shuffled")
    regions = [labels[places[0]] == number for number in range(len(model.labels))]
    gaps = [np.mean([_distance(each[where], source[where]) for where in regions]) for each in (led, made[0])]
    yield Row(
        f"{name}: colours by label, with labels and without",
        f"{gaps[0]:.4f} and {gaps[1]:.4f}",
        float(gaps[0] / gaps[1]),
        "×",
        1,
    )


def measure(yardstick: float) -> Iterator[Row]:
    require_torch("This")
    with peak_memory() as peak:  # by then every resampling has been made
        lichen.train_field(ASSETS["spot"](), ROOT / "out" / "brief.safetensors", iterations=620, labels=True)
    yield Row("Peak memory of training", "", peak.gigabytes, "GB", at_most=4)
    for name in ASSETS:
        yield from _score(name)
    yield from apart("click", "measure_field", yardstick)
