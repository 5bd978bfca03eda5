"""How well the automatic look chooses kinds and groups parts, on models that it never trained on.

Their names, colours and slots are hidden. The true kinds are model-labelled, by the trainer's own rules.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from benchmarks.designs import split
from benchmarks.folders import ROOT
from benchmarks.measuring import Row
from lichen.base.kinds import kind_of
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array, sum_by
from lichen.compute.progress import Progress
from lichen.design.brief import read_brief
from lichen.design.composing import group_regions
from lichen.design.method import AutoMethod, designer_file, wanted_by
from lichen.design.sizing import size_prior
from lichen.formats import read_coloured
from lichen.jobs.texture.look_files import unit_of
from lichen.looks.measuring import parts_of, shape_of
from lichen.looks.sources import find_material
from lichen.methods import Target
from lichen.methods.diffusion.configuration import SIZES
from lichen.methods.diffusion.designing import TEMPERATURE, Design, DesignSampler
from lichen.methods.diffusion.files import from_file
from lichen.methods.diffusion.labelling import KINDS, kinds_of
from lichen.methods.diffusion.network import Denoiser
from lichen.methods.diffusion.shape import Shape
from lichen.surface.caching import SurfaceCache, Surfaces
from lichen.surface.mesh import standardised

_SEEDS = 2


@dataclass(frozen=True)
class Model:
    """By set of congruent parts, as shares of the area: kinds, (sets, KINDS), and slots, (sets, slots).

    measures: (sets, traits), the means of what the network is told of their points. sets: (triangles,).
    """

    kinds: Array
    slots: Array
    measures: Array
    sets: Array


def read_model(file: Path) -> tuple[Model, Target, SurfaceCache]:
    mesh, colouring = read_coloured(file)
    target = Target(standardised(mesh), "y", own=colouring, metres=unit_of(file, mesh, None)[0])
    (cache,), shares = Surfaces().of([target.mesh]), mesh.areas / mesh.areas.sum()
    sets = parts_of(shape := shape_of(target, cache), cache).sets
    points, cloud = Shape(cache.surface, replace(SIZES["small"], kinds=KINDS)).draw(np.random.default_rng(0))
    faces, traits = points.faces, cloud.traits
    count, kinds = sets.max() + 1, kinds_of(colouring)[colouring.slot_of]
    measures = sum_by(sets[faces], traits, count) / np.bincount(sets[faces], minlength=count).clip(1)[:, None]
    sets, by_slot = sets[shape.surface.home], np.zeros((count, len(colouring.slots)))
    np.add.at(by_slot, (sets, colouring.slot_of), shares)
    by_kind = sum_by(sets, shares[:, None] * (kinds[:, None] == np.arange(len(KINDS))), count)
    return Model(by_kind, by_slot, measures, sets), target, cache


def training_parts(files: list[Path]) -> tuple[Array, Array]:
    """The measures and the kinds' shares of every labelled set of parts. They are kept in out/."""
    if not (kept := ROOT / "out" / "labelled-parts.npz").exists():
        models = [read_model(file)[0] for file in files]
        measures, kinds = (np.concatenate([getattr(each, name) for each in models]) for name in ("measures", "kinds"))
        kept.parent.mkdir(exist_ok=True)
        np.savez(kept, measures=measures[kinds.any(axis=1)], kinds=kinds[kinds.any(axis=1)])
    with np.load(kept) as arrays:
        return arrays["measures"], arrays["kinds"]


def classifier(measures: Array, kinds: Array) -> torch.nn.Module:
    """One hidden layer, on each part's measures, weighed by area."""
    torch.manual_seed(0)
    inputs, weights = torch.tensor(measures).float(), torch.tensor(kinds / kinds.sum()).float()
    network = torch.nn.Sequential(
        torch.nn.Linear(inputs.shape[1], 64), torch.nn.ReLU(), torch.nn.Dropout(0.3), torch.nn.Linear(64, len(KINDS))
    )
    optimiser = torch.optim.Adam(network.parameters(), 0.01, weight_decay=0.01)
    for _ in range(300):
        optimiser.zero_grad()
        (-weights * network(inputs + 0.25 * torch.randn_like(inputs)).log_softmax(1)).sum().backward()
        optimiser.step()
    return network.eval().requires_grad_(False)


def agreement(slots: Array, groups: Array) -> float:
    """The chance that two random places are together in both divisions, or apart in both."""
    table = sum_by(groups, slots, groups.max() + 1)
    return float(1 + 2 * (table**2).sum() - (table.sum(axis=0) ** 2).sum() - (table.sum(axis=1) ** 2).sum())


