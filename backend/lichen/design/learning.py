"""Fitting the designer's small layers to a library, and turning that library into examples for its network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from scipy.special import log_softmax

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.design.affinity import Affinity, gaps_between, pair_features
from lichen.design.hints import OBJECT_CHANNELS, REGION_CHANNELS, Affine, CodeReader, RegionCodes, with_hints
from lichen.design.studies import Study
from lichen.materials.colouring import Colouring
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.labelling import kinds_of
from lichen.methods.diffusion.operators import poisson_radius
from lichen.methods.diffusion.training import Example, PlacedCloud
from lichen.surface.mesh import Mesh

_FOLDS = 5
_NEIGHBOURS = 16  # files that follow each other are often near-copies, so this many stay in one fold
_BLOCK_WEIGHTS = (1.0, 1.0, 0.5)  # of the object's code, the patch codes and the traits, in the linear layer
_DECAY = 0.0004
_MOST_REGIONS = 24  # of a mesh, the largest, whose pairs are learned
_HIDDEN = 48
_UNSEEN = 0.2  # the share of draws without the image tower's codes
_PROMPTED = 0.25  # the share of draws with a prompt that names some of the mesh's kinds


@dataclass(frozen=True)
class Lesson:
    """A mesh of the library, by its sets of parts. regions: (points,).

    kinds: (regions, kinds) and slots: (regions, slots) are shares of the whole area.
    """

    example: Example
    study: Study
    regions: Array
    codes: RegionCodes
    kinds: Array
    slots: Array

    @staticmethod
    def of(mesh: Mesh, colouring: Colouring, study: Study, configuration: Configuration) -> "Lesson":
        sets, regions = np.unique(study.sets[study.triangles], return_inverse=True)
        slots = np.zeros((study.sets.max() + 1, len(colouring.slots)))
        np.add.at(slots, (study.sets, colouring.slot_of), mesh.areas / mesh.areas.sum())
        kinds = slots[sets] @ (kinds_of(colouring, configuration.kinds)[:, None] == np.arange(len(configuration.kinds)))
        placed = PlacedCloud(study.cloud, study.positions, study.triangles, study.barycentric)
        radius = poisson_radius(float(mesh.areas.sum()), configuration.points)
        example = Example.scattered_by(lambda _: placed, mesh, colouring, configuration, radius)
        return Lesson(example, study, regions, RegionCodes.of(study, regions, len(sets)), kinds, slots[sets])


def learn_from(lessons: Sequence[Lesson], seed: int) -> tuple[CodeReader, Affinity, list[Example]]:
    """The affinity and the network learn from odds that were fitted without their own mesh, as a new mesh's are."""
    if sum(lesson.kinds.any() for lesson in lessons) < 2:
        raise InputError("Fewer than two of the meshes have a slot whose name states a material. Add some that do.")
    torch.manual_seed(seed)
    reader = CodeReader(
        objects=_principal_components(np.array([each.codes.whole for each in lessons]), OBJECT_CHANNELS),
        patches=_principal_components(np.vstack([_largest_codes(each) for each in lessons]), REGION_CHANNELS),
        kinds=fit_kinds(lessons),
    )
    run = min(_NEIGHBOURS, max(len(lessons) // _FOLDS, 1))
    folds = np.arange(len(lessons)) // run % _FOLDS
    layers = {
        fold: fit_kinds([each for each, own in zip(lessons, folds, strict=True) if own != fold]) for fold in set(folds)
    }
    odds = [log_softmax(layers[fold](each.codes.features), axis=1) for each, fold in zip(lessons, folds, strict=True)]
    examples = [_with_hints(lesson, reader, own) for lesson, own in zip(lessons, odds, strict=True)]
    return reader, fit_affinity(lessons, reader, odds), examples


def fit_kinds(lessons: Sequence[Lesson]) -> Affine:
    """Logistic regression, in which a region counts by the root of its area, so that handles count too."""
    features = np.vstack([each.codes.features[each.kinds.any(axis=1)] for each in lessons])
    shares = np.vstack([each.kinds[each.kinds.any(axis=1)] for each in lessons])
    weights = shares / np.sqrt(shares.sum(axis=1, keepdims=True) + 0.02)
    centre = features.mean(axis=0)
    width = (features.shape[1] - lessons[0].codes.traits.shape[1]) // 2
    blocks = np.split(features - centre, [width, 2 * width], axis=1)
    scales = np.concatenate(
        [
            np.full(block.shape[1], weight / np.sqrt(np.square(block).sum(axis=1).mean() + 1e-12), np.float32)
            for block, weight in zip(blocks, _BLOCK_WEIGHTS, strict=True)
        ]
    )
    inputs = torch.from_numpy((features - centre) * scales)
    targets = torch.from_numpy(weights / weights.sum()).float()
    matrix = torch.zeros(inputs.shape[1], targets.shape[1], requires_grad=True)
    offset = torch.zeros(targets.shape[1], requires_grad=True)
    optimiser = torch.optim.LBFGS([matrix, offset], max_iter=60, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        surprise = -(targets * (inputs @ matrix + offset).log_softmax(1)).sum()
        total = surprise + _DECAY / 2 * matrix.square().sum() + 1e-4 * offset.square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    return Affine(centre, scales[:, None] * matrix.detach().numpy(), offset.detach().numpy())


def fit_affinity(lessons: Sequence[Lesson], reader: CodeReader, odds: Sequence[Array]) -> Affinity:
    pairs = [_pairs_of(lesson, reader, own) for lesson, own in zip(lessons, odds, strict=True)]
    seen, unseen, together, weights = (torch.from_numpy(np.concatenate(each)) for each in zip(*pairs, strict=True))
    hidden = torch.nn.Linear(seen.shape[1], _HIDDEN)
    output = torch.nn.Linear(_HIDDEN, 1)
    network = torch.nn.Sequential(torch.nn.Dropout(0.1), hidden, torch.nn.ReLU(), torch.nn.Dropout(0.3), output)
    optimiser = torch.optim.AdamW(network.parameters(), 0.004, weight_decay=0.3)
    steps = 1500 if len(weights) else 0
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.02, steps)
    for _ in range(steps):
        chosen = torch.multinomial(weights, 512, replacement=True)
        inputs = torch.where(torch.rand(len(chosen), 1) < _UNSEEN, unseen[chosen], seen[chosen])
        logits = network(inputs + 0.15 * torch.randn_like(inputs))[:, 0]
        optimiser.zero_grad()
        torch.nn.functional.binary_cross_entropy_with_logits(logits, together[chosen]).backward()
        optimiser.step()
        schedule.step()
    return Affinity(_as_affine(hidden), _as_affine(output))


def _pairs_of(lesson: Lesson, reader: CodeReader, log_odds: Array) -> tuple[Array, Array, Array, Array]:
    """Each pair's features with and without the image tower, the chance that it shares a slot, and its weight."""
    count = len(lesson.slots)
    gaps = gaps_between(lesson.study.positions, lesson.regions, count)
    first, second = np.triu_indices(min(count, _MOST_REGIONS), 1)
    areas = lesson.slots.sum(axis=1)
    mixtures = lesson.slots / (areas[:, None] + 1e-30)
    together = (mixtures[first] * mixtures[second]).sum(axis=1)
    seen, unseen = (pair_features(lesson.codes, reader, own, gaps)[first, second] for own in (log_odds, None))
    return seen, unseen, together.astype(np.float32), (areas[first] * areas[second]).astype(np.float32) ** 0.85


def _with_hints(lesson: Lesson, reader: CodeReader, log_odds: Array) -> Example:
    study = lesson.study
    seen = reader.seen_hints(study, lesson.regions, lesson.codes)
    placed = PlacedCloud(study.cloud, study.positions, study.triangles, study.barycentric)
    return replace(lesson.example, scatter=partial(_draw, placed, seen, log_odds[lesson.regions], lesson.kinds.any(0)))


def _draw(
    placed: PlacedCloud, seen: Array, log_odds: Array, present: Array, random: np.random.Generator
) -> PlacedCloud:
    wished = present & (random.random(len(present)) < 0.7) & (random.random() < _PROMPTED)
    if random.random() < _UNSEEN:
        return replace(placed, cloud=with_hints(placed.cloud, 0 * seen, wished, None))
    return replace(placed, cloud=with_hints(placed.cloud, seen, wished, log_odds))


def _largest_codes(lesson: Lesson) -> Array:
    assert lesson.codes.codes is not None
    return lesson.codes.codes[:6]


def _principal_components(rows: Array, count: int) -> Affine:
    """Each has a spread of 0.7, as the traits have. If there are too few rows, the last are zero."""
    centre = rows.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(rows.T.astype(float)))
    largest = np.argsort(-variances)[:count]
    scales = np.where(variances[largest] > 1e-6 * variances.max(), 0.7 / np.sqrt(np.abs(variances[largest]) + 1e-12), 0)
    return Affine(centre, (axes[:, largest] * scales).astype(np.float32), np.zeros(count, np.float32))


def _as_affine(layer: torch.nn.Linear) -> Affine:
    matrix = layer.weight.detach().numpy().T.copy()
    return Affine(np.zeros(len(matrix), np.float32), matrix, layer.bias.detach().numpy())
