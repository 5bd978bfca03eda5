"""The brush's tips, as a layer stores them: a wear pattern's name, or a small grey PNG as a data URL."""

from collections.abc import Sequence

from ..errors import InputError

IMAGE_PREFIX = "data:image/png;base64,"
PLAIN_DAB = 8  # numbers
# A dab with a tip has four more: a vector that is up in the tip, and the tip's place in its layer's list.
TIPPED_DAB = 12


def check_dabs(dabs: Sequence[Sequence[float]], tips: Sequence[str]) -> None:
    for number in {dab[-1] for dab in dabs if len(dab) == TIPPED_DAB}:
        if number not in range(len(tips)):
            raise InputError(f"A dab has tip number {number:g}, and the layer has {len(tips)} tips, counted from 0.")
