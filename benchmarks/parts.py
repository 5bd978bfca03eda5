"""How much of a model gets its artist's slot from one click a slot, on welded copies of kits that nothing has learned.

The slots are clicked from the largest down. A later click overrules an earlier one, and what none takes is wrong.
"""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.auto import percentage
from benchmarks.kit_slots import WeldedModel, kit_files, read_welded
from benchmarks.measuring import Row
from lichen.base.pick_messages import Pieces
from lichen.compute.arrays import Array
from lichen.looks.measuring import parts_of
from lichen.looks.picking.pieces import pieces_of
from lichen.methods import Target

_FROM_A_PACK = 12
_TRIED_PLACES = 5

# From a slot to the triangles that the artist points at.
Aim = Callable[[WeldedModel, int], Array]


def largest_panel(model: WeldedModel, slot: int) -> Array:
    """The largest triangle of the slot's largest stretch between creases."""
    areas = model.shape.mesh.areas * (model.slots == slot)
    panels = parts_of(model.shape, model.cache, panels=True).of[model.shape.surface.home]
    return np.array([np.argmax(areas * (panels == np.bincount(panels, areas).argmax()))])


def at_random(model: WeldedModel, slot: int, count: int = 1) -> Array:
    areas = model.shape.mesh.areas * (model.slots == slot)
    return np.random.default_rng(slot).choice(len(areas), count, p=areas / areas.sum())


def several_places(model: WeldedModel, slot: int) -> Array:
    return np.concatenate([largest_panel(model, slot), at_random(model, slot, _TRIED_PLACES - 1)])


def share_right(model: WeldedModel, ways: list[tuple[Pieces, bool]], aim: Aim, has_base: bool = False) -> float:
    """Click each slot once. Of several places and ways, the artist takes that whose preview sets the most right.

    ways: the pieces of a pick, and whether with copies. has_base: the largest slot's material is first put on it all.
    """
    areas = model.shape.mesh.areas / model.shape.mesh.areas.sum()
    given = np.full(len(areas), 0 if has_base else -1)
    clicks: list[int] = []
    for slot in np.unique(model.slots[areas > 0]):
        rivals = [each for each in clicks if given[each] == model.slots[each]]
        tried = [(at, pieces.taken(at, copies, rivals)) for at in aim(model, slot) for pieces, copies in ways]
        gains = areas * ((model.slots == slot).astype(float) - (given == model.slots))
        at, taken = max(tried, key=lambda each: gains[each[1]].sum())
        given[taken] = slot
        clicks.append(at)
    return float(areas[given == model.slots].sum())


def scores_of(model: WeldedModel) -> dict[str, float]:
    target = Target(model.shape.mesh, "xyz"[int(model.shape.up.argmax())])
    alike, part, panel = (pieces_of(target, model.cache, pick) for pick in ("alike", "part", "panel"))
    home = model.shape.surface.home
    by_creases = parts_of(model.shape, model.cache)
    plain = Pieces(by_creases.of[home], by_creases.sets[home])
    scores = {}
    for name, pieces, alone in (("Alike", alike, part), ("Part", part, part), ("parts by creases alone", plain, plain)):
        scores[f"on its largest panel: {name}"] = share_right(model, [(pieces, True)], largest_panel)
        scores[f"at a random place: {name}"] = share_right(model, [(pieces, True)], at_random)
        scores[f"on its largest panel, over a base: {name}"] = share_right(model, [(pieces, True)], largest_panel, True)
        ways = [(pieces, True), (alone, False), (panel, True), (panel, False)]
        scores[f"by the best preview of five places and the keys: {name}"] = share_right(model, ways, several_places)
    scores["the largest slot's material on all"] = float(np.average(model.slots == 0, weights=model.shape.mesh.areas))
    return dict(sorted(scores.items()))


def measure(_yardstick: float, side: str = "test") -> Iterator[Row]:
    scores = [scores_of(read_welded(file)) for file in kit_files(side, _FROM_A_PACK)]
    for name in scores[0]:
        shares = np.array([each[name] for each in scores])
        target = 85 if name == "on its largest panel: Alike" else None
        yield percentage(f"One click a slot, {name}", shares, np.ones(len(shares)), target)