def drawn(sampler: DesignSampler, model: Model, target: Target, seed: int, prior: Array) -> tuple[Array, Array]:
    """Each set's kind, and its material's number."""
    count, bare = len(model.kinds), Target(target.mesh, "y")
    design = sampler.sample(
        model.sets, Design(np.full(count, -1), np.full((count, 3), np.nan)), seed, "cpu", Progress(), prior
    )
    brief, kinds, groups = read_brief(bare, lambda: model.sets, True), design.kinds.copy(), np.zeros(count, int)
    sets = np.array([region.part - 1 for region in brief.regions])
    wanted = wanted_by(brief, Design(*(each[sets] for each in vars(design).values())), KINDS)
    for number, group in enumerate(group_regions(brief, wanted, model.slots.sum(axis=1)[sets])):
        groups[sets[group]], kinds[sets[group]] = number, design.kinds[sets[group[0]]]
    return kinds, groups


def by_shape(model: Model) -> Array:
    """Each set's material by its measures alone, with no network: the nearest of at most four, largest first."""
    firsts: list[int] = []
    groups = np.zeros(len(model.measures), int)
    for each in np.argsort(-model.slots.sum(axis=1)):
        distances = np.sqrt(np.mean((model.measures[firsts] - model.measures[each]) ** 2, axis=1))
        if len(firsts) < 4 and distances.min(initial=np.inf) > 0.9:
            groups[each], firsts = len(firsts), [*firsts, each]
        else:
            groups[each] = distances.argmin()
    return groups


def followed(target: Target, cache: SurfaceCache) -> list[bool]:
    """With all in view: for each opaque slot without a picture whose name states a kind, whether it gets that."""
    assert target.own is not None
    used = (target.own.slots[each] for each in np.unique(target.own.slot_of))
    named = [each for each in used if kind_of(each.name) and each.image is None and not each.finish.is_clear]
    if not named:
        return []
    layers = AutoMethod(ModelOptions(look="auto")).design(target, cache, Progress())(0, "cpu", Progress()).layers
    lowest = (next((each for each in layers if slot.name in each.slots or not each.slots), None) for slot in named)
    return [
        layer is not None and find_material(layer.material).kind == kind_of(slot.name)
        for slot, layer in zip(named, lowest, strict=True)
    ]


def compared(what: str, ours: Array, theirs: Array, weights: Array) -> Row:
    """Of means over the models, with the standard error of the gap."""
    draws = np.random.default_rng(0).multinomial(len(ours), np.ones(len(ours)) / len(ours), 200) * weights
    own, other, error = (
        *(np.average(each, weights=weights) for each in (ours, theirs)),
        np.std(draws @ (ours - theirs) / draws.sum(1)),
    )
    return Row(
        what,
        f"{own:.1%} and {other:.1%}, a gap of {own - other:.1%} ± {error:.1%}",
        float(own / other),
        "×",
        at_least=1,
    )


def measure(_yardstick: float, network: Denoiser | None = None) -> Iterator[Row]:
    (trained, unseen), random, network = (
        split(),
        np.random.default_rng(0),
        network or from_file(designer_file(), "auto"),
    )
    measures, labels = training_parts(trained)
    rival, odds = classifier(measures, labels), labels.sum(axis=0) / labels.sum()
    labelled, right, grouped, named = [], [], [], []
    for file in unseen:
        model, target, cache = read_model(file)
        sampler, count = DesignSampler(target.mesh, cache.surface, network, "y", Progress()), len(model.kinds)
        prior = size_prior(shape_of(target, cache), model.sets, KINDS)
        designs = [drawn(sampler, model, target, seed, prior) for seed in range(_SEEDS)]
        logits = rival(torch.tensor(model.measures).float()).numpy() + prior
        sampled = [(logits + TEMPERATURE * random.gumbel(size=len(KINDS))).argmax(axis=1) for _ in range(20)]
        guesses = [kinds for kinds, _ in designs], [np.full(count, odds.argmax())], [logits.argmax(axis=1)], sampled
        labelled.append(model.kinds.sum() + 1e-12)
        right.append(
            [np.mean([model.kinds[np.arange(count), one].sum() for one in some]) / labelled[-1] for some in guesses]
        )
        choices = [random.choice(len(KINDS), count, p=odds) for _ in range(20)]
        divisions = [groups for _, groups in designs], choices, [np.zeros(count, int)], [by_shape(model)]
        grouped.append([np.mean([agreement(model.slots, each) for each in some]) for some in divisions])
        named += followed(target, cache)
    ours, *others = np.transpose(right)
    for name, theirs in zip(
        ("the commonest", "a classifier's best guess", "its draws, as varied as ours"), others, strict=True
    ):
        yield compared(f"Kinds that are right, against {name}", ours, theirs, np.array(labelled))
    ours, *others = np.transpose(grouped)
    for name, theirs in zip(
        ("a random kind for each set of parts", "one material", "their measures alone"), others, strict=True
    ):
        yield compared(
            f"Agreement with the slots of {len(ours)} models, against {name}", ours, theirs, np.ones(len(ours))
        )
    yield Row(
        "Slots that get the kind that their name states",
        f"{sum(named)} of {len(named)}",
        100 * float(np.mean(named)),
        "%",
        at_least=90,
    )
