"""How good `furniture` is, on the models that it never trained on."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from PIL import Image

import lichen
from benchmarks.folders import FURNITURE, ROOT
from benchmarks.likeness import DinoEncoder
from benchmarks.measuring import Row
from lichen.baking.snapshot import View
from lichen.base.folders import mesh_files_in
from lichen.base.limits import DEFAULT_STEPS
from lichen.compute.arrays import Array
from lichen.compute.devices import require_torch
from lichen.compute.progress import Progress
from lichen.compute.tensors import padded
from lichen.formats import read_coloured
from lichen.jobs.train.diffusion import is_held_out
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.files import from_file
from lichen.methods.diffusion.network import Denoiser
from lichen.methods.diffusion.parameters import TrainableDenoiser
from lichen.methods.diffusion.synthesis import DiffusionSampler
from lichen.methods.diffusion.training import Example, denoising_losses
from lichen.surface.cleaning import clean
from lichen.surface.grouping import find_congruent, measure_groups
from lichen.surface.mesh import Mesh

EXCLUDED, HELD_OUT = ("KatorLegaz", "Reallusion"), 0.08  # as in the model's recipe
_ITERATIONS = 400  # of each network in the comparison

Albedo = Callable[[Array, Array], Array]


def split() -> tuple[list[Path], list[Path]]:
    """The files that were trained on, and the others."""
    trained = [file for file in mesh_files_in(FURNITURE, EXCLUDED) if not is_held_out(file, HELD_OUT)]
    return trained, [file for file in mesh_files_in(FURNITURE) if file not in trained]


def _load(model: str) -> Denoiser:
    return from_file(read_model(find_model(model)), model)


def _briefly_trained(blind: bool) -> Denoiser:
    path = ROOT / "out" / f"furniture-{'blind' if blind else 'sighted'}.safetensors"
    if not path.exists():
        lichen.train_diffusion(
            FURNITURE, path, iterations=_ITERATIONS, exclude=EXCLUDED, hold_out=HELD_OUT, blind=blind
        )
    return _load(str(path))


@torch.no_grad()
def _losses(networks: list[Denoiser], example: Example, number: int) -> list[float]:
    drawn = example.draw(np.random.default_rng(number))
    batch, clean, losses = ShapeBatch.of([drawn.cloud] * 5, "cpu"), padded([drawn.colours] * 5, "cpu"), []
    for network in map(TrainableDenoiser.of, networks):
        torch.manual_seed(number)
        losses.append(
            float(denoising_losses(network, batch, clean, torch.arange(number % 200, 1000, 200), None).mean())
        )
    return losses


def _palette(files: list[Path], random: np.random.Generator) -> Array:
    """Colours at random places of some training models."""
    colours = []
    for index in random.permutation(len(files))[:200]:
        mesh, colouring = read_coloured(files[index])
        if not colouring.problem(mesh.name):
            triangles = random.choice(len(mesh.areas), 8, p=mesh.areas / mesh.areas.sum())
            colours.append(colouring.at(triangles, random.dirichlet(np.ones(3), 8)))
    return np.concatenate(colours)


def _baselines(mesh: Mesh, sets: Array, palette: Array, random: np.random.Generator) -> list[Albedo]:
    """One flat colour, a smooth blend of six, and one for each of the (triangles,) sets of congruent parts."""
    by_set = random.choice(palette, sets.max() + 1)
    colours, corners = random.choice(palette, 7), mesh.vertices[mesh.faces] / np.ptp(mesh.vertices, axis=0).max()
    centres = corners[random.choice(len(corners), 6, p=mesh.areas / mesh.areas.sum())].mean(axis=1)

    def smooth(triangles: Array, weights: Array) -> Array:
        places = np.einsum("nk,nkd->nd", weights, corners[triangles])
        shares = np.exp(-np.square(places[:, None] - centres).sum(axis=2) / 0.05)
        return shares @ colours[1:] / shares.sum(axis=1, keepdims=True)

    return [lambda at, _: np.tile(colours[0], (len(at), 1)), smooth, lambda at, _: by_set[sets[at]]]


def kid(real: Array, made: Array, counts: Array) -> float:
    """Of (models, views, features) codes, each model counted so often. Pairs from one model are left out."""

    def similarity(a: Array, b: Array) -> Array:
        return ((np.einsum("avf,bwf->abvw", a, b, optimize=True) / a.shape[2] + 1) ** 3).mean(axis=(2, 3))

    terms, pairs = (
        similarity(real, real) + similarity(made, made) - 2 * similarity(real, made),
        np.outer(counts, counts),
    )
    np.fill_diagonal(pairs, 0)
    return float((terms * pairs).sum() / pairs.sum())


def on_grey(picture: Array) -> Image.Image:
    image = Image.fromarray(picture)
    return Image.alpha_composite(Image.new("RGBA", image.size, (110, 120, 135)), image).convert("RGB")


def measure(_yardstick: float) -> Iterator[Row]:
    require_torch("This")
    (trained, unseen), random, encoder = split(), np.random.default_rng(0), DinoEncoder(168)
    networks = [_load("furniture"), _briefly_trained(False), _briefly_trained(True)]
    palette, losses, codes, spreads = _palette(trained, random), [], [], []
    for number, file in enumerate(unseen):
        mesh, colouring = read_coloured(file)
        if colouring.problem(mesh.name):
            continue
        example = Example.of(mesh, colouring, networks[0].configuration)
        losses.append(_losses(networks, example, number))
        surface = clean(mesh)
        sampler = DiffusionSampler(mesh, surface, networks[0], None, Progress())
        texture = sampler.sample(number, DEFAULT_STEPS, "cpu", lambda *_: None)
        sets = find_congruent(measure_groups(surface, surface.parts))[surface.parts[surface.home]]
        albedos = [
            colouring.at,
            lambda *at, own=texture: own.sample(*at).albedo,
            *_baselines(mesh, sets, palette, random),
        ]
        views = [View(mesh, 336, "y", turn, 25) for turn in (35, -50)]
        codes.append([encoder.codes([on_grey(view.picture(albedo)) for view in views]).numpy() for albedo in albedos])
        triangles = random.choice(len(mesh.areas), 2000, p=mesh.areas / mesh.areas.sum())
        parts, weights = (
            surface.parts[surface.home[triangles]],
            random.dirichlet([1] * 3, 2000),
        )
        largest = parts == np.bincount(parts).argmax()
        spreads.append([albedo(triangles[largest], weights[largest]).std(axis=0).mean() for albedo in albedos[:2]])

    bundled, sighted, blind = np.mean(losses, axis=0)
    gaps = np.diff(losses)[:, 1]
    measured = f"{sighted:.3f} and {blind:.3f}, a gap of {gaps.mean():.3f} ± {gaps.std() / len(gaps) ** 0.5:.3f}"
    yield Row(
        f"Loss on {len(losses)} models after {_ITERATIONS} iterations, and blind", measured, sighted / blind, "×", 1
    )
    yield Row("The bundled model's", f"{bundled:.3f}", bundled / blind, "×", at_most=1)
    real, *others = np.swapaxes(codes, 0, 1).astype(float)
    draws = [np.ones(len(real)), *random.multinomial(len(real), np.ones(len(real)) / len(real), 50)]
    ours, *baselines = (np.array([kid(real, made, counts) for counts in draws]) for made in others)
    for name, theirs in zip(
        ("one flat colour", "smooth random colours", "a random colour for each set of parts"), baselines, strict=True
    ):
        measured = (
            f"{ours[0]:.3f} and {theirs[0]:.3f}, a gap of {theirs[0] - ours[0]:.3f} ± {(theirs - ours).std():.3f}"
        )
        yield Row(f"KID, against {name}", measured, ours[0] / theirs[0], "×", at_most=1)
    true, made = np.mean(spreads, axis=0)
    yield Row("Colours' spread within the largest part, and the real", f"{made:.3f} and {true:.3f}", made / true, "×")
