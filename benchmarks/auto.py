"""How well the automatic look chooses kinds and groups parts, on models that nothing was trained or tuned on.

Their names, colours and slots are hidden. The true kinds are model-labelled, by the trainer's own rules.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks import design_library
from benchmarks.measuring import Row
from lichen.base.cache_folder import cache_folder
from lichen.base.vocabulary.wishes import Wishes
from lichen.compute.arrays import Array, sum_by
from lichen.compute.progress import Progress
from lichen.design.brief import read_brief
from lichen.design.composing import Finished, merge_finished
from lichen.design.designer import Designer, bundled_designer
from lichen.design.drawing import draw_finishes
from lichen.design.recognition import recognise
from lichen.design.studies import Study, study_of
from lichen.design.subjects import Subject, make_subject
from lichen.formats import read_coloured, up_of
from lichen.methods import Target
from lichen.methods.diffusion.labelling import kinds_of
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import standardised
from lichen.vision.store import download_tower, image_tower

_MOST_BY_SHAPE = 4


@dataclass(frozen=True)
class Case:
    """By set of parts, as shares of the area: kinds, (sets, kinds), and slots, (sets, slots).

    seen, blind: the model as the designer knows it, with the image tower and without.
    """

    kinds: Array
    slots: Array
    seen: Subject
    blind: Subject


def read_case(file: Path, designer: Designer) -> Case:
    mesh, colouring = read_coloured(file)
    tower = image_tower()
    assert tower is not None
    study = study_of(mesh, up_of(file), designer.network.configuration, tower, cache_folder() / "studies")
    assert study.codes is not None
    target = Target(standardised(mesh), up_of(file))
    (cache,) = Surfaces().of([target.mesh])
    brief = read_brief(target, lambda: study.sets, ignore_materials=True)
    slots = np.zeros((len(brief.regions), len(colouring.slots)))
    np.add.at(slots, (brief.of, colouring.slot_of), mesh.areas / mesh.areas.sum())
    kinds = slots @ (kinds_of(colouring, designer.kinds)[:, None] == np.arange(len(designer.kinds)))

    def subject(study: Study) -> Subject:
        guesses = recognise(None if study.codes is None else study.codes.object_code, [])
        return make_subject(target, cache, study, designer, guesses, brief.regions, brief.of)

    return Case(kinds, slots, subject(study), subject(replace(study, codes=None)))


def designed(subject: Subject, designer: Designer, seed: int) -> tuple[Array, Array]:
    """Each set's kind, and the number of its material, as a click gives them."""
    choices = draw_finishes(subject, designer, Wishes(), seed, "cpu", Progress())
    finished = [
        Finished(group.regions, each, group.share, 0.5) for group, each in zip(subject.groups, choices, strict=True)
    ]
    kinds = np.zeros(len(subject.regions), int)
    materials = np.zeros(len(subject.regions), int)
    for number, each in enumerate(merge_finished(finished)):
        kinds[list(each.regions)] = designer.kinds.index(each.choice.finish.kind)
        materials[list(each.regions)] = number
    return kinds, materials


def by_set(subject: Subject, values: Array) -> Array:
    """From (points, columns) to (sets, columns). A set without a point gets the mean of all."""
    sizes = np.bincount(subject.point_regions, minlength=len(subject.regions))[:, None]
    sums = sum_by(subject.point_regions, values.astype(float), len(sizes))
    return np.where(sizes > 0, sums / sizes.clip(1), values.mean(axis=0))


def by_linear_layer(case: Case) -> Array:
    assert case.seen.log_odds is not None
    return by_set(case.seen, case.seen.log_odds).argmax(axis=1)


def by_network(case: Case, designer: Designer) -> Array:
    odds = case.seen.sampler(designer, set(), "cpu").odds(case.seen.stated(designer.kinds))
    return by_set(case.seen, odds).argmax(axis=1)


