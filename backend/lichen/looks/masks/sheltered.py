"""Out of the sun and the rain, where soot and damp stay. Hidden faces are sheltered."""

from lichen.looks.masks.cause import Cause, Measure, Setting
from lichen.looks.masks.visibility import visibility_of


def _measure(setting: Setting) -> Measure:
    """The strength is 1 where no sky is seen, 0 on an open wall, and -1 on an open roof."""
    sky = visibility_of(setting.shape, setting.cache).sky
    return lambda places, _: 1 - 2 * sky.at(places)


SHELTERED = Cause(_measure, (1.15, -0.1), noise=0.15, longest=2.0)
