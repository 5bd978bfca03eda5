"""The brush's tips, as a layer stores them: a wear pattern's name, or a small grey PNG as a data URL."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError

IMAGE_PREFIX = "data:image/png;base64,"
IMAGE_SIDE = 192  # pixels, at most
PLAIN_DAB = 8  # numbers
# A dab with a tip has four more: a vector that is up in the tip, and the tip's place in its layer's list.
TIPPED_DAB = 12


def with_dabs(
    dabs: Sequence[tuple[float, ...]], tips: Sequence[str], added: Sequence[tuple[float, ...]], tip: str
) -> dict[str, Any]:
    """Give a layer's `dabs` and `tips` after more dabs. With a tip, those end in their vector, and get its place."""
    if not tip or not added:
        return {"dabs": (*dabs, *added), "tips": tips}
    tips = tips if tip in tips else (*tips, tip)
    return {"dabs": (*dabs, *((*dab, tips.index(tip)) for dab in added)), "tips": tips}


def check_dabs(dabs: Sequence[Sequence[float]], tips: Sequence[str]) -> None:
    for number in {dab[-1] for dab in dabs if len(dab) == TIPPED_DAB}:
        if number not in range(len(tips)):
            raise InputError(f"A dab has tip number {number:g}, and the layer has {len(tips)} tips, counted from 0.")
