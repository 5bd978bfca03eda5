"""One object's design for one seed: kinds from the network, finishes from the table and the prompt, and colours."""

import numpy as np
from scipy.special import softmax

from lichen.base.vocabulary.wishes import Wishes
from lichen.compute.progress import Progress
from lichen.design.choices import FinishChoice
from lichen.design.choosing import choose_finishes
from lichen.design.colouring import settle_colours
from lichen.design.designer import Designer
from lichen.design.listening import follow
from lichen.design.subjects import Subject
from lichen.methods.diffusion.designing import Design

_PRIOR_WEIGHT = 0.6  # of the linear layer's odds, which choose kinds better than the network's own
_BALANCING = 0.5  # how much of the library's own bias, towards wood and metal, is taken out of the odds
_RARE = 0.02  # added to each kind's share of the library, so that the rarest are not made too likely


def draw_finishes(
    subject: Subject, designer: Designer, wishes: Wishes, seed: int, device: str, progress: Progress
) -> list[FinishChoice]:
    """Returns a choice for each of the subject's groups."""
    kinds = designer.kinds
    sampler = subject.sampler(designer, wishes.kinds, device)
    stated = subject.stated(kinds)
    odds = sampler.odds(stated)
    if subject.log_odds is not None:
        log_odds = (1 - _PRIOR_WEIGHT) * np.log(odds + 1e-9) + _PRIOR_WEIGHT * subject.log_odds
        usual = softmax(designer.reader.kinds.offset) + _RARE
        odds = softmax(log_odds - _BALANCING * np.log(usual), axis=1)
    choices = choose_finishes(subject, kinds, subject.means(odds), seed)
    choices = follow(wishes, subject, choices, seed)
    # The network colours what is still open, knowing every kind and the colours that were asked for.
    groups = subject.point_groups
    chosen_kinds = np.array([kinds.index(each.finish.kind) for each in choices])[groups]
    chosen_colours = np.array([each.colour or (np.nan,) * 3 for each in choices])[groups]
    known = Design(
        np.where(groups < 0, stated.kinds, chosen_kinds),
        np.where(groups[:, None] < 0, stated.colours, chosen_colours),
    )
    return settle_colours(subject, choices, sampler.colours(known, seed, progress), seed)