def by_shape(case: Case) -> Array:
    """Each set's material by its measures alone: the nearest of at most four, largest first."""
    measures = by_set(case.seen, case.seen.cloud.traits)
    firsts: list[int] = []
    groups = np.zeros(len(measures), int)
    for each in np.argsort(-case.slots.sum(axis=1)):
        distances = np.sqrt(np.mean((measures[firsts] - measures[each]) ** 2, axis=1))
        if len(firsts) < _MOST_BY_SHAPE and distances.min(initial=np.inf) > 0.9:
            groups[each] = len(firsts)
            firsts.append(each)
        else:
            groups[each] = distances.argmin()
    return groups


def agreement(slots: Array, groups: Array) -> float:
    """The chance that two random places are together in both divisions, or apart in both."""
    table = sum_by(groups, slots, groups.max() + 1)
    return float(1 + 2 * (table**2).sum() - (table.sum(axis=0) ** 2).sum() - (table.sum(axis=1) ** 2).sum())


def share_right(cases: Sequence[Case], chosen: Sequence[Array], counted: Array) -> tuple[Array, Array]:
    """For each model, the area that has its kind and the area that is labelled. counted: (kinds,), those that count."""
    labelled = [each.kinds * counted for each in cases]
    right = [own[np.arange(len(own)), kinds].sum() for own, kinds in zip(labelled, chosen, strict=True)]
    return np.array(right), np.array([own.sum() for own in labelled])


def percentage(what: str, parts: Array, wholes: Array, target: float | None = None) -> Row:
    """With the standard error, from drawing the models again."""
    draws = np.random.default_rng(0).multinomial(len(parts), np.full(len(parts), 1 / len(parts)), 400)
    error = np.std(draws @ parts / (draws @ wholes))
    return Row(
        what, f"{len(parts)} models, ± {100 * error:.1f}", 100 * parts.sum() / wholes.sum(), "%", at_least=target
    )


def measure(_yardstick: float, side: str = "test") -> Iterator[Row]:
    download_tower("image", Progress())
    designer = bundled_designer()
    every_kind = np.ones(len(designer.kinds))
    for name, files, target in (("furniture", design_library.furniture, 65), ("kits", design_library.kits, 70)):
        cases = [read_case(file, designer) for file in files(side)]
        first, second = ([designed(each.seen, designer, seed) for each in cases] for seed in (0, 1))
        blind = [designed(each.blind, designer, 0) for each in cases]
        kinds = {
            "Auto": [each for each, _ in first],
            "Auto at seed 1": [each for each, _ in second],
            "Auto without the tower": [each for each, _ in blind],
            "its network's best guess": [by_network(each, designer) for each in cases],
            "a linear layer on the same codes": list(map(by_linear_layer, cases)),
            "wood for all": [np.zeros(len(each.kinds), int) for each in cases],
        }
        for rival, chosen in kinds.items():
            right = share_right(cases, chosen, every_kind)
            yield percentage(f"Kinds right, {name}: {rival}", *right, target if rival == "Auto" else None)
        unpainted = share_right(cases, kinds["Auto"], np.array(designer.kinds) != "paint")
        yield percentage(f"Kinds right, {name}: Auto, but for what is labelled paint", *unpainted)
        painted = sum(each.kinds[:, designer.kinds.index("paint")].sum() for each in cases)
        yield Row(f"Labelled paint, {name}", "", 100 * painted / sum(each.kinds.sum() for each in cases), "%")
        groups = {
            "Auto": [each for _, each in first],
            "measures alone": list(map(by_shape, cases)),
            "one material": [np.zeros(len(each.kinds), int) for each in cases],
            "each set of parts in its largest slot": [each.slots.argmax(axis=1) for each in cases],
        }
        for rival, chosen in groups.items():
            agreements = np.array([agreement(case.slots, own) for case, own in zip(cases, chosen, strict=True)])
            yield percentage(
                f"Groups, {name}: {rival}", agreements, np.ones(len(cases)), 82 if rival == "Auto" else None
            )
